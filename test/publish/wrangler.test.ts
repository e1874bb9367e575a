// The two ways to R2 that go through the real wrangler.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { unstable_readConfig } from 'wrangler';
import { findWranglerConfig } from '../../packer/stores/wrangler/find.ts';
import { wranglerDev } from '../../scripts/support/wrangler-dev.ts';
import { pds, run } from '../support/cli.ts';
import { mockApi } from '../support/cloudflare-api.ts';
import { folderOf, packFile, ROOT } from '../support/files.ts';

const [first, second] = [await packFile([[['n'], 1]]), await packFile([[['n'], 2]])];

test("--local fills the bucket that wrangler's own commands see, with versions", {
  tags: 'large',
}, async () => {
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

test('without S3 keys an upload goes through wrangler, and says what needs keys', {
  tags: 'large',
}, async () => {
  await using api = await mockApi();
  expect(await api.pds('upload', first, 'r2://archives/a.pds')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('remote, through wrangler'),
    stderr: expect.stringContaining('300 MiB and --keep need keys'),
  });
  expect([...api.objects]).toEqual([
    ['/accounts/account/r2/buckets/archives/objects/a.pds', readFileSync(first)],
  ]);
  expect(await api.pds('upload', first, 'r2://archives/a.pds', '--keep', '2')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--keep needs S3 keys'),
  });
});

test('through wrangler, old bytes that are read back after the write earn a warning', {
  tags: 'large',
}, async () => {
  await using api = await mockApi();
  api.objects.set('/accounts/account/r2/buckets/archives/objects/a.pds', readFileSync(second));
  api.objects.get = () => readFileSync(second);
  expect(await api.pds('upload', first, 'r2://archives/a.pds')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*read back as other bytes/),
  });
});

test.each([
  [['wrangler.jsonc', 'app/wrangler.toml']],
  [['wrangler.json', 'app/wrangler.jsonc']],
  [['wrangler.toml', 'app/wrangler.toml']],
])('of %j, --local takes the config that wrangler does', (names) => {
  const root = folderOf(Object.fromEntries(names.map((name) => [name, name.endsWith('toml') ? '' : '{}'])));
  const { configPath } = unstable_readConfig({ script: join(root, 'app/worker.js') }, { hideWarnings: true });
  expect(findWranglerConfig(join(root, 'app'))).toBe(configPath);
});

test.each(['c#.pds', 'a%20b.pds', 'a?b.pds', 'a\\b.pds'])(
  'through wrangler, %s is refused, since it would get another name',
  async (name) => {
    await using api = await mockApi();
    expect(await api.pds('upload', first, `r2://archives/${name}`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('under another name'),
    });
    expect(api.objects.size).toBe(0);
  },
);

test('through wrangler, spaces and letters arrive, and an empty archive keeps the one it replaces', {
  tags: 'large',
}, async () => {
  await using api = await mockApi();
  const empty = await packFile([]);
  expect((await api.pds('upload', empty, 'r2://archives/a é.pds')).stderr).not.toContain('kept');
  await api.pds('upload', first, 'r2://archives/a é.pds');
  const [, version] = /kept as version (\w+)/.exec(
    (await api.pds('upload', empty, 'r2://archives/a é.pds', '--allow', 'empty')).stderr,
  );
  expect([...api.objects].map(([url, bytes]) => [decodeURIComponent(url.split('/').at(-1)), bytes])).toEqual([
    ['a é.pds', readFileSync(empty)],
    [`a é@${version}.pds`, readFileSync(first)],
  ]);
});

const BUCKET = '[[r2_buckets]]\nbinding = "BUCKET"\nbucket_name = "archives"\n';
const WORKER = {
  'worker.js':
    "export default { fetch: async (_, env) => new Response((await env.BUCKET.get('a.pds'))?.body) };",
};
const CONFIG = 'name = "x"\nmain = "worker.js"\ncompatibility_date = "2025-01-01"\n';

test.each([
  ['a preview bucket', `${BUCKET}preview_bucket_name = "preview"`, undefined],
  ['an environment', BUCKET.replace('[[', '[[env.staging.'), 'staging'],
])(
  '--local fills the bucket that wrangler dev uses, with %s, and warns of nothing',
  async (_, buckets, environment) => {
    const cwd = folderOf({ ...WORKER, 'wrangler.toml': CONFIG + buckets, 'build/.keep': '' });
    vi.stubEnv('CLOUDFLARE_ENV', environment);
    onTestFinished(() => vi.unstubAllEnvs());
    expect(
      await pds(['upload', first, 'r2://archives/a.pds', '--local'], { cwd: join(cwd, 'build') }),
    ).toMatchObject({ status: 0, stderr: '' });
    const worker = await wranglerDev(cwd);
    onTestFinished(() => worker.dispose());
    expect(Buffer.from(await (await fetch(await worker.url)).arrayBuffer())).toEqual(readFileSync(first));
  },
);

test.each([
  [{ 'worker/wrangler.toml': CONFIG + BUCKET }, /no wrangler config.*--persist-to/],
  [{ 'wrangler.toml': `${CONFIG}# bucket_name = "archives"` }, /binds no bucket named archives/],
  [{ 'wrangler.toml': `${CONFIG + BUCKET}remote = true` }, /as remote/],
])('--local warns when wrangler dev will not see the bucket: %#', async (files, warning) => {
  expect(
    await pds(['upload', first, 'r2://archives/a.pds', '--local'], { cwd: folderOf(files) }),
  ).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(warning),
  });
});
