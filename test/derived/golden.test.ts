// Archives and buckets with indexes, search and amendments, as each version of the manifest stored them.
// manifest1 was written by commit a98cc7c.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openArchive, PDS, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { searchIn } from '../../shared/format/search-settings.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile, ROOT } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';
import { allAnswers, derivedAnswers, goldenAfter, POST_OPTIONS, post } from '../support/posts.ts';

const { archive: inBucket, objects, endpoint } = await startBucket();
const fresh = async (records) => allAnswers(await packFile(records, POST_OPTIONS));
const NEW = post('guide/new', 1);

async function expectWhole(location, records, options) {
  await using archive = await openArchive(location, options);
  expect(await archive.getMany(records.map(({ id }) => id))).toEqual(records);
  expect(await fresh(records)).toMatchObject(await derivedAnswers(archive, false));
  await expect(archive.search('a')).rejects.toThrow('pds compact');
}

describe.each([1, 2])('manifest %i', (version) => {
  const golden = join(ROOT, `test/golden/manifest${version}`);
  // Only the second has a recipe.
  const flags = version === 1 ? { key: 'id:path' } : {};
  const copyOf = (name) => {
    const folder = folderOf();
    cpSync(golden, folder, { recursive: true });
    return join(folder, `${name}.pds`);
  };

  describe.each([
    ['whole', 0],
    ['updated', 2],
    ['dense', 2],
  ])('%s', (name, updates) => {
    const records = goldenAfter(updates);

    test('opens whole', async () => {
      const path = join(golden, `${name}.pds`);
      const manifest = await withTable(path, {}, async (table) => table.manifest);
      expect([manifest.version, searchIn(manifest).state.amended > 0]).toEqual([version, updates > 0]);
      await expectWhole(path, records);
      expect((await pds(['verify', path])).status).toBe(0);
    });

    test('takes an update, and stays as it is if that changes nothing', async () => {
      const path = copyOf(name);
      expect((await update(path, [records[0]], flags)).modified).toBe(false);
      const [{ id }, ...rest] = records;
      expect(await update(path, [NEW], { ...flags, remove: id })).toMatchObject({
        added: 1,
        changed: 0,
        removed: 1,
        keys: records.length,
      });
      expect(await allAnswers(path)).toEqual(await fresh([...rest, NEW]));
      await using archive = await openArchive(path);
      expect(await archive.metadata()).toEqual(updates > 0 ? { a: 1 } : {});
    });

    test('is built again by compact, by pack and by PDS.save', async () => {
      const [compacted, saved] = [copyOf(name), copyOf(name)];
      await pds(['compact', compacted]);
      await using store = await new PDS().open(saved);
      await store.save(saved);
      for (const path of [compacted, saved, await packFile(copyOf(name))])
        expect(await allAnswers(path)).toEqual(await fresh(records));
    });
  });

  test('an index without search is counted apart after an update, and a contested entry keeps its holder', async () => {
    const path = copyOf('contested');
    await update(path, [], { remove: 'b' });
    await using archive = await openArchive(path);
    expect([
      await archive.count(),
      await archive.getMany(['by-slug/s', 'by-slug/t']),
      await archive.metadata(),
    ]).toEqual([2, [{ id: 'c', slug: 's' }, undefined], {}]);
  });

  test('a fixed index keeps its entries', async () => {
    const path = copyOf('fixed');
    const before = await textsOf(path);
    expect(Object.keys(before)).toHaveLength(6);
    await pds(['compact', path]);
    await expect(update(path, [], { remove: 'a' })).rejects.toThrow("can't follow a change");
    expect([await textsOf(path), await textsOf(await packFile(path))]).toEqual([before, before]);
  });

  test('a bucket takes an update, and rolls back through each version', async () => {
    const site = inBucket('site');
    for (const key of await site.keys()) await objects.delete(key);
    for (const [key, metadata] of Object.entries(JSON.parse(readFileSync(join(golden, 'bucket.json')))))
      await objects.put(key, readFileSync(join(golden, 'bucket', key)), metadata);
    await update(site.url, [NEW], { ...flags, endpoint });
    expect(await allAnswers(site.url, { endpoint })).toEqual(await fresh([...goldenAfter(2), NEW]));
    expect((await site.versions())[0].kept).toBe(version === 2);
    for (const updates of [2, 1, 0]) {
      await site.rollBack();
      await expectWhole(site.url, goldenAfter(updates), { endpoint });
    }
  });
});
