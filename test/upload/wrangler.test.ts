// The two ways to R2 that go through the real wrangler.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { endpointOf } from '../../packer/upload/target.ts';
import { listen } from '../../scripts/support/host.ts';
import { pds, run } from '../support/cli.ts';
import { folderOf, packFile, ROOT } from '../support/files.ts';

const [first, second] = [await packFile([[['n'], 1]]), await packFile([[['n'], 2]])];

test("--local fills the bucket that wrangler's own commands see, with versions", async () => {
  const cwd = folderOf({
    'wrangler.toml': 'name = "x"\n[[r2_buckets]]\nbinding = "BUCKET"\nbucket_name = "archives"\n',
  });
  const local = (...args) => pds([...args, '--local'], { cwd });
  const url = 'r2://archives/a.pds';
  expect((await local('upload', first, url, '--keep', '2')).stdout).toContain(
    `(local, in ${join(cwd, '.wrangler/state')})`,
  );
  await local('upload', second, url, '--keep', '2');
  expect((await local('get', url, 'n')).stdout).toBe('2\n');
  await local('rollback', url);
  const wrangler = join(ROOT, 'node_modules/wrangler/bin/wrangler.js');
  await run(
    process.execPath,
    [wrangler, 'r2', 'object', 'get', 'archives/a.pds', '--local', '--file', 'got.pds'],
    { cwd },
  );
  expect(readFileSync(join(cwd, 'got.pds'))).toEqual(readFileSync(first));
});

test('without S3 keys an upload goes through wrangler, and says what needs keys', async () => {
  const objects = new Map();
  await using api = await listen(async (request, response) => {
    if (request.method !== 'PUT') return response.end(objects.get(request.url));
    objects.set(request.url, await buffer(request));
    response.end('{"success":true,"result":{}}');
  });
  const home = folderOf();
  const env = {
    HOME: home,
    XDG_CONFIG_HOME: home,
    AWS_ACCESS_KEY_ID: '',
    CLOUDFLARE_API_BASE_URL: api.url,
    CLOUDFLARE_API_TOKEN: 'token',
    CLOUDFLARE_ACCOUNT_ID: 'account',
  };
  expect(await pds(['upload', first, 'r2://archives/a.pds'], { env, cwd: home })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('remote, through wrangler'),
    stderr: expect.stringContaining('300 MiB and --keep need keys'),
  });
  expect([...objects]).toEqual([
    ['/accounts/account/r2/buckets/archives/objects/a.pds', readFileSync(first)],
  ]);
  expect(
    await pds(['upload', first, 'r2://archives/a.pds', '--keep', '2'], { env, cwd: home }),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--keep needs S3 keys'),
  });
});

test("R2's endpoint follows from the account and the jurisdiction", () => {
  vi.stubEnv('CLOUDFLARE_ACCOUNT_ID', 'abc');
  expect(endpointOf({ scheme: 'r2' }, {})).toBe('https://abc.r2.cloudflarestorage.com');
  expect(endpointOf({ scheme: 'r2' }, { jurisdiction: 'eu' })).toBe(
    'https://abc.eu.r2.cloudflarestorage.com',
  );
  expect(endpointOf({ scheme: 's3' }, {})).toBeUndefined();
  vi.unstubAllEnvs();
});
