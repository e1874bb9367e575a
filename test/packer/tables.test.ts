// Tables and text files as people save them.
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { cities } from '../../scripts/support/data.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, noise } from '../support/files.ts';

/** Packs one file, and gives its values' texts with the warnings. */
async function packed(content, options = {}, name = 'a.csv') {
  const path = join(folderOf({ [name]: content }), name);
  const { output, warnings } = await pack(path, `${path}.pds`, { key: 'id', mode: 'none', ...options });
  return { values: (await contentsOf(output)).map(([, text]) => text), warnings };
}

test.each([
  [
    'id,n\n1,24" screen\n2,27" screen\n',
    {},
    ['{"id":"1","n":"24\\" screen"}', '{"id":"2","n":"27\\" screen"}'],
    /a.csv:2.*quote/,
  ],
  ['id,n\n1,"Big" Jim\n', {}, ['{"id":"1","n":"\\"Big\\" Jim"}'], /a.csv:2.*quote/],
  ['ID,n\n1,a\n', {}, ['{"ID":"1","n":"a"}'], /"ID" was taken for "id"/],
  ['id,N\n1,2\n', { numbers: 'n' }, ['{"id":"1","N":2}'], /"N" was taken for "n"/],
  [
    'Loc\n"{""cc"":""JP""}"\n',
    { key: 'loc.cc', jsonColumns: 'Loc' },
    ['{"Loc":{"cc":"JP"}}'],
    /"Loc.cc" was taken/,
  ],
  ['Staff list\nid,n\n1,a\n', {}, ['{"id":"1","n":"a"}'], /a.csv:1: 1 line above the header.*--skip-rows 1/],
  [
    'Staff;;\nAs of;May;\n;;\nid;n;m\n1;a;b\n',
    {},
    ['{"id":"1","n":"a","m":"b"}'],
    /3 lines above the header/,
  ],
  ['Id\nid,n\n1,a\n', {}, ['{"id":"1","n":"a"}'], /1 line above the header/],
  [
    'word\napple\nword\n',
    { key: 'word' },
    ['{"word":"apple"}', '{"word":"word"}'],
    /a.csv:3.*packed as a record/,
  ],
  [
    'id,n\n1,a\n\ufeffid,n\n2,b\n',
    {},
    ['{"id":"1","n":"a"}', '{"id":"2","n":"b"}'],
    /a.csv:3.*same as the header.*skipped/,
  ],
  [
    'id,n,sum\n1,a,5\nTotal,,5\n',
    {},
    ['{"id":"1","n":"a","sum":"5"}', '{"id":"Total","n":"","sum":"5"}'],
    /a.csv:3.*"Total".*sum/,
  ],
  ['id;n\nGesamtergebnis;1.250,00\n;\n', {}, ['{"id":"Gesamtergebnis","n":"1.250,00"}'], /a.csv:2.*sum/],
  ['id,n\ne\u0301,a\n', {}, ['{"id":"e\u0301","n":"a"}'], /a.csv:2.*accent.*NFC/],
])('%j with %j is read, with one warning', async (text, options, values, warning) => {
  expect(await packed(text, options)).toEqual({ values, warnings: [expect.stringMatching(warning)] });
});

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
    [['1.250'], '1.250'],
  ])('%j are %s, with a warning', async (cells, numbers) => expect(await read(cells)).toEqual([numbers, 1]));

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
    ],
    [['12.5'], { decimal: 'comma' }, /not a number such as -1234,5/],
    ...['007', '1,2,3', '12%', '$5', '1 2', '1,234.567,8', '.', '-', 'e5'].map((cell) => [
      [cell],
      {},
      /not a number/,
    ]),
  ])('what is in doubt is refused: %#', (cells, options, message) =>
    expect(read(cells, options)).rejects.toThrow(message),
  );
});

describe('a legacy encoding', () => {
  /** Node only decodes these, so the table for encoding is made by decoding every character. */
  function encode(text, encoding) {
    const bytesOf = new Map();
    for (let code = 0xffff; code > 0; code--) {
      const bytes =
        code < 256 ? Buffer.of(code) : code > 0x8100 ? Buffer.of(code >> 8, code & 255) : undefined;
      const decoded = bytes && new TextDecoder(encoding).decode(bytes, { stream: true });
      if (decoded?.length === 1) bytesOf.set(decoded, bytes);
    }
    return Buffer.concat([...text].map((character) => bytesOf.get(character) ?? Buffer.from('?')));
  }
  const tableOf = (names) => `id,name\r\n${names.map((name, i) => `${1000 + i},"${name}"\r\n`).join('')}`;
  const towns = Object.groupBy(
    Array.from(cities(), ({ json }) => JSON.parse(json)),
    ({ country }) => country,
  );
  const townsOf = (country) => towns[country].map(({ name }) => name);
  const countriesIn = (language) =>
    Object.keys(towns).map((code) => new Intl.DisplayNames([language], { type: 'region' }).of(code));

  const SAMPLES = [
    ['windows-1252', 'French towns', townsOf('FR')],
    ['windows-1252', 'German towns', townsOf('DE')],
    ['windows-1252', 'Brazilian towns', townsOf('BR')],
    ['windows-1250', 'Polish towns', townsOf('PL')],
    ['windows-1254', 'Turkish towns', townsOf('TR')],
    ['windows-1251', 'Russian', countriesIn('ru')],
    ['windows-1253', 'Greek', countriesIn('el')],
    ['windows-1255', 'Hebrew', countriesIn('he')],
    ['shift_jis', 'Japanese', countriesIn('ja')],
    ['big5', 'Chinese', countriesIn('zh-TW')],
  ];
  const DOUBTFUL = [
    ['windows-1250', 'Czech towns', townsOf('CZ')],
    ['windows-1250', 'Hungarian towns', townsOf('HU')],
    ['windows-1250', 'Romanian towns', townsOf('RO')],
    ['windows-1257', 'Lithuanian towns', townsOf('LT')],
    ['windows-1252', 'Icelandic towns', townsOf('IS')],
    ['windows-1252', 'Spanish towns', townsOf('ES')],
    ['windows-1256', 'Arabic', countriesIn('ar')],
    ['windows-874', 'Thai', countriesIn('th')],
    ['gbk', 'Chinese', countriesIn('zh')],
    ['euc-kr', 'Korean', countriesIn('ko')],
    ['koi8-r', 'Russian', countriesIn('ru')],
    ['macintosh', 'French towns', townsOf('FR')],
  ];

  test.each(SAMPLES)('%s is found in %s', async (encoding, _, names) => {
    const bytes = encode(tableOf(names), encoding);
    expect(await packed(bytes)).toEqual({
      values: (await packed(bytes, { encoding })).values,
      warnings: [expect.stringMatching(/not UTF-8, and was read as \S+, which gives ".*[^ -~]/)],
    });
  });

  test.each([...SAMPLES, ...DOUBTFUL])(
    '%s, in any amount of %s, is read right or refused',
    async (encoding, _, names) => {
      const lines = encode(tableOf(names.filter((name) => /[^ -~]/.test(name))), encoding)
        .toString('latin1')
        .split('\n');
      for (const count of [2, 3, 5, 10, 20, 30, 60, 110, 200]) {
        const bytes = Buffer.from(lines.slice(0, count + 1).join('\n'), 'latin1');
        const right = (await packed(bytes, { encoding })).values;
        const found = await packed(bytes).catch((error) => error);
        if (found instanceof Error) expect(found.message).toMatch(/not valid UTF-8/);
        else expect(found.values, `${count} rows`).toEqual(right);
      }
    },
  );

  test.each(['Müller', 'don’t – “so”', '£5 or €6'])('the candidates agree on %s', async (name) => {
    expect((await packed(encode(tableOf([name]), 'windows-1252'))).values).toEqual([
      JSON.stringify({ id: '1000', name }),
    ]);
  });

  test('a few words that they read differently are shown in each, with its flag', async () => {
    await expect(packed(encode(tableOf(['crème']), 'windows-1252'))).rejects.toThrow(
      /"crème" with --encoding windows-1252\n {2}"crčme" with --encoding windows-1250/,
    );
  });

  test('so is a word, far down the file, that parts candidates which agreed', async () => {
    const names = ['Müller', ...Array(120_000).fill('Smith'), 'Győr'];
    await expect(packed(encode(tableOf(names), 'windows-1250'))).rejects.toThrow(
      /"Győr" with --encoding windows-1250/,
    );
  });

  test('a file that is partly UTF-8 is refused, and so is any other with --encoding utf-8', async () => {
    const legacy = encode(tableOf(['Zoë', 'Müller', 'Jürgen']), 'windows-1252');
    await expect(packed(Buffer.concat([legacy, Buffer.from('7,café\n')]))).rejects.toThrow(/mixes encodings/);
    await expect(packed(legacy, { encoding: 'utf-8' })).rejects.toThrow(/a.csv:2.*not valid UTF-8/);
  });

  test('is found in a text file too', async () => {
    const { values } = await packed(
      encode('# Müller\r\n', 'windows-1252'),
      { key: undefined, text: '*.md' },
      'a.md',
    );
    expect(values).toEqual(['"# Müller\\n"']);
  });
});

test.each([
  ['a.png', '89504e470d0a1a0a0000000d49484452'],
  ['a.jpg', 'ffd8ffe000104a46494600010100'],
  ['a.ttf', '000100000010010000040000'],
  ['a.mp4', '000000206674797069736f6d00000200'],
])('--text on %s says that it is binary, with or without an encoding', async (name, start) => {
  const bytes = Buffer.concat([Buffer.from(start, 'hex'), deflateSync(noise(3000))]);
  for (const encoding of [undefined, 'windows-1252'])
    await expect(packed(bytes, { key: undefined, text: '*', encoding }, name)).rejects.toThrow(
      `${name}: this is a binary file`,
    );
});

test('--format for stdin says that it overrode a file beside it, in an error or a warning', async () => {
  const cwd = folderOf({ 'a.jsonl': '{"id":"2"}\n', 'b.tsv': 'id\n3\n' });
  const run = (file) =>
    pds(['pack', '-', file, '--format', 'csv', '--key', 'id', '-o', 'a.pds'], { cwd, input: 'id\n1\n' });
  expect(await run('a.jsonl')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('overrode the extension of a.jsonl'),
  });
  expect(await run('b.tsv')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('overrode the extension of b.tsv'),
  });
});

test.each(['cafe\u0301.json', 'cafe\u0301/menu.json'])(
  'the decomposed name %s earns a warning',
  async (name) => {
    const folder = folderOf({ [name]: '1', 'thé.json': '2' });
    expect((await pack(folder, `${folder}.pds`)).warnings).toEqual([
      expect.stringMatching(/cafe\u0301.*NFC/),
    ]);
  },
);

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
