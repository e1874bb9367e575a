// The commit rests only on what the store really does: no stand-in here adds a guarantee.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { link, stage, upload } from '../../packer/index.ts';
import { Conditions } from '../../packer/publish/bucket/probes.ts';
import { listen } from '../../scripts/support/host.ts';
import { MiB } from '../../shared/limits.ts';
import { STORE, startBucket } from '../support/bucket.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { folderOf, noise, packFile } from '../support/files.ts';
import { memoryStore } from '../support/memory-store.ts';

const { worker, objects, endpoint, archive, pausedAt, proxyWith } = await startBucket();
const padding = noise(9 * MiB);
const large = await packFile(
  [
    ['n', 0],
    ['padding', padding],
  ],
  { mode: 'none' },
);
const smallRows = async (site) => ({ ...(await site.rows()), padding: undefined });

describe('an update that lands just before the end of a write over 8 MiB', () => {
  /** The request that makes the object, whether that is one PUT or the end of an upload in parts. */
  const replaces =
    (name) =>
    ({ method, url }) =>
      url.includes(`/${name}.pds?`) &&
      (method === 'PUT' ? !url.includes('partNumber') : method === 'POST' && url.includes('uploadId'));

  test('outlasts a compaction', async () => {
    const site = archive('compacted');
    await site.upload(large, { verify: false });
    await site.update({ a: 1 });
    await compact(site.url, await pausedAt(replaces('compacted'), () => site.update({ b: 2 })));
    expect(await smallRows(site)).toEqual({ a: 1, b: 2, n: 0 });
  });

  test('is kept by an upload', async () => {
    const site = archive('uploaded');
    await site.upload({ n: 'old' });
    const slow = await pausedAt(replaces('uploaded'), () => site.update({ b: 2 }));
    expect((await site.upload(large, { ...slow, verify: false })).warnings).toEqual([
      expect.stringContaining('replaces the updates'),
    ]);
    await site.rollBack();
    expect(await site.rows()).toEqual({ b: 2, n: 'old' });
  });

  test('stops a rollback, which works when it is run again', async () => {
    const site = archive('restored');
    const { version } = await site.upload(large, { keep: 5, verify: false });
    await site.upload({ n: 'new' }, { keep: 5 });
    const slow = await pausedAt(replaces('restored'), () => site.update({ b: 2 }));
    await expect(site.rollBack(undefined, slow)).rejects.toThrow(/nothing was rolled back/);
    expect(await site.rows()).toEqual({ b: 2, n: 'new' });
    await site.rollBack(version);
    expect((await objects.get('restored.pds')).equals(readFileSync(large))).toBe(true);
    // On SeaweedFS this copies an object that a rollback wrote in parts.
    await site.update({ c: 3 });
    expect(await smallRows(site)).toEqual({ c: 3, n: 0 });
  });
});

test('a write that is too large for one request is refused where parts are unsafe, and link publishes it', async () => {
  const conditions = new Conditions({
    store: memoryStore({ ignoresPartConditions: true }),
    key: 'a.pds',
    name: 'r2://archives/huge.pds',
  });
  const { message } = await conditions.allowParts(6000 * MiB).catch((error) => error);
  const advice = /nothing was changed.*`pds (link FILE [^`]+)`/.exec(message)[1].replace('FILE', large);
  expect((await pds([...advice.split(' '), '--endpoint', endpoint])).status).toBe(0);
  expect(await smallRows(archive('huge'))).toEqual({ n: 0 });
});

describe('a commit without an answer', () => {
  test('is not sent again once it has landed, so a rollback stands', async () => {
    const site = archive('stuck');
    await site.upload({ n: 'good' }, { keep: 5 });
    let commits = 0;
    const proxy = await proxyWith({
      before: (request) => (site.isCommit(request) && ++commits === 1 ? 'lose the answer' : undefined),
      after: (request) => site.isCommit(request) && commits === 1 && site.rollBack(),
    });
    await site.update({ n: 'bad' }, { keep: 5, endpoint: proxy.endpoint });
    expect([await site.rows(), commits]).toEqual([{ n: 'good' }, 1]);
  });

  test('is sent again after a look, if it has not', async () => {
    const site = archive('failed');
    await site.upload({ n: 0 });
    let commits = 0;
    const proxy = await proxyWith({
      before: (request) => (site.isCommit(request) && ++commits < 3 ? 500 : undefined),
    });
    await site.update({ n: 1 }, { endpoint: proxy.endpoint });
    const calls = proxy.log
      .filter(({ path }) => path.endsWith('/failed.pds'))
      .map(({ method, status }) => `${method} ${status}`);
    expect([await site.rows(), calls.join()]).toEqual([
      { n: 1 },
      expect.stringContaining('PUT 500,HEAD 200,PUT 500,HEAD 200,PUT 200'),
    ]);
  });
});

describe('a 412 for an object that has not changed', () => {
  // Miniflare refuses an ETag without quotes.
  test.runIf(STORE !== 'miniflare')('is a matter of quotes on Ceph', async () => {
    const site = archive('ceph');
    await site.upload({ n: 0 });
    const { endpoint } = await proxyWith({
      before: ({ method, headers }) =>
        method === 'PUT' && headers['if-match']?.startsWith('"') ? 412 : undefined,
    });
    await site.update({ n: 1 }, { endpoint });
    await site.update({ m: 1 }, { endpoint });
    expect(await site.rows()).toEqual({ m: 1, n: 1 });
  });

  test('is worked round for the source of a copy', async () => {
    const site = archive('source');
    await site.upload({ n: 0 });
    const { endpoint } = await proxyWith({
      before: ({ headers }) => (headers['x-amz-copy-source-if-match'] ? 412 : undefined),
    });
    expect((await site.update({ n: 1 }, { endpoint, keep: 2 })).warnings.join()).not.toContain('missing');
    await site.rollBack();
    expect(await site.rows()).toEqual({ n: 0 });
  });

  test('is otherwise named at once', async () => {
    const site = archive('refusing');
    await site.upload({ n: 0 });
    const proxy = await proxyWith({ before: (request) => (site.isCommit(request) ? 412 : undefined) });
    await expect(site.upload({ n: 1 }, { endpoint: proxy.endpoint })).rejects.toThrow(
      /412 to If-Match.*hasn't changed/,
    );
    expect(proxy.log.filter(({ status }) => status === 412)).toHaveLength(2);
  });
});

test("a link that stalls for a day after it has read the store's time stops", async () => {
  const site = archive('stalled');
  await site.upload({ n: 0 });
  const receipt = await stage(await packFile([['n', 1]]), site.url, { endpoint });
  const shard = `stalled.pds.parts/${receipt.shard.files[0][0]}`;
  const now = performance.now.bind(performance);
  onTestFinished(() => vi.restoreAllMocks());
  const proxy = await proxyWith({
    async before({ method, url }) {
      if (method === 'DELETE' && url.includes('/probe-') && !vi.isMockFunction(performance.now))
        vi.spyOn(performance, 'now').mockImplementation(() => now() + 24 * 3600_000);
      // Another writer has listed the shard as a day old, and now removes it.
      if (method === 'PUT' && url.includes('/history-')) await objects.delete(shard);
    },
  });
  await expect(link([receipt], site.url, { endpoint: proxy.endpoint })).rejects.toThrow(
    /is missing.*stage it again/,
  );
  expect(await site.rows()).toEqual({ n: 0 });
});

test("429s during a compaction's first shard leave no shard out", async () => {
  const site = archive('throttled');
  await link(await Promise.all(['a', 'm', 'z'].map((key) => packFile([[key, 0]]))), site.url, { endpoint });
  await site.update({ a: 1, m: 1, z: 1 });
  vi.stubEnv('AWS_MAX_ATTEMPTS', '1');
  onTestFinished(() => vi.stubEnv('AWS_MAX_ATTEMPTS', undefined));
  let refused = 0;
  const slow = await proxyWith({
    before: ({ method, url }) =>
      method === 'PUT' && url.includes('.bin') && ++refused === 1 ? 429 : undefined,
  });
  expect(await compact(site.url, { endpoint: slow.endpoint })).toMatchObject({ files: 3, warnings: [] });
  expect(await site.rows()).toEqual({ a: 1, m: 1, z: 1 });
});

test('upload --patch --no-verify names a damaged local file, and changes nothing', async () => {
  const site = archive('healthy');
  await site.upload(
    await packFile(
      [
        ['n', 'live'],
        ['padding', noise(5000)],
      ],
      { mode: 'none' },
    ),
  );
  const bytes = readFileSync(
    await packFile(
      [
        ['n', 'local'],
        ['padding', noise(5000)],
      ],
      { mode: 'none' },
    ),
  );
  const path = join(folderOf(), 'bad.pds');
  writeFileSync(path, bytes.fill('X', bytes.indexOf('local'), bytes.indexOf('local') + 1));
  await expect(site.upload(path, { patch: true, verify: false })).rejects.toThrow(
    new RegExp(`^${path}: .*nothing was sent`),
  );
  expect((await site.rows()).n).toBe('live');
});

test("a copy that can't be made is named, and prune makes it", async () => {
  const site = archive('uncopied');
  const proxy = await proxyWith({
    before: ({ method, url }) => (method === 'PUT' && url.includes('%40') ? 'deny' : undefined),
  });
  const { version, warnings } = await site.upload({ n: 1 }, { keep: 2, endpoint: proxy.endpoint });
  expect(warnings).toEqual([
    expect.stringMatching(`uncopied@${version}.pds is missing.*\`pds prune\` makes it`),
  ]);
  await site.cli('prune');
  expect(await site.rows(version)).toEqual({ n: 1 });
});

test('a preview is promoted from its URL, whole or updated, and needs nothing of it afterwards', async () => {
  const [preview, site] = [archive('preview'), archive('production')];
  const { version } = await preview.upload({ n: 1 });
  expect((await preview.cli('upload', site.url)).stdout).toContain(`version ${version}`);
  await preview.update({ m: 2 });
  await upload(preview.url, site.url, { endpoint });
  for (const key of await preview.keys()) await objects.delete(key);
  expect([await site.rows(), (await site.cli('verify')).status]).toEqual([{ m: 2, n: 1 }, 0]);
  expect((await site.versions())[0].size).toBe(
    (await (await fetch(`${worker.url}/production?info`)).json()).size,
  );
});

describe.runIf(STORE === 'miniflare')('a store that never answers', () => {
  async function uploadToSilence(isSilent, onSilence) {
    const server = await listen((request, response) => {
      if (isSilent(request)) onSilence?.(running.child);
      else response.writeHead(404).end();
    });
    const args = [CLI, 'upload', await packFile([['n', 1]]), 'r2://archives/a.pds', '--endpoint', server.url];
    const running = start(process.execPath, args);
    return running.done.finally(() => server[Symbol.asyncDispose]());
  }
  const REQUESTS = [
    ['a HEAD', ({ method }) => method === 'HEAD'],
    ['a listing', ({ url }) => url.includes('list-type')],
  ];

  test.each(REQUESTS)('%s is left at the first Ctrl-C, before any time-out', async (_, isSilent) => {
    const { status, stderr } = await uploadToSilence(isSilent, (child) => child.kill('SIGINT'));
    expect([status, stderr]).toEqual([130, 'pds: interrupted; `pds versions` shows which version is live\n']);
  });

  test.concurrent.each(REQUESTS)(
    '%s is asked three times, and each retry says so',
    { tags: 'large' },
    async (_, isSilent) => {
      const { status, stderr } = await uploadToSilence(isSilent);
      expect([status, stderr]).toEqual([
        3,
        expect.stringMatching(/^(.*within 9 s; trying again\n){2}.*3 times in a row\n$/),
      ]);
    },
  );
});
