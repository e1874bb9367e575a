import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import zstd from 'zstd-napi';
import { InputError, openArchive, pack } from '../../packer/index.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, FIXTURES, folderOf, packBytes, packFile } from '../support/files.ts';

const fileOf = (name, content) => join(folderOf({ [name]: content }), name);
const packed = async (name, content, options) => contentsOf(await packFile(fileOf(name, content), options));
const latin1 = (text) => Buffer.from(text, 'latin1');

describe('digits are kept as written', () => {
  const value = '{"id":12345678901234567891,"x":1.0}';
  test.each([
    ['a.jsonl', `{"key":["k"],"value":${value}}`, {}, 'k'],
    ['a.jsonl', value, { key: 'id' }, '12345678901234567891'],
    ['a.json', `[ ${value.replaceAll(':', ' : ')} ]`, { key: 'x' }, '1.0'],
    ['a.json', `{"k": ${value}}`, {}, 'k'],
    ['k.json', value, { depth: 0 }, 'k'],
    ['a.csv', 'id,x\n12345678901234567891,1.0\n', { key: 'x', numbers: 'id,x' }, '1.0'],
  ])('in %s with %j %j', async (name, content, options, key) => {
    const path = await packFile(fileOf(name, content), options);
    expect((await pds(['get', path, key])).stdout).toBe(`${value}\n`);
    expect((await pds(['dump', path])).stdout).toBe(`{"key":["${key}"],"value":${value}}\n`);
  });
});

const CLEAN = {
  'a.json': '[\n{"id":"1","name":"Zoë"},\n{"id":"2","name":"a,\\"b\\""}\n]\n',
  'a.jsonl': '{"id":"1","name":"Zoë"}\n{"id":"2","name":"a,\\"b\\""}\n',
  'a.csv': 'id,name\n1,Zoë\n2,"a,""b"""\n',
  'a.tsv': 'id\tname\n1\tZoë\n2\ta,"b"\n',
};
const SAVED = {
  'with a BOM': (text) => `\ufeff${text}`,
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'with blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  'with no last newline': (text) => text.trimEnd(),
  'as UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'as UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
};

describe.each(Object.entries(CLEAN))('%s', async (name, text) => {
  const clean = await packBytes(fileOf(name, text), { key: 'id' });
  test('has the records that JSON Lines gives', async () =>
    expect(await contentsOf(clean)).toEqual(
      await contentsOf(await packBytes(fileOf('a.jsonl', CLEAN['a.jsonl']), { key: 'id' })),
    ));

  const expectClean = async (path, options) =>
    expect(await packBytes(path, { key: 'id', ...options })).toEqual(clean);

  test.each(Object.entries(SAVED))('%s gives the same archive', (_, save) =>
    expectClean(fileOf(name, save(text))),
  );

  test('in capitals, .gz and .zst gives the same archive', async () => {
    await expectClean(fileOf(name.toUpperCase(), text));
    await expectClean(fileOf(`${name}.gz`, gzipSync(text)));
    await expectClean(fileOf(`${name}.zst`, zstd.compress(Buffer.from(text))));
  });

  test('cut short inside its compression is refused', async () => {
    await expect(packed(`${name}.gz`, gzipSync(text).subarray(0, -12), { key: 'id' })).rejects.toThrow(
      InputError,
    );
    await expect(
      packed(`${name}.zst`, zstd.compress(Buffer.from(text)).subarray(0, -3), { key: 'id' }),
    ).rejects.toThrow(InputError);
  });

  test('as Windows-1252 names the cause and the place, and reads with --encoding', async () => {
    const path = fileOf(name, latin1(text));
    await expect(packFile(path, { key: 'id' })).rejects.toThrow(/a\.\w+:[12]\b.*UTF-8.*--encoding/s);
    await expectClean(path, { encoding: 'windows-1252' });
  });
});

test.each([
  ['a.jsonl', ''],
  ['a.json', '[]'],
  ['a.csv', 'id,name\n'],
])('%s with no records earns a warning', async (name, text) => {
  const path = fileOf(name, text);
  expect((await pack(path, `${path}.pds`, { key: 'id' })).warnings).toEqual([`${path} holds no keys`]);
});

test.each([['a.csv', 'id,n\n2 ,a\n', { key: 'id' }, /a.csv:2.*"2 " keeps the spaces/]])(
  '%s of %j with %j earns a warning',
  async (name, text, options, warning) => {
    const path = fileOf(name, text);
    expect((await pack(path, `${path}.pds`, options)).warnings).toEqual([expect.stringMatching(warning)]);
  },
);

test('an input that is not an archive is never written over', async () => {
  const path = fileOf('a.csv', 'id\n1\n');
  await expect(pack(path, path, { key: 'id' })).rejects.toThrow(/written over this input/);
  expect(readFileSync(path, 'utf8')).toBe('id\n1\n');
});

describe('CSV', () => {
  const one = [[['1'], '{"id":"1","name":"a"}']];

  test.each(['id;name\n1;a\n', 'sep=;\nid;name\n1;a\n', 'id|name\n1|a\n', '"id","name"\n"1","a"\n,\n'])(
    '%j is read',
    async (text) => {
      expect(await packed('a.csv', text, { key: 'id' })).toEqual(one);
    },
  );

  test('--skip-rows passes over a title', async () => {
    const text = 'Staff list,2026\nid,name\n1,a\n';
    await expect(packed('a.csv', text, { key: 'id' })).rejects.toThrow(/--skip-rows 1/);
    expect(await packed('a.csv', text, { key: 'id', skipRows: 1 })).toEqual(one);
  });

  test('cells stay strings unless named', async () => {
    const rows = await packed('a.csv', 'id,zip,n,j\n1,007,2.50,"{""a"": [1]}"\n', {
      key: 'id',
      numbers: 'n',
      jsonColumns: 'j',
    });
    expect(rows).toEqual([[['1'], '{"id":"1","zip":"007","n":2.50,"j":{"a":[1]}}']]);
  });

  test("Windows-1252's own characters are decoded", async () => {
    expect(await packed('a.csv', latin1('id\n\x80\x93\n'), { key: 'id', encoding: 'windows-1252' })).toEqual([
      [['€“'], '{"id":"€“"}'],
    ]);
  });

  test.each([
    ['id,n\n1,2,3\n', {}, /a.csv:2/],
    ['id,n\n1\n', {}, /a.csv:2/],
    ['id,n\n1,"open\n2,b\n', {}, /a.csv:2.*not valid CSV/],
    ['id,id\n1,2\n', {}, /"id"/],
    ['id,n\n1,"1,500"\n', { numbers: 'n' }, /a.csv:2.*"1,500"/],
    ['id,n\n1,2\n', { numbers: 'm' }, /"m"/],
  ])('%j is refused', (text, options, message) =>
    expect(packed('a.csv', text, { key: 'id', ...options })).rejects.toThrow(message),
  );
});

describe('JSON', () => {
  test('an object splits down to --depth', async () => {
    expect(await packed('a.json', '{"a":{"b":{"c":1},"e":{}},"f":[2],"g":{}}', { depth: 2 })).toEqual([
      [['a', 'b'], '{"c":1}'],
      [['a', 'e'], '{}'],
      [['f'], '[2]'],
      [['g'], '{}'],
    ]);
  });

  test('--key takes several fields, and dotted ones', async () => {
    const record = '{"loc":{"cc":"JP"},"id":7}';
    expect(await packed('a.json', `[${record}]`, { key: 'loc.cc,id', prefix: 'x/y' })).toEqual([
      [['x', 'y', 'JP', '7'], record],
    ]);
  });

  test('a document is streamed: values that straddle its chunks are whole', async () => {
    const records = Array.from({ length: 40_000 }, (_, id) => ({
      id,
      text: 'é😀"'.repeat(id % 30),
      n: id * 1e-3,
    }));
    await using archive = await openArchive(
      await packFile(fileOf('a.json', JSON.stringify(records, null, 1)), { key: 'id' }),
    );
    expect(await archive.getMany(records.map(({ id }) => [String(id)]))).toEqual(records);
  });

  test('NaN is kept with a warning, or replaced', async () => {
    const input = fileOf('a.json', '{"a":[NaN,-Infinity,"NaN"]}');
    const { output, warnings } = await pack(input, `${input}.pds`);
    expect(warnings).toEqual([expect.stringContaining('--nan null')]);
    expect(await contentsOf(output)).toEqual([[['a'], '[NaN,-Infinity,"NaN"]']]);
    expect((await pds(['verify', output])).stderr).toContain('NaN');
    expect(await contentsOf(await packFile(input, { nan: 'null' }))).toEqual([[['a'], '[null,null,"NaN"]']]);
  });

  test.each([
    ['a syntax error', '{"id":80000,}', /rows.jsonl:80000:13/],
    ['a record without its key', '{"name":"x"}', /rows.jsonl:80000.*no "id" field/],
    ['a key given twice', '{"id":3}', /rows.jsonl:3 and .*rows.jsonl:80000/],
  ])('%s on line 80,000 exits 2 and leaves the old output', async (_, last, message) => {
    const lines = Array.from({ length: 79_999 }, (_, i) => `{"id":${i + 1}}\n`).join('');
    const cwd = folderOf({ 'rows.jsonl': lines + last, 'out.pds': 'old' });
    const { status, stderr } = await pds(['pack', 'rows.jsonl', '--key', 'id', '-o', 'out.pds'], { cwd });
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
    expect(readFileSync(join(cwd, 'out.pds'), 'utf8')).toBe('old');
  });

  test.each(['first', 'last'])('--on-duplicate %s', async (onDuplicate) => {
    expect(await packed('a.json', '{"a":"first","a":"between","a":"last"}', { onDuplicate })).toEqual([
      [['a'], `"${onDuplicate}"`],
    ]);
  });
});

describe('a folder', () => {
  test('skips and counts what is not content', async () => {
    const folder = folderOf({
      'a.json': '1',
      'b/C.JSON': '\ufeff{ "x": 2 }\r\n',
      '.DS_Store': 'x',
      'b/note.txt': 'x',
    });
    symlinkSync(folder, join(folder, 'b/loop'));
    const output = join(folder, 'out.json');
    await pack(folder, output);
    expect(await pack(folder, output)).toMatchObject({ keys: 2, skipped: 4 });
    expect(await contentsOf(output)).toEqual([
      [['a'], '1'],
      [['b', 'C'], '{"x":2}'],
    ]);
  });

  test('stores text files by a glob', async () => {
    const folder = folderOf({ 'docs/a.md': '\ufeff# "é"\r\n', 'b.md.gz': gzipSync('b') });
    expect(await contentsOf(await packFile(folder, { text: '*.md' }))).toEqual([
      [['b'], '"b"'],
      [['docs', 'a'], '"# \\"é\\"\\n"'],
    ]);
  });

  test('names the place of bytes that are not UTF-8', async () => {
    await expect(packFile(folderOf({ 'a.json': latin1('{\n"a":"\xff"}') }))).rejects.toThrow(
      /a.json:2:6.*UTF-8/,
    );
  });
});

describe('archives as inputs', () => {
  test('a Python file gains pages, and keeps its values and metadata', async () => {
    const { path } = FIXTURES.find(({ name }) => name === 'catalog.zstd_dict');
    const repacked = await packFile(path);
    expect(await contentsOf(repacked)).toEqual(await contentsOf(path));
    await using archive = await openArchive(repacked);
    expect((await archive.info()).paged).toBe(true);
    expect(await archive.metadata()).toEqual({ title: 'Café catalog', revision: 3 });
  });

  test('an archive is edited in place, with changes from stdin', async () => {
    const path = await packFile([
      [['a'], 1],
      [['b'], 2],
      [['drafts', 'c'], 3],
    ]);
    const args = ['pack', path, '-', '--on-duplicate', 'last', '--remove', 'drafts', '-o', path];
    expect((await pds(args, { input: '{"key":["b"],"value":20}\n' })).status).toBe(0);
    expect(await contentsOf(path)).toEqual([
      [['a'], '1'],
      [['b'], '20'],
    ]);
  });
});
