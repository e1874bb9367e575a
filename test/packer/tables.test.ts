// Tables and text files as people save them.
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, noise } from '../support/files.ts';

/** Packs one file, and gives its values' texts with the warnings. */
async function packed(content, options = {}, name = 'a.csv') {
  const path = join(folderOf({ [name]: content }), name);
  const { output, warnings } = await pack(path, `${path}.pds`, { key: 'id', mode: 'none', ...options });
  return { values: (await contentsOf(output)).map(([, text]) => text), warnings };
}

test.each([
  ['ID,n\n1,a\n', {}, ['{"ID":"1","n":"a"}']],
  ['id,N\n1,2\n', { numbers: 'n' }, ['{"id":"1","N":2}']],
  ['Loc\n"{""cc"":""JP""}"\n', { key: 'loc.cc', jsonColumns: 'Loc' }, ['{"Loc":{"cc":"JP"}}']],
  ['Staff list\nid,n\n1,a\n', {}, ['{"id":"1","n":"a"}'], /a.csv:1: 1 line above the header.*--skip-rows 1/],
  [
    'Staff;;\nAs of;May;\n;;\nid;n;m\n1;a;b\n',
    {},
    ['{"id":"1","n":"a","m":"b"}'],
    /3 lines above the header/,
  ],
  ['Id\nid,n\n1,a\n', {}, ['{"id":"1","n":"a"}'], /1 line above the header/],
  ['word\napple\nword\n', { key: 'word' }, ['{"word":"apple"}', '{"word":"word"}']],
  ['id,n\n1,a\n\ufeffid,n\n2,b\n', {}, ['{"id":"1","n":"a"}', '{"id":"2","n":"b"}']],

  ['id,n\ne\u0301,a\n', {}, ['{"id":"e\u0301","n":"a"}'], /a.csv:2.*accent.*:lower/],
])(
  '%j with %j is read, with a warning if it needs one',
  async (text, options, values, warning = undefined) => {
    expect(await packed(text, options)).toEqual({
      values,
      warnings: warning ? [expect.stringMatching(warning)] : [],
    });
  },
);

test.each(['24" screen', '"Big" Jim'])('the quotes of %s are a part of its cell', async (n) =>
  expect(await packed(`id,n\n1,${n}\n`)).toEqual({ values: [JSON.stringify({ id: '1', n })], warnings: [] }),
);

test.each([
  'id,n\n1,"24"" screen"\n',
  'id,ID\n1,2\n',
  'id,n\nTotal,Oil company\n',
  'id,n\nTotal,\n2,\n',
  'id\nTotal\n',
])('%j earns no warning', async (text) => expect((await packed(text)).warnings).toEqual([]));

test.each([
  ['id,n\n1,"open\n2,"b"\n', {}, /a.csv:2.*not valid CSV/],
  ['id,n\n1,"say \\"hi\\""\n', {}, /a.csv:2.*not valid CSV/],
  ['id,n\n1, "a"\n', {}, /a.csv:2.*not valid CSV/],
  ['Id,ID\n1,2\n', {}, /no "id" column; it has "Id", "ID"/],
  ['name,type\nx,id\ny,text\n', {}, /Line 2 has one.*--skip-rows 1.*another --key/],
  ['Staff\nid\n1\n', {}, /--skip-rows 1/],
  ['id;n\nGesamtergebnis;1.250,00\n;\n', {}, /a.csv:2.*sum/],
  ['n,id\n1,a\nTotal,\n', {}, /a.csv:3.*empty.*looks like a sum/],
])('%j is refused', (text, options, message) => expect(packed(text, options)).rejects.toThrow(message));

describe('numbers', () => {
  const table = (cells, delimiter = ';') =>
    `id${delimiter}n\n${cells.map((cell, i) => `${1e6 + i}${delimiter}"${cell}"\n`).join('')}`;
  const read = async (cells, options, delimiter) => {
    const { values, warnings } = await packed(table(cells, delimiter), { numbers: 'n', ...options });
    return [values.map((text) => /"n":(.*)}/.exec(text)[1]).join(' '), warnings.length];
  };

  test.each([
    [['12,50'], '12.50'],
    [['1,250', '1.250', '12,50'], '1.250 1250 12.50'],
    [['1,250', '12.5'], '1250 12.5'],
    [
      ['1.234,56', '1 234,5', '1\u202f234', '0,250', '-,5', '1,5E+3'],
      '1234.56 1234.5 1234 0.250 -0.5 1.5E+3',
    ],
    [['1,234,567', "1'234.50", '12,34,567', '+5', '.5', '\u22123'], '1234567 1234.50 1234567 5 0.5 -3'],
  ])('%j are %s', async (cells, numbers) => expect(await read(cells)).toEqual([numbers, 0]));

  test('JSON numbers stay as written, and --decimal settles the rest, with no warning', async () => {
    expect(await read(['1.250', '-0', '1e5', '2.50'], {}, ',')).toEqual(['1.250 -0 1e5 2.50', 0]);
    expect(await read(['1,250', '1.250'], { decimal: 'comma' })).toEqual(['1.250 1250', 0]);
    expect(await read(['1,250', '1.250'], { decimal: 'point' })).toEqual(['1250 1.250', 0]);
  });

  test.each([
    [['1,250'], {}, /a.csv:2: "1,250".*1250 \(--decimal point\) or 1.250 \(--decimal comma\)/],
    [['12,5', '12.5', '1.250'], {}, /a.csv:4.*could be/],
    [
      ['1.250', ...Array(150_000).fill('7'), '12,50'],
      {},
      /"12,50" has a decimal comma, so "1.250" on line 2 could be/,
      ',',
    ],
    [['12.5'], { decimal: 'comma' }, /not a number such as -1234,5/],
    ...['007', '1,2,3', '12%', '$5', '1 2', '1,234.567,8', '.', '-', 'e5'].map((cell) => [
      [cell],
      {},
      /not a number/,
    ]),
  ])('what is in doubt is refused: %#', (cells, options, message, delimiter) =>
    expect(read(cells, options, delimiter)).rejects.toThrow(message),
  );
});

test.each([
  ['windows-1250', 'Győr', '4779f572'],
  ['shift_jis', 'こんにちは東京', '82b182f182c982bf82cd938c8b9e'],
])('--encoding %s reads %s', async (encoding, id, hex) =>
  expect((await packed(Buffer.from(`69640d0a${hex}0d0a`, 'hex'), { encoding })).values).toEqual([
    JSON.stringify({ id }),
  ]),
);

test.each([
  ['a.png', '89504e470d0a1a0a0000000d49484452'],
  ['a.jpg', 'ffd8ffe000104a46494600010100'],
  ['a.ttf', '000100000010010000040000'],
  ['a.mp4', '000000206674797069736f6d00000200'],
])('--text on %s is a stop', async (name, start) => {
  const bytes = Buffer.concat([Buffer.from(start, 'hex'), deflateSync(noise(3000))]);
  await expect(packed(bytes, { key: undefined, text: '*' }, name)).rejects.toThrow(
    /:1:1: .*(not valid UTF-8|no text)/,
  );
});

test('--format for stdin says that it overrode a file beside it, in an error', async () => {
  const cwd = folderOf({ 'a.jsonl': '{"id":"2"}\n' });
  const run = (file) =>
    pds(['pack', '-', file, '--format', 'csv', '--key', 'id', '-o', 'a.pds'], { cwd, input: 'id\n1\n' });
  expect(await run('a.jsonl')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('overrode the extension of a.jsonl'),
  });
});

test('each key is looked up among the removals, and not compared with them all', async () => {
  const rows = Array.from({ length: 2000 }, (_, i) => [['k', `${i}`], i]);
  const remove = Array.from({ length: 1000 }, (_, i) => `k/${2 * i}`);
  const { startsWith } = String.prototype;
  let comparisons = 0;
  String.prototype.startsWith = function (...args) {
    comparisons++;
    return startsWith.apply(this, args);
  };
  const { keys } = await pack(rows, join(folderOf(), 'a.pds'), { remove, mode: 'none' }).finally(() => {
    String.prototype.startsWith = startsWith;
  });
  expect([keys, comparisons < 10 * (rows.length + remove.length)]).toEqual([1000, true]);
});
