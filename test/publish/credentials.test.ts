// Which keys, endpoint and region a URL gets. Only loopback is ever asked.
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { accountFor } from '../../packer/stores/s3/account.ts';
import { listen } from '../../scripts/support/host.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';

const [R2_KEY, AWS_KEY] = ['0123456789abcdef0123456789abcdef', 'AKIAEXAMPLEEXAMPLE12'];
const R2 = 'https://abc.r2.cloudflarestorage.com';
const LOCAL = 'http://127.0.0.1:9000';
const keys = (id) => ({ AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: 'the-secret' });
const home = folderOf({
  credentials: `[default]\naws_access_key_id = ${AWS_KEY}\naws_secret_access_key = the-secret\n[r2]\naws_access_key_id = ${R2_KEY}\naws_secret_access_key = the-secret\n`,
  config: `[default]\nregion = af-south-1\n[profile r2]\nendpoint_url = ${R2}\n[profile vault]\ncredential_process = echo '{"Version":1,"AccessKeyId":"${R2_KEY}","SecretAccessKey":"s"}'\n[profile sso]\nsso_session = work\n`,
});
const FILES = {
  AWS_SHARED_CREDENTIALS_FILE: join(home, 'credentials'),
  AWS_CONFIG_FILE: join(home, 'config'),
};
afterEach(() => vi.unstubAllEnvs());

function account(scheme, env, options = {}) {
  for (const [name, value] of Object.entries({ ...FILES, CLOUDFLARE_ACCOUNT_ID: 'abc', ...env }))
    vi.stubEnv(name, value);
  return accountFor({ scheme }, options);
}

test.each([
  ['R2 keys', keys(R2_KEY), R2, 'AWS_ACCESS_KEY_ID'],
  ['R2 keys and a leftover profile', { ...keys(R2_KEY), AWS_PROFILE: 'sso' }, R2, 'AWS_ACCESS_KEY_ID'],
  ['R2 keys and a leftover endpoint', { ...keys(R2_KEY), AWS_ENDPOINT_URL: LOCAL }, R2, 'AWS_ACCESS_KEY_ID'],
  [
    'R2 keys and an R2 endpoint',
    { ...keys(R2_KEY), AWS_ENDPOINT_URL_S3: R2, CLOUDFLARE_ACCOUNT_ID: '' },
    R2,
    'AWS_ACCESS_KEY_ID',
  ],
  ['a mistyped key', keys('0123'), R2, 'AWS_ACCESS_KEY_ID'],
  ['an R2 profile', { AWS_PROFILE: 'r2', CLOUDFLARE_ACCOUNT_ID: '' }, R2, 'the profile r2'],
  ['an R2 profile beside AWS keys', { ...keys(AWS_KEY), AWS_PROFILE: 'r2' }, R2, 'the profile r2'],
  ['a profile that runs a program', { AWS_PROFILE: 'vault' }, R2, 'the profile vault'],
  ['a local stand-in for R2', { ...keys('minioadmin'), AWS_ENDPOINT_URL: LOCAL }, LOCAL, 'AWS_ACCESS_KEY_ID'],
])('r2:// with %s', async (_, env, endpoint, from) => {
  expect(await account('r2', env)).toMatchObject({ endpoint, region: 'auto', keys: { from } });
});

test.each([
  ['a credentials file', {}],
  ['a profile', { AWS_PROFILE: 'sso' }],
  ['a profile that is gone', { AWS_PROFILE: 'gone' }],
  ['keys', { ...keys('ASIAEXAMPLEEXAMPLE12'), AWS_SESSION_TOKEN: 'token' }],
  ['keys and an endpoint', { ...keys(AWS_KEY), AWS_ENDPOINT_URL: 'https://s3.eu-west-1.amazonaws.com' }],
])("for r2://, AWS's %s leaves the wrangler login", async (_, env) =>
  expect(await account('r2', env)).toBeUndefined(),
);

test("R2's endpoint follows from the account and the jurisdiction", async () => {
  expect((await account('r2', keys(R2_KEY), { jurisdiction: 'eu' })).endpoint).toBe(
    'https://abc.eu.r2.cloudflarestorage.com',
  );
  expect((await account('s3', {})).endpoint).toBeUndefined();
});

/** Uploads to a store that refuses everything, and gives the command's result with the requests' headers. */
async function refusedUpload(scheme, env) {
  const requests = [];
  await using store = await listen(
    (request, response) => requests.push(request.headers) && response.writeHead(403).end(),
  );
  const args = [
    'upload',
    await packFile([[['a'], 1]]),
    `${scheme}://archives/a.pds`,
    '--endpoint',
    store.url,
  ];
  return { ...(await pds(args, { env: { ...FILES, ...env } })), requests, endpoint: store.url };
}

test.each([
  [{}, 'af-south-1'],
  [{ AWS_DEFAULT_REGION: 'eu-west-1' }, 'eu-west-1'],
])('s3:// with %j is signed for %s, and a failure says what was used', async (env, region) => {
  const { status, stderr, requests, endpoint } = await refusedUpload('s3', env);
  expect([status, requests[0].authorization]).toEqual([3, expect.stringContaining(`/${region}/s3/`)]);
  expect(stderr).toMatch(
    new RegExp(`the key AKIA…LE12 from the profile default.*${endpoint}, the region ${region}`),
  );
  expect(stderr).not.toContain('the-secret');
});

test.each([
  ['leftover', [undefined, 'leftover']],
  [btoa('jwt/temporary'), [btoa('jwt/temporary')]],
])(
  "R2's keys win over a profile, and the session token %s is sent only if they may need it",
  async (token, sent) => {
    const { requests } = await refusedUpload('r2', {
      ...keys(R2_KEY),
      AWS_PROFILE: 'default',
      AWS_SESSION_TOKEN: token,
    });
    expect(requests[0].authorization).toContain(`Credential=${R2_KEY}/`);
    expect([...new Set(requests.map((headers) => headers['x-amz-security-token']))]).toEqual(sent);
  },
);
