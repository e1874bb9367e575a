// --index, when packing and through updates.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openArchive, PDS, pack, update } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { jsonLines, packed, packedFile, textsOf } from '../support/inputs.ts';

const bySlug = { key: 'id', index: 'slug=slug' };
const POSTS = [
  { id: 1, slug: 'a' },
  { id: 2, slug: 'b' },
];
/** Each key with its record's id. */
const idsIn = async (path) =>
  Object.fromEntries(Object.entries(await textsOf(path)).map(([key, text]) => [key, JSON.parse(text).id]));

describe('pack', () => {
  test('a record is stored once, under every index', async () => {
    const cwd = folderOf({
      'a.jsonl': jsonLines([
        { id: 1, slug: 'A', tags: ['x', 'y', 'x'] },
        { id: 2, slug: 'b', tags: [] },
      ]),
    });
    const flags = '--key id --index slug=slug:lower --index by/tag=tags,id --prefix p --json'.split(' ');
    const { stdout, stderr } = await pds(['pack', 'a.jsonl', '-o', 'a.pds', ...flags], { cwd });
    expect(JSON.parse(stdout)).toMatchObject({ keys: 2, distinctValues: 2 });
    expect(stderr).toContain('the index p/by/tag leaves out 1 record, as at a.jsonl:2');
    expect(await idsIn(join(cwd, 'a.pds'))).toEqual({
      'p/1': 1,
      'p/2': 2,
      'p/slug/a': 1,
      'p/slug/b': 2,
      'p/by/tag/x/1': 1,
      'p/by/tag/y/1': 1,
    });
  });

  test.each([
    ['a.jsonl', jsonLines(POSTS), {}],
    ['a.csv', 'Id;Slug\n1;a\n2;b\n', {}],
    ['a.json', JSON.stringify({ all: POSTS }), { records: 'all' }],
  ])('it needs no --key for %s', async (name, text, options) => {
    const { texts } = await packedFile(name, text, { index: ['id=id', 'slug=slug'], ...options });
    expect(Object.keys(texts)).toEqual(['id/1', 'id/2', 'slug/a', 'slug/b']);
  });

  test("a folder's files and rows keep their own keys", async () => {
    const files = { 'posts/a.md': '---\ndate: 2026-03-01\n---\n', 'about.md': '' };
    expect(Object.keys((await packed(files, { content: true, index: 'date=data.date' })).texts)).toEqual([
      'about',
      'date/2026-03-01',
      'posts/a',
    ]);
    const row = '{"key":["k"],"value":{"slug":"a"}}';
    expect(Object.keys((await packedFile('a.jsonl', row, { index: 'slug=slug' })).texts)).toEqual([
      'k',
      'slug/a',
    ]);
  });

  test.each([
    [
      [
        { id: 1, slug: 'a' },
        { id: 2, slug: 'a' },
      ],
      bySlug,
      /slug\/a is given twice, at entries:1 and entries:2; .* add a field that differs/,
    ],
    [POSTS, { key: 'id', index: 'slug=slg' }, /entries:1: the record has no "slg" field for the index slug/],
    [
      [...POSTS, { id: 3, slug: '' }],
      { index: 'slug=slug' },
      /entries:3: the field "slug", for the index slug, is empty/,
    ],
    [[{ id: 'slug', slug: 'a' }], bySlug, /the key slug clashes with slug, the folder of an index/],
    [[{ id: 1, slug: {} }], bySlug, /"slug" is an object/],
    [[{ a: [1, 2], b: [3, 4] }], { index: 'x=a,b' }, /two fields that are arrays/],
    [POSTS, { index: ['x=id', 'x/y=slug'] }, /two indexes share the folder/],
  ])('it refuses %j with %j', async (records, options, message) => {
    await expect(packFile(records, options)).rejects.toThrow(message);
  });

  test.each([
    ['last', { 1: 1, 2: 2, 3: 3, 'slug/c': 1, 'slug/b': 2 }],
    ['first', { 1: 1, 2: 2, 3: 3, 'slug/a': 1, 'slug/b': 3 }],
  ])('a record that loses to the %s leaves no entry', async (onDuplicate, expected) => {
    const records = [{ id: 3, slug: 'b' }, ...POSTS, { id: 1, slug: 'c' }];
    expect(await idsIn(await packFile(records, { ...bySlug, onDuplicate }))).toEqual(expected);
  });

  test('a removed record leaves no entry', async () => {
    expect(await idsIn(await packFile(POSTS, { ...bySlug, remove: ['1'] }))).toEqual({ 2: 2, 'slug/b': 2 });
  });

  test('it follows edits to a folder from unpack', async () => {
    const folder = join(folderOf(), 'out');
    await pds(['unpack', await packFile(POSTS, bySlug), folder]);
    expect(readdirSync(folder)).toEqual(['.pds-unpack.jsonl', '1.json', '2.json']);
    writeFileSync(join(folder, '1.json'), '{"id":1,"slug":"c"}');
    expect(await idsIn(await packFile(folder))).toEqual({ 1: 1, 2: 2, 'slug/b': 2, 'slug/c': 1 });
  });

  test.each([{}, bySlug])("an input's index covers the other inputs too, with %j", async (options) => {
    const inputs = [
      await packFile(POSTS, bySlug),
      join(folderOf({ 'a.jsonl': '{"id":1,"slug":"c"}' }), 'a.jsonl'),
    ];
    const summary = await pack(inputs, join(folderOf(), 'a.pds'), { ...options, onDuplicate: 'last' });
    expect([summary.warnings, await idsIn(summary.output)]).toEqual([
      [],
      { 1: 1, 2: 2, 'slug/b': 2, 'slug/c': 1 },
    ]);
  });

  test.each([
    [{ value: 'id' }, { 1: '1', 2: '2', 'slug/a': '1', 'slug/b': '2' }],
    [
      { onDuplicate: 'collect', pick: 'slug=id' },
      {
        1: '[{"id":1,"slug":"a"}]',
        2: '[{"id":2,"slug":"b"}]',
        'slug/a': '[{"id":1}]',
        'slug/b': '[{"id":2}]',
      },
    ],
  ])(
    'one made with %j is no part of the records, is copied whole, and refuses edits',
    async (options, texts) => {
      const path = await packFile(await packFile(POSTS, { ...bySlug, ...options }), { dense: true });
      await using archive = await openArchive(path);
      expect([await textsOf(path), await archive.count()]).toEqual([texts, 2]);
      await expect(packFile(path, { remove: '1' })).rejects.toThrow("can't follow a change");
      await using store = await new PDS().open(path);
      await expect(store.removeKey('1')).rejects.toThrow("can't follow a change");
      expect(Object.keys(await textsOf(await packFile(path, { remove: ['1', 'slug'] })))).toEqual(['2']);
    },
  );

  test('--on-error skip leaves out a record that no entry can be made of', async () => {
    const options = { ...bySlug, onError: 'skip' };
    const { output, errors } = await pack(
      [...POSTS, { id: 3, slug: {} }],
      join(folderOf(), 'a.pds'),
      options,
    );
    expect((await update(output, [{ id: 4, slug: true }], options)).warnings).toEqual([
      expect.stringContaining('left out 1 item'),
    ]);
    expect([errors, await idsIn(output)]).toEqual([1, { 1: 1, 2: 2, 'slug/a': 1, 'slug/b': 2 }]);
  });

  test('it refuses --plain, two spellings of a column, and two indexes of one name', async () => {
    await expect(packFile(POSTS, { ...bySlug, plain: true })).rejects.toThrow('drop --plain');
    const tables = { 'a.csv': 'id,Slug\n1,a\n', 'b.csv': 'id,slug\n2,b\n' };
    await expect(packed(tables, bySlug, Object.keys(tables))).rejects.toThrow('one spelling');
    const inputs = [
      await packFile([POSTS[0]], bySlug),
      await packFile([POSTS[1]], { key: 'id', index: 'slug=id' }),
    ];
    await expect(packFile(inputs)).rejects.toThrow('different indexes named slug');
    expect(await idsIn(await packFile(inputs, { index: 'slug=slug' }))).toEqual({
      1: 1,
      2: 2,
      'slug/a': 1,
      'slug/b': 2,
    });
  });
});

describe('update', () => {
  test('an entry follows its field, with no flag, and through a repack, new metadata and a compaction', async () => {
    const archive = await packFile(await packFile(POSTS, bySlug), { prefix: 'p', meta: { a: 1 } });
    await update(
      archive,
      [
        { id: 1, slug: 'b' },
        { id: 2, slug: 'a' },
      ],
      { key: 'id', prefix: 'p', meta: { b: 2 } },
    );
    expect((await pds(['compact', archive])).status).toBe(0);
    expect(
      await update(archive, [
        ['1', { id: 1, slug: 'c' }],
        ['9', { id: 9, slug: 'z' }],
      ]),
    ).toMatchObject({ added: 1, changed: 1, removed: 0, keys: 3 });
    await update(archive, [], { remove: 'p/2' });
    expect(await idsIn(archive)).toEqual({ 'p/9': 9, 'p/1': 1, 'p/slug/c': 1, 'p/slug/z': 9 });
    await using opened = await openArchive(archive);
    expect(await opened.metadata()).toEqual({
      b: 2,
    });
  });

  test('the same records again write nothing', async () => {
    expect(await update(await packFile(POSTS, bySlug), POSTS, bySlug)).toMatchObject({
      modified: false,
      warnings: [],
    });
  });

  test("another record's entry is taken only when told, and then stays when the old holder goes", async () => {
    const archive = await packFile(POSTS, bySlug);
    await expect(update(archive, [{ id: 3, slug: 'a' }], bySlug)).rejects.toThrow(
      /entries:1: another record .* slug\/a/,
    );
    await update(archive, [{ id: 3, slug: 'a' }], { ...bySlug, onDuplicate: 'last' });
    await update(archive, [], { remove: '1' });
    expect(await idsIn(archive)).toEqual({ 2: 2, 3: 3, 'slug/a': 3, 'slug/b': 2 });
  });

  test.each(['a', 'z'])('a record whose key becomes a folder has its entry follow, to %s', async (slug) => {
    const archive = await packFile([['blog', { id: 1, slug: 'a' }]], { index: 'slug=slug' });
    await update(archive, [
      ['blog', { id: 1, slug }],
      ['blog/p', { id: 2, slug: 'b' }],
    ]);
    expect(await idsIn(archive)).toEqual({ '["blog",""]': 1, 'blog/p': 2, [`slug/${slug}`]: 1, 'slug/b': 2 });
  });

  test("an entry whose key becomes a folder is still its record's", async () => {
    const options = { key: 'id', index: 'u=u:path' };
    const archive = await packFile([{ id: 1, u: 'docs' }], options);
    await expect(
      update(
        archive,
        [
          { id: 2, u: 'docs' },
          { id: 3, u: 'docs/x' },
        ],
        options,
      ),
    ).rejects.toThrow(/another record/);
  });

  test.each([
    [bySlug, { 'slug/b': 2 }],
    [{ key: 'id' }, {}],
  ])('an input archive brings only its records to one packed with %j', async (options, entries) => {
    const archive = await packFile([{ id: 3, slug: 'c' }], options);
    await update(archive, await packFile(POSTS, bySlug));
    await update(archive, [], { remove: ['1', '3'] });
    expect(await idsIn(archive)).toEqual({ 2: 2, ...entries });
    await expect(update(archive, await packFile(POSTS, { index: 'other=slug' }))).rejects.toThrow(
      /without --key/,
    );
  });

  test('an entry that has lost comes back when its holder goes, and not before', async () => {
    const records = [3, 1, 2].map((id) => ({ id, slug: 'a' }));
    const archive = await packFile(await packFile(records, { ...bySlug, onDuplicate: 'first' }));
    await update(archive, [
      { id: 0, slug: 'a' },
      { id: 1, slug: 'a', more: 1 },
    ]);
    await pds(['compact', archive]);
    expect((await idsIn(archive))['slug/a']).toBe(3);
    await update(archive, [], { remove: ['0', '1', '3'] });
    expect(await idsIn(archive)).toEqual({ 2: 2, 'slug/a': 2 });
  });

  test('a new index covers the records that were there, and names one that it refuses', async () => {
    const archive = await packFile([POSTS[0], { id: 3, slug: true }], { key: 'id' });
    await expect(update(archive, [POSTS[1]], bySlug)).rejects.toThrow('in the value of 3');
    await update(archive, [POSTS[1]], { ...bySlug, remove: '3' });
    expect(await idsIn(archive)).toEqual({ 1: 1, 2: 2, 'slug/a': 1, 'slug/b': 2 });
    await update(archive, [], { remove: 'slug', index: 'slug=id' });
    expect(await idsIn(archive)).toEqual({ 1: 1, 2: 2, 'slug/1': 1, 'slug/2': 2 });
  });

  test("--meta can't bring a note of indexes", async () => {
    const archive = await packFile(POSTS, { key: 'id' });
    await update(archive, [], { meta: { a: 1, 'pds:indexes': 1 } });
    await using opened = await openArchive(archive);
    expect(await opened.metadata()).toEqual({ a: 1 });
  });

  test.each(['by/slug', 'by'])('removing %s ends the index by/slug', async (remove) => {
    const archive = await packFile(POSTS, { key: 'id', index: 'by/slug=slug' });
    await update(archive, [], { remove });
    await update(archive, [{ id: 3, slug: 'c' }], { key: 'id' });
    expect(await idsIn(archive)).toEqual({ 1: 1, 2: 2, 3: 3 });
  });

  test.each([
    [{ ...bySlug, value: 'id' }, [{ id: 3 }], {}, /made with --value/],
    [{ ...bySlug, onDuplicate: 'collect' }, [], { remove: '1' }, /pack everything again/],
    [{ index: 'slug=slug' }, POSTS, { index: 'slug=slug' }, /without --key/],
    [{ index: 'slug=slug' }, POSTS, bySlug, /without --key/],
    [bySlug, POSTS, { key: 'id', value: 'slug' }, /packed without --value/],
    [bySlug, POSTS, { key: 'id', index: 'slug=id' }, /is by slug, not by id/],
    [bySlug, POSTS, { key: 'id', index: 'other=slg' }, /no "slg" field for the index other/],
    [
      bySlug,
      [
        { id: 3, slug: 'c' },
        { id: 4, slug: 'c' },
      ],
      bySlug,
      /add a field that differs/,
    ],
    [bySlug, [['slug/a', 1]], {}, /the folder of an index/],
    [bySlug, [], { remove: 'slug/a' }, /is inside the index slug/],
  ])('packed with %j, it refuses %j with %j', async (packOptions, input, options, message) => {
    const archive = await packFile(POSTS, packOptions);
    const before = readFileSync(archive);
    await expect(update(archive, input, options)).rejects.toThrow(message);
    expect(readFileSync(archive)).toEqual(before);
  });

  test.each([1, 2, 3])('any updates give what packing their result gives, seed %i', async (seed) => {
    const random = randomFrom(seed);
    const options = { key: 'group,id', prefix: 'p', index: ['path=path:path', 'tag=tags,id'] };
    const paths = ['a', 'a/b', 'a/b/c', 'a/d', 'e', 'e/f', 'g', 'h/i', 'h/j', 'k', 'k/l', 'm', null, null];
    let model = new Map();
    const archive = await packFile([], options);
    /** A value and its folder's "" member answer the same reads. */
    const answers = async (path) =>
      Object.fromEntries(
        Object.entries(await textsOf(path)).map(([key, text]) => [
          key.startsWith('[') ? JSON.parse(key).filter(Boolean).join('/') : key,
          text,
        ]),
      );
    let refused = 0;
    for (let step = 0; step < 60; step++) {
      const remove = [[], [], [`p/${random(2)}`], [`p/${random(2)}/${random(8)}`], random(4) ? [] : ['p']][
        random(5)
      ];
      const ids = new Set(Array.from({ length: random(4) }, () => random(8)));
      const records = [...ids].map((id) => ({
        group: id % 2,
        id,
        path: paths[random(paths.length)],
        tags: [...'xyz'].filter(() => random(2)),
      }));
      const next = new Map(
        [...model].filter(([key]) => !remove.some((removed) => `${key}/`.startsWith(`${removed}/`))),
      );
      for (const record of records) next.set(`p/${record.group}/${record.id}`, record);
      const taken = [...next.values()].flatMap(({ path }) => path ?? []);
      const updating = update(archive, records, { key: 'group,id', prefix: 'p', remove });
      if (new Set(taken).size < taken.length) {
        await expect(updating).rejects.toMatchObject({ code: 'duplicate_key' });
        refused++;
      } else {
        await updating;
        model = next;
      }
      const expected = [...model].flatMap(([key, record]) =>
        [
          key,
          ...(record.path ? [`p/path/${record.path}`] : []),
          ...record.tags.map((tag) => `p/tag/${tag}/${record.id}`),
        ].map((one) => [one, JSON.stringify(record)]),
      );
      expect(await answers(archive), `step ${step}`).toEqual(Object.fromEntries(expected));
    }
    expect(refused).toBeGreaterThan(0);
    expect(await pds(['verify', archive])).toMatchObject({ status: 0 });
  });
});
