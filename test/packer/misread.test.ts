// Ordinary files that are easy to misread. Where a message names a flag, the test follows it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createApp } from '../../packer/worker-on-node.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packBytes } from '../support/files.ts';
import { packed, packedFile } from '../support/inputs.ts';

async function read(name, text, options) {
  const { texts, warnings } = await packedFile(name, text, { key: 'id', ...options });
  return { values: Object.values(texts).map((json) => JSON.parse(json)), warnings };
}
const cellsOf = async (...args) => (await read(...args)).values.map(({ n }) => n);

test.each([
  ['a.tsv', 'id\tn\n1\t"open\n2\tplain\n3\t5"\n', ['"open', 'plain', '5"']],
  ['a.tsv', 'id\tn\n1\t"open\n2\t"two" more\n', ['"open', '"two" more']],
  ['a.tsv', 'id\tn\n1\t"never closed\n2\tb\n', ['"never closed', 'b']],
  ['a.tsv', 'id\tn\tm\n1\t"a\tb"\n', ['"a']],
  ['a.csv', 'id,n\n1,"open\n2,b\n', ['"open', 'b']],
])('%s with %j stops, and --quote none reads it', async (name, text, cells) => {
  await expect(read(name, text)).rejects.toThrow(/a\.[ct]sv:2: .*--quote none/);
  expect(await cellsOf(name, text, { quote: 'none' })).toEqual(cells);
});

test('--quote double reads a TSV cell that has tabs and lines', async () => {
  const text = 'id\tn\n1\t"a\tb\nc"\n';
  await expect(read('a.tsv', text)).rejects.toThrow('--quote double');
  expect(await cellsOf('a.tsv', text, { quote: 'double' })).toEqual(['a\tb\nc']);
});

test.each([',', '\t'])(
  'cells with backslashes between %j are never misread, and --escape backslash reads them',
  async (delimiter) => {
    const random = randomFrom(1);
    const name = delimiter === ',' ? 'a.csv' : 'a.tsv';
    for (let run = 0; run < 60; run++) {
      const cellOf = () =>
        Array.from({ length: 1 + random(4) }, () => ['"', '"', 'a b', delimiter, '\n', '\\'][random(6)]).join(
          '',
        );
      const cells = [`${cellOf()}"`, cellOf(), cellOf()].slice(0, 1 + random(3));
      const text = `id${delimiter}n\n${cells.map((cell, i) => `${i}${delimiter}"${cell.replace(/["\\]/g, '\\$&')}"\n`).join('')}`;
      await expect(read(name, text), text).rejects.toThrow('--escape backslash');
      expect(await cellsOf(name, text, { escape: 'backslash', quote: 'double' }), text).toEqual(cells);
    }
  },
);

test('a backslash that escapes nothing is text', async () => {
  expect(await cellsOf('a.csv', 'id,n\n1,"C:\\dir\\"\n')).toEqual(['C:\\dir\\']);
  expect(await cellsOf('a.csv', 'id,n\n1,"C:\\dir, \\"x\\""\n2,a\\\\b\n', { escape: 'backslash' })).toEqual([
    'C:\\dir, "x"',
    'a\\\\b',
  ]);
});

test.each([
  [',id\n0,a\n', {}, [{ column1: '0', id: 'a' }]],
  ['"","name"\n"1","Ann"\n', { key: 'column1' }, [{ column1: '1', name: 'Ann' }]],
  [
    'id,name,,\n1,Ann,x,\n2,Bo\n',
    {},
    [
      { id: '1', name: 'Ann', column3: 'x' },
      { id: '2', name: 'Bo' },
    ],
  ],
  ['id,,column2\n1,a,b\n', {}, [{ id: '1', column2_: 'a', column2: 'b' }]],
])('a column without a name gets one: %j with %j', async (text, options, values) => {
  expect(await read('a.csv', text, options)).toEqual({ values, warnings: [] });
});

test.each([
  ['id\n101.0\n', {}, [{ id: '101.0' }], /a.csv:2: "101.0".*id:int/],
  [
    'id,boss\n1,7.0\n2,8.0\n',
    { index: 'by-boss=boss' },
    [{ id: '1', boss: '7.0' }],
    /a.csv:2: "7.0".*boss:int/,
  ],
  ['id;n\n1,23457E+12;a\n', {}, [{ id: '1,23457E+12', n: 'a' }], /id:int/],
  ['id\n101.0\n', { key: 'id:lower' }, [{ id: '101.0' }], /id:int/],
  ['id\n1.23457E+12\n', {}, [{ id: '1.23457E+12' }], /id:int/],
])('%j with %j is read, with one warning', async (text, options, values, warning) => {
  expect(await read('a.csv', text, options)).toEqual({
    values: expect.arrayContaining(values),
    warnings: [expect.stringMatching(warning)],
  });
});

test.each([
  ['id\n101.0\n', { key: 'id:int' }],
  ['id,boss\n1,7.0\n', { index: 'by-boss=boss:int' }],
  ['id\n1.5\n1e5\nv1.0\n', {}],
  ['ann,red\nbo,blue\n', { columns: 'id,n' }],
  ['Nr,Wer\n1,Ann\n', { columns: 'id,n', skipRows: 1 }],
  ['id,n,,\n1,a,,\n', {}],
])('%j with %j earns no warning', async (text, options) =>
  expect((await read('a.csv', text, options)).warnings).toEqual([]),
);

test.each(['Source,Target\n/a,/b\n', 'Nr,Wer\n1,Ann\n'])(
  '%j seems to have a header, so --columns needs --skip-rows',
  async (text) => {
    const rows = async (skipRows) => (await read('a.csv', text, { columns: 'id,n', skipRows })).values.length;
    await expect(rows()).rejects.toThrow(/a.csv:1.*--skip-rows 1.*--skip-rows 0/);
    expect([await rows(1), await rows(0)]).toEqual([1, 2]);
  },
);

test('records that are arrays take their names from --columns', async () => {
  const text = '{"data":[["id","n"],["a",1.50],["b",{"c":[1,","]}]]}';
  await expect(read('a.json', text)).rejects.toThrow(/--records data.*--columns names their items/);
  await expect(read('a.jsonl', '["a",1]\n')).rejects.toThrow('--columns names their items');
  await expect(read('a.jsonl', '["a"]\n', { columns: 'id,n' })).rejects.toThrow(
    'a.jsonl:1: the record has 1 item, but --columns names 2',
  );
  const { texts, warnings } = await packedFile('a.json', text, {
    key: 'id',
    records: 'data',
    columns: 'id,n',
  });
  expect([texts, warnings]).toEqual([{ a: '{"id":"a","n":1.50}', b: '{"id":"b","n":{"c":[1,","]}}' }, []]);
});

test('JSON Lines in a folder says how to pack it', async () => {
  const cwd = folderOf({ 'out/part-0.json': '{"id":1}\n{"id":2}\n' });
  const { stderr } = await pds(['pack', 'out', '-o', 'a.pds'], { cwd });
  const [, advice] = /this is JSON Lines.*: pds (.*)/.exec(stderr);
  const args = advice.replace('*', 'part-0').replace('FIELD', 'id').split(' ');
  expect((await pds([...args, '-o', 'a.pds'], { cwd })).stdout).toContain('2 keys');
});

test.each([
  ['a.xlsx', /spreadsheet.*CSV UTF-8/],
  ['a.parquet', /Parquet.*duckdb/],
  ['a.sqlite', /sqlite3 -json/],
  ['a.zip', /unpack it/],
])('%s says what to do', (name, advice) => expect(read(name, 'PK')).rejects.toThrow(advice));

test('so does a folder of them', () =>
  expect(packed({ 'part-0.parquet': 'PAR1' })).rejects.toThrow(/part-0\.parquet; this is Parquet.*duckdb/));

test.each([
  ' ---',
  '----',
  '---js',
  '<!-- a\nnote -->\n---',
  '--',
  '—',
  "import X from './x'\n---",
  'title: A',
  'author: A',
  '--- # note',
  '\n---\n# note\n',
  '<!-- a -->\n---\n# note\n',
])('front matter after %j is a stop', async (opening) => {
  await expect(packed({ 'a.md': `${opening}\ndraft: true\n---\nText\n` }, { content: true })).rejects.toThrow(
    /a\.md:\d: this looks like front matter/,
  );
});

test.each([
  '----\n\n# Title\n',
  'Intro\n\n```\n---\ndraft: true\n---\n```\n',
  '<!-- note -->\n# Title\n',
  'Note: a heading\n---\nText\n',
])('%j is only a body', async (text) => {
  expect((await packed({ 'a.md': text }, { content: true })).warnings).toEqual([]);
});

test.each([
  ['title: Plan: two', /a.md:2.*put the value in quotes, as in title: "Plan: two"/],
  ['a: 1\ntitle: "Quoted" and more\nb: 2', /a.md:3.*put the value in quotes/],
  ["title: 'It's'", /put the value in quotes, as in title: "It's"/],
  ['title: A\ndraft:true\nb: 1', /a.md:3.*put a space after draft:/],
  ['draft:true\ntitle: A', /a.md:2.*put a space after draft:/],
  [`a: ${'['.repeat(150)}${']'.repeat(150)}`, /limit of 100 levels/],
  ['draft: true\u00a0', /a.md:2.*no-break space/],
  ['by: @name', /put the value in quotes/],
  ['title:\u00a0Hello', /a.md:2.*no-break space \(U\+00A0\)/],
  ['title:\u00a0Hello\ndraft: true', /a.md:2.*no-break space/],
  ['a: 1\ndraft:\u00a0true\nb: 2', /a.md:3.*no-break space/],
  ['a: 1\ndraft\u00a0: true', /a.md:3.*no-break space/],
  ['a:\n\u00a0\u00a0b: 1', /a.md:3.*no-break space/],
])('%j names the mistake', (yaml, message) =>
  expect(packed({ 'a.md': `---\n${yaml}\n---\n` }, { content: true })).rejects.toThrow(message),
);

test('a no-break space inside a value is text', async () => {
  const { texts } = await packed(
    { 'a.yaml': 'a: Note\u00a0! b\nc: |\n  d:\u00a0e\n"f\u00a0": 1\n' },
    { content: true },
  );
  expect(JSON.parse(texts.a)).toEqual({ a: 'Note\u00a0! b', c: 'd:\u00a0e\n', 'f\u00a0': 1 });
});

test("Netlify's ! and a single-page app's rule work", async () => {
  const site = folderOf({
    _redirects: '/old /new 301!\n/app/* /app/index.html 200\n/all/* /app/index.html 200!\n/app/moved /new\n',
    'app/index.html': 'shell',
    'app/main.js': 'code',
    'all/a.txt': 'hidden',
    '404.html': 'missing',
  });
  const again = await packBytes(
    join(folderOf({ 'a.pds': await packBytes(site, { files: true }) }), 'a.pds'),
    { dense: true },
  );
  const app = createApp({ bundled: { again }, site: 'again', requireToken: false });
  const answers = ['/old', '/app/users/7', '/app/main.js', '/app/moved', '/all/a.txt', '/other'].map(
    async (path) => {
      const response = await app.request(path);
      return `${response.status} ${await response.text()}`;
    },
  );
  expect(await Promise.all(answers)).toEqual([
    '301 ',
    '200 shell',
    '200 code',
    '302 ',
    '200 shell',
    '404 missing',
  ]);
});
