// Both directions, against python-pds 0.1.1 as PyPI has it. `npm run test:python` installs it.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openArchive, pack, update } from '../../packer/index.ts';
import { users } from '../../scripts/support/data.ts';
import { pds, run } from '../support/cli.ts';
import { contentsOf, FIXTURES, folderOf, packFile, ROOT } from '../support/files.ts';

async function python(request) {
  const args = [join(import.meta.dirname, 'published.py')];
  return JSON.parse(await run(join(ROOT, 'out/python/bin/python'), args, { input: JSON.stringify(request) }));
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const newPath = () => join(folderOf(), 'a.pds');
/** Each text is as Python writes it, so it must come back letter for letter. Two keys share one value. */
const ROWS = [
  ...Array.from(users(3000, 3), ({ key, json }) => [key, json]),
  ...FIXTURES.find(({ name }) => name === 'awkward').rows.map(({ key, text }) => [key, text]),
  ...['one', 'two'].map((name) => [['twins', name], '{"same":"value"}']),
];
const ENTRIES = ROWS.map(([key, json]) => ({ key, json }));
const META = { title: 'Café' };
const PEOPLE = Array.from({ length: 2000 }, (_, i) => ({
  id: `u${i}`,
  email: `u${i}@x`,
  name: `Person ${i}`,
  note: 'tea',
}));
const DERIVED = { key: 'id', index: 'by-email=email', search: 'name,note' };

describe.each(['none', 'zstd_no_dict', 'zstd_dict'])('in the mode %s', (mode) => {
  test.each([false, true])('it reads ours, with plain %s', async (plain) => {
    const summary = await pack(ENTRIES, newPath(), { mode, plain, meta: META });
    const { rows, metadata } = await python({ open: summary.output });
    expect([summary.mode, metadata, sorted(rows)]).toEqual([mode, META, sorted(ROWS)]);
    expect((await python({ open: await packFile([], { mode, plain }) })).rows).toEqual([]);
  });

  test('we read its', async () => {
    const [save, empty] = [newPath(), newPath()];
    await python({ mode, add: ROWS, metadata: META, save });
    await using archive = await openArchive(save);
    expect([(await archive.info()).mode, await archive.metadata(), sorted(await contentsOf(save))]).toEqual([
      mode,
      META,
      sorted(ROWS),
    ]);
    expect((await pds(['verify', save])).status).toBe(0);
    await python({ mode, save: empty });
    expect(await contentsOf(empty)).toEqual([]);
  });

  // It can't save over the file that it has open, even one of its own.
  test('it edits ours, and we read and update that', async () => {
    const open = await packFile(ENTRIES, { mode, meta: META });
    const save = newPath();
    const add = [
      [['new', 'é'], '[1.5]'],
      [ROWS[1][0], '"changed"'],
    ];
    await python({ open, mode, remove: [ROWS[0][0], ['twins', 'one']], add, save });
    const expected = [...ROWS.slice(2).filter(([key]) => `${key}` !== 'twins,one'), ...add];
    expect(sorted(await contentsOf(save))).toEqual(sorted(expected));
    await pack(save, save);
    await update(save, [['later', 1]]);
    expect(sorted(await contentsOf(save))).toEqual(sorted([...expected, [['later'], '1']]));
  });

  test('with an index and search, it reads the records and the index', async () => {
    const rows = new Map(
      (await python({ open: await packFile(PEOPLE, { mode, ...DERIVED }) })).rows.map(([key, text]) => [
        key.join('/'),
        text,
      ]),
    );
    for (const person of PEOPLE)
      expect([rows.get(person.id), rows.get(`by-email/${person.email}`)]).toEqual(
        Array(2).fill(JSON.stringify(person)),
      );
  });

  test('after it has edited those, neither gives an old result, and compact mends both', async () => {
    const [open, path] = [await packFile(PEOPLE, { mode, ...DERIVED, meta: META }), newPath()];
    const added = { id: 'new', email: 'new@x', name: 'Zebra' };
    const { metadata } = await python({
      open,
      mode,
      remove: [['u7']],
      add: [[['new'], JSON.stringify(added)]],
      save: path,
    });
    await using edited = await openArchive(path);
    expect(await edited.getMany(['u7', 'u8', 'new'])).toEqual([undefined, PEOPLE[8], added]);
    expect([metadata, await edited.count(), (await Array.fromAsync(edited.keys())).length]).toEqual([
      META,
      PEOPLE.length,
      PEOPLE.length,
    ]);
    for (const ask of [
      () => edited.search('person'),
      () => edited.get('by-email/u7@x'),
      () => edited.count('by-email'),
    ])
      await expect(ask()).rejects.toThrow('pds compact');
    await pds(['compact', path]);
    await expect(update(path, [added], { key: 'email' })).rejects.toThrow('packed with --key id');
    await using mended = await openArchive(path);
    expect(await mended.getMany(['by-email/u7@x', 'by-email/new@x'])).toEqual([undefined, added]);
    expect([(await mended.search('zebra')).total, (await mended.search('person')).total]).toEqual([
      1,
      PEOPLE.length - 1,
    ]);
  });
});

test.each([{ dense: true }, { split: true }])('it refuses an archive with %j', async (options) => {
  await expect(python({ open: await packFile(ENTRIES, options) })).rejects.toThrow(/OSError|ValueError/);
});
