// Which versions a bucket keeps, and where a rollback leads.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { openArchive } from '../../packer/index.ts';
import { STORE, startBucket } from '../support/bucket.ts';
import { packFile, ROOT } from '../support/files.ts';

const { worker, objects, endpoint, archive, pausedAt, killedAt, proxyWith } = await startBucket();
const fromAnotherTool = async (name, rows) =>
  objects.put(`${name}.pds`, readFileSync(await packFile(Object.entries(rows))));

test.each([5, 3])('a rollback passes over what was rolled back before, with --keep %i', async (keep) => {
  const site = archive(`bad${keep}`);
  const versions = {};
  for (const n of ['A', 'B', 'BAD']) versions[n] = (await site.upload({ n }, { keep })).version;
  await site.rollBack();
  expect((await site.cli('versions')).stdout).toMatch(/rolled back\n.*live\n/);
  expect((await site.upload({ n: 'D' }, { keep })).pruned).toEqual(keep === 3 ? [versions.BAD] : []);
  for (const n of ['B', 'A']) {
    await site.rollBack();
    expect(await site.rows()).toEqual({ n });
  }
  await expect(site.rollBack()).rejects.toThrow(/no earlier version/);
});

test('a rollback that loses a race stops, and says what changed', async () => {
  const site = archive('overtaken');
  await site.upload({ n: 'good' }, { keep: 5 });
  const bad = await site.upload({ n: 'bad' }, { keep: 5 });
  let won = null;
  const slow = await pausedAt(site.isCommit, async () => {
    won = await site.update({ m: 1 }, { keep: 5 });
  });
  const { message } = await site.rollBack(undefined, slow).catch((error) => error);
  expect(message).toContain(
    `from version ${bad.version} to version ${won.version}, so nothing was rolled back`,
  );
  expect(await site.rows()).toEqual({ m: 1, n: 'bad' });
});

test('after two empty exports, one rollback brings the last good version back', async () => {
  const site = archive('exports');
  await site.upload({ n: 'good' }, { keep: 2 });
  for (const day of [1, 2])
    await site.upload(await packFile([], { meta: { day } }), { keep: 2, allow: 'empty' });
  await site.rollBack();
  expect(await site.rows()).toEqual({ n: 'good' });
});

test("after a killed upload and another tool's object, a rollback finds what was live last", async () => {
  const site = archive('replaced');
  for (const n of [1, 2]) await site.upload({ n }, { keep: 2 });
  await expect(site.upload({ n: 'never' }, { keep: 2, ...(await killedAt(site.isCommit)) })).rejects.toThrow(
    /403/,
  );
  await fromAnotherTool('replaced', { n: 'tool' });
  await site.rollBack();
  expect(await site.rows()).toEqual({ n: 2 });
  expect((await site.versions()).map(({ rolledBack }) => rolledBack)).toEqual([true, false, false]);
});

test('a rollback that was killed counts for nothing, even once another tool has cut the history off', async () => {
  const site = archive('unrolled');
  for (const n of [1, 2]) await site.upload({ n }, { keep: 5 });
  await expect(site.rollBack(undefined, await killedAt(site.isCommit))).rejects.toThrow(/403/);
  await fromAnotherTool('unrolled', { n: 'tool' });
  await site.rollBack();
  expect(await site.rows()).toEqual({ n: 2 });
});

test.each([{}, { patch: true }, { keep: 1 }])(
  'an upload over updates warns, and a rollback brings them back: %j',
  async (options) => {
    const site = archive(`over-${Object.keys(options)}-`);
    const padding = Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`p${i}`, crypto.randomUUID()]));
    for (const day of [1, 2, 3]) {
      const { warnings } = await site.upload({ ...padding, day }, options);
      expect(warnings.filter((text) => /replaces the updates.*pds rollback/.test(text))).toHaveLength(
        day > 1 ? 1 : 0,
      );
      if (day < 3) await site.update({ edited: day });
      if (day === 2) await compact(site.url, { endpoint });
    }
    // Each rescue takes the place of the last.
    expect(await site.versions()).toHaveLength(2);
    await site.rollBack();
    expect(await site.rows()).toEqual({ ...padding, day: 2, edited: 2 });
  },
);

test('an update makes no more requests with 30 versions than with 3', async () => {
  const requests = [];
  for (const keep of [3, 30]) {
    const site = archive(`many${keep}-`);
    await site.upload({ n: 0 }, { keep });
    for (let n = 1; n <= keep; n++) await site.update({ n }, { keep });
    const proxy = await proxyWith();
    expect((await site.update({ n: -1 }, { keep, endpoint: proxy.endpoint })).pruned).toHaveLength(1);
    expect(await site.versions()).toHaveLength(keep);
    requests.push(proxy.log.length);
  }
  // MinIO ignores the first probe's condition, since there is no object, and so gets a second.
  expect(requests).toEqual(STORE === 'minio' ? [25, 25] : [23, 23]);
});

test('a rollback refuses a version that has lost a file', async () => {
  const site = archive('holed');
  await site.upload(await packFile([['n', 1]], { split: true }), { keep: 2 });
  await site.upload({ n: 2 }, { keep: 2 });
  await objects.delete((await site.keys()).find((key) => key.endsWith('.bin')));
  await expect(site.rollBack()).rejects.toThrow(/has lost some of its bytes, so nothing was changed/);
});

test.each(['bucket-0.2', 'bucket-history1'])(
  'the golden %s lists its versions, takes an update, and rolls back to each',
  async (name) => {
    const read = (path) => readFileSync(join(ROOT, 'test/golden', name, path));
    const site = archive('site');
    for (const key of await site.keys()) await objects.delete(key);
    for (const [key, customMetadata] of Object.entries(JSON.parse(read('metadata.json'))))
      await objects.put(key, read(`objects/${key}`), customMetadata);
    const versions = JSON.parse(read('versions.json'));
    const live = versions.find((one) => one.live);
    // The file has each head's own size, and `versions` gives the archive's.
    for (const one of versions) {
      await using opened = await openArchive(site.url.replace('.pds', `@${one.version}.pds`), { endpoint });
      one.size = (await opened.info()).size;
    }
    const listed = versions.map(({ rows: _, published, ...row }) => (row.live ? row : { ...row, published }));
    expect(await site.versions()).toMatchObject(listed);
    expect(await (await fetch(`${worker.url}/site/name`)).json()).toBe(live.rows.name);

    const { version } = await site.update({ later: 1 }, { keep: 9 });
    expect(await site.rows()).toEqual({ ...live.rows, later: 1 });
    expect((await site.prune({ grace: 0 })).removed.length).toBeGreaterThan(1);
    expect((await site.versions()).map((one) => one.version)).toEqual([
      version,
      ...versions.map((one) => one.version),
    ]);
    for (const one of versions) {
      await site.rollBack(one.version);
      expect([await site.rows(), await site.rows(one.version)]).toEqual([one.rows, one.rows]);
    }
    const last = await site.upload({ n: 0 }, { keep: 1 });
    await site.prune({ keep: 1, grace: 0 });
    expect((await site.keys()).filter((key) => !key.includes('/history-'))).toEqual([
      'site.pds',
      `site@${last.version}.pds`,
    ]);
  },
);
