// update, upload --patch and compact in a bucket, and the versions that they leave.

import { readFileSync, rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openArchive, update, upload } from '../../packer/index.ts';
import { randomFrom, user, users } from '../../scripts/support/data.ts';
import { meanOf, startDataCentre } from '../../scripts/support/data-centre.ts';
import { s3Proxy } from '../../scripts/support/s3-proxy.ts';
import { DeniedError } from '../../shared/errors.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';

const { worker, objects, endpoint, proxyWith } = await startBucket();
const urlOf = (name) => `r2://archives/${name}.pds`;
const cli = (...args) => pds([...args, '--endpoint', endpoint]);
/** Without the one file that holds the history. */
const keysUnder = async (prefix) => (await objects.keys(prefix)).filter((key) => !key.includes('/history-'));
const pruneNow = (name) => cli('prune', urlOf(name), '--grace', '0');
const release = (n) => packFile([['n', n]]);
const live = async (name) => JSON.parse((await cli('get', urlOf(name), 'n')).stdout);
const served = (path) => fetch(`${worker.url}/${path}`);

const COUNT = 200_000;
const scattered = (count) => Array.from({ length: count }, (_, i) => user(i * (COUNT / count), 1));

test('ten changes send and read a few leaves, and leave the caches warm', { tags: 'large' }, async () => {
  await using centre = await startDataCentre(2, { vars: { PDS_REVALIDATE: '0.3' } });
  const endpoint = centre.s3Endpoint;
  const served = (path) => setTimeout(350).then(() => fetch(`${centre.url}/${path}`));
  const { size } = await upload(await packFile(users(COUNT), { level: 3 }), urlOf('ten'), { endpoint });
  const random = randomFrom(1);
  const questions = Array.from({ length: 900 }, () => user(random(COUNT) | 1)).map(({ key, json }) => ({
    path: `/ten/${key.join('/')}`,
    json,
  }));
  await centre.askAll(questions.slice(0, 600), 2);
  const etag = (await served(questions[0].path.slice(1))).headers.get('etag');

  await using proxy = await s3Proxy(endpoint);
  const summary = await update(urlOf('ten'), scattered(10), { endpoint: proxy.endpoint });
  expect(summary).toMatchObject({
    added: 0,
    changed: 10,
    keys: COUNT,
    warnings: [],
  });
  expect(summary.bytesSent).toBeLessThan(230_000);
  expect(proxy.traffic.sent - summary.bytesSent).toBeLessThan(400);
  expect(proxy.traffic.read).toBeLessThan(400_000);

  const response = await served(`ten/${user(0).key.join('/')}`);
  expect([await response.text(), response.headers.get('pds-version')]).toEqual([
    user(0, 1).json,
    summary.version,
  ]);
  expect((await served(questions[0].path.slice(1))).headers.get('etag')).toBe(etag);
  // Checks for a new version read 32 KiB at most, and a piece is larger.
  const samples = await centre.askAll(questions.slice(600), 2);
  expect(samples.filter(({ bytes }) => bytes > 40_000).length).toBeLessThanOrEqual(0.05 * samples.length);
  expect(meanOf(samples, 'bytes')).toBeLessThan(5000);

  expect((await update(urlOf('ten'), scattered(COUNT / 100), { endpoint })).bytesSent).toBeLessThan(
    0.205 * size,
  );
  expect((await pds(['verify', urlOf('ten'), '--endpoint', endpoint])).status).toBe(0);
});

test('a change that changes nothing, and a dry run, leave the bucket as it was', async () => {
  await upload(await release(1), urlOf('same'), { endpoint });
  const proxy = await proxyWith();
  expect(await update(urlOf('same'), [['n', 1]], { endpoint: proxy.endpoint, meta: {} })).toMatchObject({
    modified: false,
    bytesSent: 0,
  });
  const { stdout } = await pds(
    ['update', urlOf('same'), '-', '--remove', 'n', '--dry-run', '--endpoint', proxy.endpoint],
    { input: '{"key":["m"],"value":2}' },
  );
  expect(stdout).toMatch(/^\+ m\n- n\n.*1 added, 0 changed, 1 removed.*nothing was written/);
  const writes = proxy.log.filter(({ method, path }) => method === 'PUT' && !path.includes('/probe-'));
  expect([await keysUnder('same'), writes]).toEqual([['same.pds'], []]);
});

test('updates at once all land, and each is a version', async () => {
  await upload(await release(0), urlOf('race'), { endpoint });
  const summaries = await Promise.all(
    [1, 2, 3, 4].map((i) => update(urlOf('race'), [[`k${i}`, i]], { endpoint, keep: 9 })),
  );
  expect(summaries.map(({ keys }) => keys).sort()).toEqual([2, 3, 4, 5]);
  const [last, before] = summaries.sort((a, b) => b.keys - a.keys);
  expect((await (await served(`race@${before.version}?info`)).json()).keyCount).toBe(4);
  expect((await cli('diff', urlOf(`race@${before.version}`), urlOf('race'))).stdout).toMatch(/^\+ k\d\n$/);
  expect(JSON.parse((await cli('rollback', urlOf('race'), '--json')).stdout)).toMatchObject({
    version: before.version,
    previous: last.version,
  });

  expect((await cli('compact', urlOf('race'), '--keep', '1')).stdout).toContain('is now one file');
  await pruneNow('race');
  expect(await keysUnder('race')).toHaveLength(2);
});

test('upload --patch sends what differs, or the whole file and says why', { tags: 'large' }, async () => {
  const patch = async (rows, options) =>
    upload(await packFile(rows, { level: 3, ...options }), urlOf('patch'), { endpoint, patch: true });
  const rows = [...users(60_000)];
  expect((await patch(rows)).warnings).toEqual([expect.stringContaining('no archive to patch')]);
  const changed = [user(0, 1), ...rows.slice(2), user(-5)];
  const summary = await patch(changed, { meta: { v: 2 } });
  expect([summary.patch, summary.patch.bytesSent < 100_000]).toMatchObject([
    { added: 1, changed: 1, removed: 1 },
    true,
  ]);
  expect(
    (await cli('diff', urlOf('patch'), await packFile(changed, { meta: { v: 2 }, mode: 'none' }))).status,
  ).toBe(0);
  expect(await patch(changed, { meta: { v: 2 } })).toMatchObject({ sent: false, version: summary.version });
  expect((await patch(users(60_000, 2))).warnings).toEqual([
    expect.stringContaining('most of it, or its indexes and search, would be written again'),
  ]);
  await pruneNow('patch');
  expect(await keysUnder('patch')).toEqual(['patch.pds']);
});

test('a split archive goes files first and head last, and then only its new files', async () => {
  const puts = [];
  const proxy = await proxyWith({
    before: ({ method, url }) => void (method === 'PUT' && !url.includes('history-') && puts.push(url)),
  });
  const send = async (meta) =>
    upload(await packFile(users(20_000), { split: true, meta }), urlOf('split'), {
      endpoint: proxy.endpoint,
    });
  await send({});
  expect(puts.splice(0).map((url) => url.includes('.bin'))).toEqual([
    ...(await keysUnder('split.pds.parts/')).map(() => true),
    false,
  ]);
  expect(await (await served(`split/${user(1).key.join('/')}`)).text()).toBe(user(1).json);
  expect([(await send({})).sent, puts]).toEqual([false, []]);
});

test.each([
  ['ignores', 200],
  ['refuses', 501],
])('where a store %s conditions, update refuses and upload works', async (_, status) => {
  await upload(await release(1), urlOf('blind'), { endpoint });
  const proxy = await proxyWith({
    before: ({ method, headers }) => (method === 'PUT' && 'if-match' in headers ? status : undefined),
  });
  await expect(update(urlOf('blind'), [['n', 2]], { endpoint: proxy.endpoint })).rejects.toThrow(
    /doesn't heed If-Match/,
  );
  if (status === 501) await upload(await release(3), urlOf('blind'), { endpoint: proxy.endpoint });
  expect(await live('blind')).toBe(status === 501 ? 3 : 1);
});

test('a wrangler login is refused, and so is an archive without pages', async () => {
  const { stderr } = await pds(['update', urlOf('a'), '--remove', 'n'], {
    env: { AWS_ACCESS_KEY_ID: '', HOME: folderOf() },
  });
  expect(stderr).toContain("a wrangler login can't write conditionally");
  await upload(await packFile([['n', 1]], { plain: true }), urlOf('plain'), { endpoint });
  await expect(update(urlOf('plain'), [['n', 2]], { endpoint })).rejects.toThrow(/has no pages/);
});

test('after a rollback and a file from another tool, a rollback returns to what was live', async () => {
  for (const n of [1, 2]) await upload(await release(n), urlOf('tool'), { endpoint, keep: 5 });
  await cli('rollback', urlOf('tool'));
  await objects.put('tool.pds', readFileSync(await release(3)));
  await cli('rollback', urlOf('tool'));
  expect(await live('tool')).toBe(1);
});

test("after two uploads with --keep 1 at once, the live version's own URL answers", async () => {
  for (let round = 0; round < 4; round++) {
    const files = [await release(2 * round), await release(2 * round + 1)];
    await Promise.all(files.map((file) => upload(file, urlOf('both'), { endpoint, keep: 1 })));
    await using archive = await openArchive(urlOf('both'), { endpoint });
    expect(await keysUnder('both')).toEqual(['both.pds', `both@${(await archive.info()).version}.pds`]);
  }
});

test('when the first upload to start is the last to finish, a rollback finds the other', async () => {
  let other = null;
  const proxy = await proxyWith({
    async before({ method, url }) {
      if (method !== 'PUT' || !url.includes('/slow.pds?')) return;
      other ??= upload(await release(2), urlOf('slow'), { endpoint, keep: 2 });
      await other;
    },
  });
  await upload(await release(1), urlOf('slow'), { endpoint: proxy.endpoint, keep: 2 });
  expect(await live('slow')).toBe(1);
  await cli('rollback', urlOf('slow'));
  expect(await live('slow')).toBe(2);
});

test('the same bytes, from another tool and then with --keep, report the recorded version', async () => {
  const file = await release(1);
  await objects.put('again.pds', readFileSync(file));
  await served('again/n');
  const { version } = await upload(file, urlOf('again'), { endpoint, keep: 2 });
  expect((await served('again/n')).headers.get('pds-version')).toBe(version);
  expect((await served(`again@${version}/n`)).status).toBe(200);
});

test('a commit that never landed is no version, and displaces none', async () => {
  const options = { endpoint, keep: 3 };
  for (const n of [1, 2]) await upload(await release(n), urlOf('killed'), options);
  const proxy = await proxyWith({
    before: ({ method, url }) =>
      (method === 'PUT' && url.includes('/killed.pds?')) || (method === 'DELETE' && url.includes('%40'))
        ? 'deny'
        : undefined,
  });
  await expect(
    update(urlOf('killed'), [['n', 99]], { ...options, endpoint: proxy.endpoint }),
  ).rejects.toThrow(DeniedError);
  expect(await keysUnder('killed@')).toHaveLength(2);
  expect(JSON.parse((await cli('versions', urlOf('killed'), '--json')).stdout)).toHaveLength(2);

  await upload(await release(3), urlOf('killed'), options);
  await pruneNow('killed');
  expect([(await keysUnder('killed@')).length, await keysUnder('killed.pds.parts')]).toEqual([3, []]);
  for (const n of [2, 1]) {
    await cli('rollback', urlOf('killed'));
    expect(await live('killed')).toBe(n);
  }
});

test('upload --patch removes a page that was deleted', async () => {
  const [cwd, url] = [folderOf({ 'c/a.md': 'A', 'c/b.md': 'B' }), urlOf('deleted')];
  const pack = () => pds(['pack', 'c', '--content', '-o', 'a.pds'], { cwd });
  await pack();
  await cli('upload', `${cwd}/a.pds`, url);
  rmSync(`${cwd}/c/b.md`);

  await pack();
  await cli('upload', `${cwd}/a.pds`, url, '--patch');
  expect((await cli('ls', url)).stdout).toBe('a\n');
});
