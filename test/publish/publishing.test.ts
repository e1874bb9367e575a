// Publishing to a bucket with writers that stall or die, and with the limits of R2 and S3.
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { users } from '../../scripts/support/data.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { startBucket } from '../support/bucket.ts';
import { CLI, start } from '../support/cli.ts';
import { folderOf, noise, packFile } from '../support/files.ts';

const { worker, objects, endpoint, archive, pausedAt, killedAt, proxyWith } = await startBucket();
const filesOf = async (site) => (await site.keys()).filter((key) => key.endsWith('.bin'));

test('an update about to commit and another whose clock is a year ahead both land', async () => {
  const site = archive('skewed');
  await site.upload({ n: 0 });
  const cwd = folderOf({ 'ahead.cjs': 'const { now } = Date; Date.now = () => now() + 365 * 864e5;' });
  // The SDK signs with the true time here, as it does on S3 once it has been told of the skew.
  const { endpoint: ahead } = await proxyWith();
  const args = ['-r', './ahead.cjs', CLI, 'update', site.url, '-', '--endpoint', ahead];
  let other = null;
  const slow = await pausedAt(site.isCommit, async () => {
    other = await start(process.execPath, args, { cwd, input: '{"key":["b"],"value":2}' }).done;
  });
  await site.update({ a: 1 }, slow);
  expect([other.status, await site.rows(), (await site.cli('verify')).status]).toEqual([
    0,
    { a: 1, b: 2, n: 0 },
    0,
  ]);
});

test.each([
  ['its first file', ({ method, url }) => method === 'PUT' && url.includes('/history-')],
  ['its commit', ({ method, url }) => method === 'PUT' && /\/\w+\.pds\?/.test(url)],
])('a writer that waits after %s keeps its files through any prune', async (name, matches) => {
  const site = archive(`waits${name.length}`);
  await site.upload({ n: 0 });
  let removed = null;
  const slow = await pausedAt(matches, async () => {
    ({ removed } = await site.prune({ grace: 0 }));
  });
  await site.update({ a: 1 }, slow);
  expect([removed, await site.rows()]).toEqual([[], { a: 1, n: 0 }]);
});

test('a slow writer that lands on an ETag that came back sends its files again', async () => {
  const site = archive('returned');
  await site.upload({ n: 0 }, { keep: 3 });
  const slow = await pausedAt(site.isCommit, async () => {
    await site.upload({ n: 1 }, { keep: 3 });
    await site.prune({ grace: 0 });
    expect(await filesOf(site)).toEqual([]);
    await site.rollBack();
  });
  await site.update({ a: 1 }, { keep: 3, ...slow });
  expect(await site.rows()).toEqual({ a: 1, n: 0 });
});

test("if it can't, it says that the archive is damaged, and an upload mends that", async () => {
  const site = archive('unmendable');
  await site.upload({ n: 0 });
  const slow = await pausedAt(site.isCommit, async () => {
    await site.upload({ n: 1 });
    await site.prune({ grace: 0 });
    await site.upload({ n: 0 });
  });
  await expect(site.update({ a: 1 }, slow)).rejects.toThrow(/is damaged.*upload the archive again/);
  await site.upload({ n: 0 });
  expect(await site.rows()).toEqual({ n: 0 });
});

test('a writer that has taken half of the grace period starts again, with new files', async () => {
  const site = archive('aged');
  await site.upload({ n: 0 });
  const now = performance.now.bind(performance);
  onTestFinished(() => vi.restoreAllMocks());
  const slow = await pausedAt(
    ({ url }) => url.includes('/history-'),
    () => vi.spyOn(performance, 'now').mockImplementation(() => now() + 12 * 3600_000),
  );
  await site.update({ a: 1 }, slow);
  expect([(await filesOf(site)).length, await site.rows()]).toEqual([4, { a: 1, n: 0 }]);
});

test("a killed update's files outlast the grace period, and no more", async () => {
  const site = archive('left');
  await site.upload({ n: 0 });
  await expect(site.update({ n: 1 }, await killedAt(site.isCommit))).rejects.toThrow(/403/);
  await site.upload({ n: 2 });
  const left = await site.keys();
  expect([left.length, (await site.prune()).removed]).toEqual([4, []]);

  // The store's clock is read in whole seconds, so it can be up to one behind.
  await setTimeout(2100);
  const proxy = await proxyWith();
  expect((await site.prune({ grace: 1, dryRun: true, endpoint: proxy.endpoint })).removed).toHaveLength(3);
  expect(proxy.log.filter(({ method }) => method !== 'GET' && method !== 'HEAD')).toEqual([]);
  expect((await site.cli('prune', '--grace', '1', '--dry-run')).stdout).toMatch(
    /^(- left\.pds\.parts\/.*\n){3}.*would remove 3 files/,
  );
  expect((await site.cli('prune', '--grace', '1')).stdout).toContain('removed 3 files');
  expect(await site.keys()).toEqual(['left.pds']);
});

test('a head that a cache still holds works after a publish', async () => {
  const site = archive('cached');
  await site.upload(await packFile([['n', 1]], { split: true }));
  const head = await objects.get('cached.pds');
  await site.upload({ n: 2 });
  await site.upload({ n: 3 });
  await objects.put('old-cached.pds', new Uint8Array(head));
  expect(await archive('old-cached').rows()).toEqual({ n: 1 });
});

test('a head and its folder that are copied together work under the new name, apart from the old', async () => {
  const [site, copy] = [archive('original'), archive('copied')];
  await site.upload({ n: 0 });
  await site.update({ a: 1 });
  await objects.rename('original', 'copied');
  expect(await (await fetch(`${worker.url}/copied/a`)).json()).toBe(1);
  await copy.update({ b: 2 });
  await copy.prune({ grace: 0 });
  expect(await copy.rows()).toEqual({ a: 1, b: 2, n: 0 });
});

test('a split archive whose files were deleted is mended by uploading it again', async () => {
  const site = archive('mended');
  const file = await packFile(users(3000), { split: true, mode: 'none' });
  await site.upload(file);
  const [lost, ...rest] = await filesOf(site);
  await objects.delete(lost);
  expect([(await site.upload(file)).sent, (await site.cli('verify')).status]).toEqual([true, 0]);
  expect(await filesOf(site)).toHaveLength(rest.length + 1);
});

test('a compaction that every first try loses lands, with every update', async () => {
  const site = archive('busy');
  await site.upload(await packFile(users(5000), { level: 1 }));
  await site.update({ gone: 0, 'folder/a': 0 });
  const expected = await site.rows();
  const steps = [
    [{ a: 1 }, { remove: 'gone' }],
    [{ folder: 2 }, { remove: 'folder', meta: { v: 2 } }],
    [{ a: 3 }],
  ];
  const proxy = await proxyWith({
    before: async (request) =>
      void (site.isCommit(request) && steps.length > 0 && (await site.update(...steps.shift()))),
  });
  const summary = await compact(site.url, { endpoint: proxy.endpoint });
  const { gone: _, 'folder/a': __, ...rest } = expected;
  expect([await site.rows(), summary.files]).toEqual([{ ...rest, a: 3, folder: 2 }, 4]);
  expect((await site.cli('info')).stdout).toContain('{"v":2}');
  // It was sent once as the live object, and once as a file.
  expect(proxy.traffic.sent).toBeLessThan(2.3 * summary.after);
  expect((await site.cli('verify')).status).toBe(0);
});

test('a large upload that keeps losing is sent twice, and then copied', async () => {
  const site = archive('resent');
  await site.upload({ n: 0 });
  let races = 0;
  const proxy = await proxyWith({
    heedsPartConditions: true,
    async before({ method, url }) {
      if (method === 'POST' && url.includes('/resent.pds?uploadId') && ++races < 4)
        await site.upload({ races });
    },
  });
  await site.upload(await packFile([['n', noise(9 * MiB)]], { mode: 'none' }), {
    endpoint: proxy.endpoint,
    verify: false,
  });
  expect([races, Math.round(proxy.traffic.sent / (9 * MiB))]).toEqual([4, 2]);
});

test('upload --patch weighs bytes, and not keys', async () => {
  const site = archive('weighed');
  const rows = (page, image) => [
    ...Array.from({ length: 20 }, (_, i) => [`page${i}`, noise(100, page + i)]),
    ...Array.from({ length: 5 }, (_, i) => [`image${i}`, noise(200 * KiB, image + i)]),
  ];
  const send = async (page, image) =>
    site.upload(await packFile(rows(page, image), { mode: 'none' }), { patch: true });
  await send(0, 0);
  const { patch } = await send(100, 0);
  expect([patch.changed, patch.bytesSent < 4 * KiB]).toEqual([20, true]);
  expect((await send(100, 100)).warnings).toEqual([expect.stringContaining('most of its bytes differ')]);
});

test('eight racing updates all land, at one write a second', { tags: 'large' }, async () => {
  const site = archive('throttled');
  await site.upload({ n: 0 });
  const proxy = await proxyWith({ limitsWrites: true });
  await Promise.all(
    Array.from({ length: 8 }, (_, i) => site.update({ [i]: i }, { keep: 3, endpoint: proxy.endpoint })),
  );
  expect(Object.keys(await site.rows())).toHaveLength(9);
  expect(proxy.log.some(({ status }) => status === 429)).toBe(true);
});

test('plain uploads need no right to list, and what does says so', async () => {
  const site = archive('unlisted');
  const proxy = await proxyWith({ forbidsListing: true });
  const limited = { endpoint: proxy.endpoint };
  for (const n of [1, 2]) expect((await site.upload({ n }, limited)).warnings).toEqual([]);
  await site.upload({}, { ...limited, allow: 'empty' });
  // The docs' least policy for a plain upload allows no more than these.
  expect(new Set(proxy.log.filter(({ status }) => status < 300).map(({ method }) => method))).toEqual(
    new Set(['PUT', 'HEAD', 'GET']),
  );
  await expect(site.upload({ n: 3 }, { ...limited, keep: 2 })).rejects.toThrow(
    /403.*may read, write and list/,
  );
  await site.rollBack();
  expect(await site.rows()).toEqual({ n: 2 });
});

test('a whole source of under 5 MB is copied without a range', async () => {
  const site = archive('ranged');
  const file = await packFile([['n', noise(2 * MiB)]], { mode: 'none' });
  await site.upload(file, { keep: 2 });
  await site.upload({ n: 2 }, { keep: 2 });
  await site.rollBack(undefined, { endpoint: (await proxyWith()).endpoint });
  expect(Buffer.from(await objects.get('ranged.pds')).equals(readFileSync(file))).toBe(true);
});

test('a store that ignores a condition only where there is no object is good enough', async () => {
  const site = archive('lenient');
  await site.upload({ n: 0 });
  let probes = 0;
  const proxy = await proxyWith({
    async before({ method, url }) {
      if (method !== 'PUT' || !url.includes('/probe-') || ++probes > 1) return undefined;
      await objects.put(/lenient[^?]*/.exec(url)[0], Buffer.from('probe'));
      return 200;
    },
  });
  await site.update({ n: 1 }, { endpoint: proxy.endpoint });
  expect([probes, (await site.keys()).filter((key) => key.includes('probe'))]).toEqual([2, []]);
});

test('compact lands while updates come every 300 ms', { tags: 'large' }, async () => {
  const site = archive('steady');
  await site.upload(await packFile(users(200_000), { level: 1 }));
  await site.update({ k0: 0 });
  const compaction = site.cli('compact', '--keep', '2');
  let [count, isDone] = [0, false];
  compaction.then(() => {
    isDone = true;
  });
  while (!isDone) await Promise.all([site.update({ [`k${++count}`]: count }, { keep: 2 }), setTimeout(300)]);
  expect(await compaction).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('updates landed meanwhile'),
  });
  const { keys } = await site.update({}, { endpoint });
  expect([keys, count > 3, (await site.cli('verify')).status]).toEqual([200_001 + count, true, 0]);
});
