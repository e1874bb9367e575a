// --records, --value, --columns, the key modifiers, --on-duplicate collect and --format kv.
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { describe, expect, test } from 'vitest';
import { pack, update } from '../../packer/index.ts';
import { cities } from '../../scripts/support/data.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { packed, packedFile, SAMPLES, textsOf } from '../support/inputs.ts';

const textsFrom = async (name, text, options) => (await packedFile(name, text, options)).texts;

describe('--records', () => {
  const two = { 1: '{"id":1}', 2: '{"id":2,"x":1.50}' };
  test.each([
    ['a.json', '{"before":{"items":[0]},"data":{"n":[],"items":[{"id":1}, {"id":2, "x":1.50}]},"after":1}'],
    ['a.json', '{"data.items":[{"id":1},{"id":2,"x":1.50}],"data":3}'],
    ['a.json', '[{"data":{"items":[{"id":1}]}},{"data":{"items":[{"id":2,"x":1.50}]}}]'],
    [
      'a.jsonl',
      '{"data":{"items":[{"id":1}]}}\n{"data":{"items":[]}}\n{"data":{"items":[{"id":2,"x":1.50}]}}\n',
    ],
  ])('finds them in %s of %s', async (name, text) => {
    expect(await textsFrom(name, text, { records: 'data.items', key: 'id' })).toEqual(two);
  });

  test.each([
    [
      '{"data":{"rows":[]}}',
      /a\.json:1:1: the document has no "data.items" for --records; it has "data", "data.rows"/,
    ],
    ['{"data":{"items":\n{}}}', /a\.json:2:1: --records names "data.items", which is an object/],
    ['{"data":{"items":[\n{"id":1},\n{"name":2}]}}', /a\.json:3:1: the record has no "id"/],
    ['{"data":{"items":[]},\n"x":[[1,]]}', /a\.json:2:9: expected a value/],
    ['{"data":{"items":[{"id":1}]}', /found the end of the text/],
    [' ', /the file is empty/],
  ])('refuses %s', async (text, message) => {
    await expect(textsFrom('a.json', text, { records: 'data.items', key: 'id' })).rejects.toThrow(message);
  });

  test('steps over a member that is larger than any one value may be held', { tags: 'large' }, async () => {
    const cwd = folderOf();
    const args = [CLI, 'pack', '-', '--format', 'json', '--records', 'a', '--key', 'id', '-o', 'a.pds'];
    const { child, done } = start(process.execPath, args, { cwd, input: null });
    const part = Buffer.from(`"${'x'.repeat(2 ** 20)}",`);
    child.stdin.write('{"skipped":{"deep":[');
    for (let i = 0; i < 520; i++) child.stdin.write(part);
    child.stdin.end('0]},"a":[{"id":1}]}');
    expect(await done).toMatchObject({ status: 0 });
    expect(await textsOf(join(cwd, 'a.pds'))).toEqual({ 1: '{"id":1}' });
  });
});

describe('the key modifiers', () => {
  test.each([
    ['a:path', '"/x/y/"', 'x/y'],
    ['a:path', '"/"', '[""]'],
    ['a:path', '"x//y"', '["x","","y"]'],
    ['a:lower', '"CAFE\\u0301"', 'café'],
    ['a:pad5', '42', '00042'],
    ['a:pad21', '"12345678901234567891"', '012345678901234567891'],
    ['a:lower:path', '"/A/B"', 'a/b'],
    ['a:path:pad2', '"3/4"', '03/04'],
    ['a.b:lower', '{"b":"X"}', 'x'],
  ])('%s makes of %s the key %s', async (key, json, expected) => {
    expect(Object.keys(await textsFrom('a.jsonl', `{"a":${json}}`, { key }))).toEqual([expected]);
  });

  test('a field that really has such a name wins', async () => {
    expect(Object.keys(await textsFrom('a.jsonl', '{"a":"X","a:lower":"Y"}', { key: 'a:lower' }))).toEqual([
      'Y',
    ]);
    expect(Object.keys(await textsFrom('a.csv', 'a,a:path\nX,Y/Z\n', { key: 'a:path:lower' }))).toEqual([
      '["y/z"]',
    ]);
    expect(Object.keys(await textsFrom('a.csv', 'Name,n\nX,1\n', { key: 'name:lower' }))).toEqual(['x']);
  });

  test.each(['1234', '-1', '1.5', '"x"', '""'])(
    ':pad3 refuses %s, which would sort wrongly',
    async (json) => {
      await expect(textsFrom('a.jsonl', `{"a":${json}}`, { key: 'a:pad3' })).rejects.toThrow(
        /a\.jsonl:1: .* up to 3 digits/,
      );
    },
  );

  test('a blank cell is no key, whatever its modifiers', async () => {
    await expect(textsFrom('a.csv', 'a,b\n,1\n', { key: 'a:path' })).rejects.toThrow(
      'the key column "a" is empty',
    );
  });
});

test('--value stores one field as written', async () => {
  const lines = '{"id":1,"a":{"b":1.50},"x":NaN}\n{"id":2,"a":{"b":null}}';
  expect(await packedFile('a.jsonl', lines, { key: 'id', value: 'a.b' })).toMatchObject({
    texts: { 1: '1.50', 2: 'null' },
    warnings: [],
  });
  await expect(textsFrom('a.jsonl', lines, { key: 'id', value: 'x' })).rejects.toThrow(
    /a\.jsonl:2: the record has no "x" field for --value/,
  );
  expect((await packed({ 'a.md': '---\nt: 1\n---\n' }, { content: true, value: 'data' })).texts).toEqual({
    a: '{"t":1}',
  });
  const [old, more] = [await packFile([['a', '/x']]), join(folderOf({ 'b.csv': 'from,to\nb,/y' }), 'b.csv')];
  expect(await textsOf(await packFile([old, more], { key: 'from', value: 'to' }))).toEqual({
    a: '"/x"',
    b: '"/y"',
  });
});

describe('--columns', () => {
  const options = { columns: 'from,to', key: 'from', value: 'to' };
  test.each([
    ['a.csv', 'a,b\nc,d;e\n'],
    ['a.csv', '\na;b\nc;"d;e"'],
    ['a.csv', 'sep=|\na|b\nc|d;e\n'],
    ['a.csv', 'a, b\nc, "d;e"\n'],
    ['a.tsv', 'a\tb\nc\td;e\n'],
    ['a.csv', 'from,to\na,b\nc,d;e\n'],
  ])('reads every row of %s with %j', async (name, text) => {
    expect(await textsFrom(name, text, options)).toEqual({ a: '"b"', c: '"d;e"' });
  });

  test.each([
    ['a,b\nc,d,e\n', /a\.csv:2: the row has 3 cells, but --columns names 2/],
    ['1,5;a\n2,5;b\n', /either of ",", ";" between them; pass one as --delimiter/],
  ])('refuses %j', async (text, message) => {
    await expect(textsFrom('a.csv', text, options)).rejects.toThrow(message);
  });
});

describe('--on-duplicate collect', () => {
  test('every key holds an array, in the order of input', async () => {
    const rows = [
      [['b'], 1],
      [['a', ''], 2],
      [['a'], 3],
      [['a', 'x'], [4]],
      [['a', ''], 5],
      [['b'], 1],
      [['a'], 6],
    ];
    expect(await textsOf(await packFile(rows, { onDuplicate: 'collect' }))).toEqual({
      '["a",""]': '[2,3,5,6]',
      'a/x': '[[4]]',
      b: '[1,1]',
    });
  });

  test('the cities gather by country', { tags: 'large' }, async () => {
    const records = Array.from(cities(), ({ json }) => JSON.parse(json));
    const texts = await textsOf(
      await packFile(records, { key: 'country', onDuplicate: 'collect', level: 1 }),
    );
    const groups = Object.entries(Object.groupBy(records, ({ country }) => country));
    expect(texts).toEqual(
      Object.fromEntries(groups.map(([country, group]) => [country, JSON.stringify(group)])),
    );
  });
});

describe('--format kv', () => {
  const kv = { format: 'kv' };
  test('JSON text is stored as JSON, and other text as a string', async () => {
    const values = [
      '{ "n": 1.50 }',
      '12',
      '"quoted"',
      'null',
      'plain',
      '007',
      'NaN',
      '[NaN]',
      '{',
      '',
      '1 2',
    ];
    const pairs = values.map((value, i) => ({ key: `k/${i.toString(16)}`, value }));
    const { texts, warnings } = await packedFile('a.json', JSON.stringify(pairs), kv);
    expect([Object.keys(texts)[0], warnings]).toEqual(['["k/0"]', []]);
    expect(Object.values(texts)).toEqual([
      '{"n":1.50}',
      '12',
      '"quoted"',
      'null',
      ...values.slice(4).map((value) => JSON.stringify(value)),
    ]);
  });

  test('base64 is decoded', async () => {
    const pairs = [
      { key: 'a', value: btoa('[1]'), base64: true, expiration_ttl: 60 },
      { key: 'b', value: '/w==', base64: true, metadata: null },
      { key: 'c', value: 'abcd', base64: false, metadata: { x: 1 } },
    ];
    expect(
      await packedFile('a.json', JSON.stringify(pairs), { ...kv, allow: ['expiry', 'kv-metadata'] }),
    ).toMatchObject({
      texts: { a: '[1]', b: '{"type":"application/octet-stream","base64":"/w=="}', c: '"abcd"' },
    });
  });

  test.each(['{"a":{"value":"[1]"},"b":{"value":null}}', '{"a":"[1]","b":null}'])(
    'it takes %s, from bulk get',
    async (text) => {
      expect(await packedFile('a.json', text, kv)).toMatchObject({
        keys: 1,
        texts: { a: '[1]' },
      });
    },
  );

  test.each([
    ['[\n{"name":"a"}]', /a\.json:2:1: .* has "name"; `wrangler kv bulk get`/],
    ['[{"key":1,"value":"a"}]', /is an array of \{"key"/],
    ['[{"key":"a","value":"?!","base64":true}]', /"a" is not base64/],
    ['"a"', /is an array of/],
  ])('it refuses %s', async (text, message) => {
    await expect(packedFile('a.json', text, kv)).rejects.toThrow(message);
  });
});

test.each([
  ['a.json', '{"type":"FeatureCollection","features":[{"id":1}]}', ['--key', 'id'], '--records features'],
  ['a.json', '{"errors":[{}],"data":{"items":[{"id":1}]}}', ['--key', 'id'], '--records data.items'],
  ['a.json', '[{"results":[{"id":1}],"success":true}]', [], '--records results'],
  [
    'a.geojson',
    '{"features":[{"p":{"ISO":1}}]}',
    ['--records', 'features', '--key', 'iso'],
    'did you mean "p.ISO"?',
  ],
  ['a.json', '{"data":{"n":1,"items":[]}}', ['--records', 'data'], 'it has "data.n", "data.items"'],
  ['a.json', '[{"key":"a","value":"b"}]', [], '--format kv'],
  ['a.json', '[{"key":"a","value":"b","metadata":{}}]', [], '--format kv'],
  ['a.csv', '/a,/b\n/c,/d\n', ['--key', 'from'], '--columns'],
  ['a.csv', '/a,/b\n/c,/d\n', [], '--columns'],
  ['a.jsonl', '{"id":1}\n{"id":1}', ['--key', 'id'], '--on-duplicate collect'],
  ['a.jsonl', '{"id":1}', ['--key', 'id:upper'], ':path, :url, :ip, :lower, :fold, :number, :int and :padN'],
  ['a.jsonl', '{"id":1}', ['--index', 'id'], '--index by-slug=slug'],
  ['a.jsonl', '{"id":1}', ['--files', '--key', 'id'], '--key is for files that are read as data'],
  ['a.json', '[]', ['--format', 'kv', '--key', 'id'], '--format kv has keys of its own'],
])('for %s of %j with %j, the error names %s', async (name, text, flags, advice) => {
  expect(
    await pds(['pack', name, ...flags, '-o', 'a.pds'], { cwd: folderOf({ [name]: text }) }),
  ).toMatchObject({ status: 2, stderr: expect.stringContaining(advice) });
});

test.each([
  ['a/b', '["a/b"]'],
  ['/c/d', 'c/d'],
])('get %s points to the key %s', async (typed, key) => {
  const { output } = await packedFile('a.jsonl', '{"key":["a/b"],"value":1}\n{"key":["c","d"],"value":2}');
  expect(await pds(['get', output, typed])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`did you mean ${key}?`),
  });
});

test("the library takes a database's rows as records", async () => {
  using database = new DatabaseSync(':memory:');
  database.exec("CREATE TABLE t (id, name); INSERT INTO t VALUES (1, 'A'), (2, NULL)");
  const summary = await pack(database.prepare('SELECT * FROM t').iterate(), join(folderOf(), 'a.pds'), {
    key: 'id',
    index: { name: 'name:lower' },
  });
  expect(await textsOf(summary.output)).toEqual({
    1: '{"id":1,"name":"A"}',
    2: '{"id":2,"name":null}',
    'name/a': '{"id":1,"name":"A"}',
  });
  expect(summary.warnings).toEqual([expect.stringMatching(/leaves out 1 record, as at entries:2/)]);
});

test.each(Object.entries(SAMPLES))('update takes %s as pack does', async (_, [name, text, options]) => {
  const archive = await packFile([]);
  await update(archive, join(folderOf({ [name]: text }), name), options);
  expect(await textsOf(archive)).toEqual(await textsFrom(name, text, options));
});
