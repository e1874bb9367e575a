// An index is read by its folder's name, and is no part of the folder above it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { link, openArchive, PDS, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { Numbering } from '../../shared/derived/numbering.ts';
import { encodeKey } from '../../shared/key.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { jsonLines } from '../support/inputs.ts';

const BOOKS = [...'acdez'].map((id, i) => ({ id, email: `${id}@x`, tags: ['t', `u${i}`] }));
const OPTIONS = { key: 'id', index: ['by-email=email', 'by-tag=tags,@key', 'more/ids=id'] };
const IDS = BOOKS.map(({ id }) => id);

describe.each([false, true])('dense %s', (dense) => {
  test('counts, walks and lists give the records alone', async () => {
    await using archive = await openArchive(await packFile(BOOKS, { ...OPTIONS, dense }));
    const keys = async (...args) =>
      (await Array.fromAsync(archive.keys(...args))).map((key) => key.join('/'));
    expect([
      await archive.count(),
      (await archive.info()).keyCount,
      await archive.count([], { from: 'b' }),
    ]).toEqual([5, 5, 4]);
    for (const offset of [0, 1, 2, 4, 5]) {
      expect(await keys([], { offset })).toEqual(IDS.slice(offset));
      expect(await keys([], { offset, reverse: true })).toEqual(IDS.toReversed().slice(offset));
    }
    expect((await archive.list()).entries.map(({ name }) => name)).toEqual(IDS);
    expect([
      await keys([], { prefix: 'by' }),
      await keys('more'),
      await archive.has('more'),
      (await archive.floor('bz')).key,
    ]).toEqual([[], [], false, ['a']]);
    expect([
      await archive.get('by-email/c@x'),
      await archive.count('by-tag'),
      await keys('by-tag/t', { limit: 1 }),
    ]).toEqual([BOOKS[1], 10, ['by-tag/t/a']]);
    expect((await archive.info()).indexes[0]).toEqual({
      folder: ['by-email'],
      fields: ['email'],
      entries: 5,
    });
  });

  test("a record's number stays its rank in the main layer, whatever updates have done around it", async () => {
    const ids = Array.from({ length: 2500 }, (_, i) => `${'amz'[i % 3]}${i}`).sort();
    const recordOf = (id) => ({ id, email: id, name: `name ${id}` });
    const path = await packFile(ids.map(recordOf), {
      key: 'id',
      index: 'by-email=email',
      search: 'name',
      dense,
    });
    await update(path, ['a', 'm', `${ids[1024]}x`, 'zz'].map(recordOf), {
      remove: [ids[0], ids[1024], ids[2000]],
    });
    await withTable(path, {}, async (table) => {
      const [numbering, numbers] = [new Numbering(table), [0, 1, 1023, 1024, 1025, 2000, 2048, 2499]];
      expect(await Promise.all(numbers.map((i) => numbering.mainRank(encodeKey([ids[i]]))))).toEqual(numbers);
      expect([table.manifest.layers, await numbering.gone()]).toEqual([
        [2500, 4],
        [0, 1024, 2000],
      ]);
    });
  });
});

test('ls, dump and diff leave an index out, and info names it', async () => {
  const [path, bare] = [await packFile(BOOKS, OPTIONS), await packFile(BOOKS, { key: 'id' })];
  const printed = async (...args) => (await pds(args)).stdout;
  expect([await printed('ls', path), await printed('dump', path), await printed('diff', path, bare)]).toEqual(
    [await printed('ls', bare), await printed('dump', bare), ''],
  );
  expect(await printed('ls', path, 'by-email')).toContain('c@x');
  expect(await printed('info', path)).toContain('The index by-tag, by tags, @key, has 10 keys.');
});

test('the ready-made app serves an index by its name, and the explorer links to it', async () => {
  await using worker = await startWorker();
  await worker.put('books.pds', readFileSync(await packFile(BOOKS, OPTIONS)));
  const textAt = async (path) => (await fetch(`${worker.url}/books/${path}`)).text();
  expect(JSON.parse(await textAt('by-email/c@x'))).toEqual(BOOKS[1]);
  expect(JSON.parse(await textAt('?list')).entries.map(({ name }) => name)).toEqual(IDS);
  const [, href] = /Index <a href="([^"]*)">by-email</.exec(await textAt('?view'));
  expect(await (await fetch(new URL(href, `${worker.url}/books/`))).text()).toContain('c@x');
});

test('a record that pack --remove or PDS.removeKey takes out is gone from its index', async () => {
  const cwd = folderOf({ 'u.jsonl': jsonLines(BOOKS) });
  await pds('pack u.jsonl --key id --index by-email=email -o u.pds'.split(' '), { cwd });
  await pds('pack u.pds --remove a -o u.pds'.split(' '), { cwd });
  await using store = await new PDS().open(join(cwd, 'u.pds'));
  await store.removeKey('c');
  await expect(store.removeKey('by-email/d@x')).rejects.toThrow('inside the index');
  await expect(store.addKey('by-email/new', 1)).rejects.toThrow('the folder of an index');
  expect(Object.keys(await store.getKeys())).toEqual(['d', 'e', 'z']);
  expect((await store.save(join(cwd, 'u.pds'))).warnings).toEqual([]);
  await using archive = await openArchive(join(cwd, 'u.pds'));
  expect(await archive.getMany(['by-email/a@x', 'by-email/c@x', 'by-email/d@x'])).toEqual([
    undefined,
    undefined,
    BOOKS[2],
  ]);
});

test('link stops at a shard that has an index, and rows makes none', async () => {
  const shards = [await packFile(BOOKS, OPTIONS), await packFile([['zz', 1]])];
  await expect(link(shards, join(folderOf(), 'a.pds'))).rejects.toThrow(
    /has the index by-email.* without --index/,
  );
  const cwd = folderOf({ 'u.jsonl': jsonLines(BOOKS) });
  expect((await pds('rows u.jsonl --key id --index e=email'.split(' '), { cwd })).stderr).toContain(
    'takes no --index',
  );
});

test.each([0, 300])(
  'a record is found in its own folder once an update has made it one, beside %i others',
  async (length) => {
    const others = Array.from({ length }, (_, i) => [`other/${i}`, { name: `filler number ${i}` }]);
    const path = await packFile([['guide', { name: 'tea' }], ...others], { search: 'name' });
    await update(path, [['guide/brew', { name: 'tea' }]]);
    await using archive = await openArchive(path);
    expect(
      (await archive.search('tea', { folder: 'guide' })).results.map(({ key }) => key.join('/')).sort(),
    ).toEqual(['guide', 'guide/brew']);
  },
);
