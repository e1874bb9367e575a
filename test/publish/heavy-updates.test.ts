// An update is a patch or a whole new file, whichever is less work.
import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openArchive, pack, update } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { folderOf, packFile } from '../support/files.ts';

const COUNT = 120_000;
const packed = await packFile(users(COUNT), { dense: true, level: 1 });
const changedEvery = (step) => Array.from({ length: COUNT / step }, (_, i) => user(i * step, 1));

async function updated(rows, options) {
  const path = join(folderOf({}), 'users.pds');
  copyFileSync(packed, path);
  const summary = await update(path, rows, options);
  await using archive = await openArchive(path);
  const [{ key }, count] = [user(0), await archive.count()];
  const first = new TextDecoder().decode(await archive.getBytes(key));
  return { ...summary, count, first, isPatched: existsSync(`${path}.parts`) };
}

test('changes in nearly every leaf make one whole file, with no waste', async () => {
  expect(await updated(changedEvery(100))).toMatchObject({
    changed: COUNT / 100,
    count: COUNT,
    first: user(0, 1).json,
    isPatched: false,
    deadBytes: 0,
  });
});

test('a whole export with few changes makes a small patch, and one with none makes nothing', async () => {
  const rows = [...users(COUNT)];
  expect(await updated(rows)).toMatchObject({ modified: false, bytesSent: 0, isPatched: false });
  const summary = await updated(rows.with(0, user(0, 1)).with(7, user(7, 1)));
  expect(summary).toMatchObject({ changed: 2, count: COUNT, first: user(0, 1).json, isPatched: true });
  expect(summary.bytesSent).toBeLessThan(summary.size / 20);
});

test('a folder that is removed and given again keeps the records that are as they were', async () => {
  const rows = [...users(COUNT)].slice(0, -1);
  expect(await updated(rows, { remove: [user(0).key[0]] })).toMatchObject({ removed: 1, count: COUNT - 1 });
});

test('a large update is refused too, where a fixed index could not follow it', async () => {
  const rows = (text) => Array.from({ length: 6000 }, (_, id) => ({ id, group: `g${id}`, text }));
  const path = join(folderOf({}), 'fixed.pds');
  await pack(rows('old'), path, { key: 'id', value: 'text', index: 'by=group', dense: true });
  await expect(update(path, rows('new'))).rejects.toThrow(/its entries can't follow a change/);
});

test("a whole export keeps the empty name of a new folder's own value", async () => {
  const rows = Array.from({ length: 6000 }, (_, i) => [[`k${i}`], i]);
  const path = join(folderOf({}), 'a.pds');
  await pack(rows, path);
  await update(path, [...rows, [['z', ''], 1]]);
  await using archive = await openArchive(path);
  expect((await archive.keys([], { from: 'z' }).next()).value).toEqual(['z', '']);
});
