// An input is read exactly, or the pack stops and says why.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { pack, update } from '../../packer/index.ts';
import { createApp } from '../../packer/worker-on-node.ts';
import { shellWord } from '../../shared/shell.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { packed, packedFile, textsOf } from '../support/inputs.ts';

describe('a long number in a schema or a transform', () => {
  const RECORD =
    '{"id":9007199254740993,"deep":[-12345678901234567890123],"share":0.12345678901234567890,"far":1e400,"n":1.5}';
  const through = async (options, text = RECORD) =>
    Object.entries((await packedFile('a.jsonl', text, { key: 'id', ...options })).texts)[0];

  test('keeps its digits', async () => {
    expect(await through({ transform: ({ key, value }) => ({ key, value: { ...value } }) })).toEqual([
      '9007199254740993',
      RECORD,
    ]);
    expect(await through({ schema: z.object({ id: z.coerce.string(), share: z.number() }) })).toEqual([
      '9007199254740993',
      '{"id":"9007199254740993","share":0.12345678901234567890}',
    ]);
    expect(await through({ transform: ({ value }) => ({ key: `n${value.id}`, value: 1 }) })).toEqual([
      'n9007199254740993',
      '1',
    ]);
  });

  test('or is a stop', async () => {
    await expect(through({ schema: z.object({ id: z.number() }) })).rejects.toThrow(
      /a.jsonl:1: id: .*z.coerce.string/,
    );
    await expect(through({ transform: ({ key, value }) => ({ key, value: value.id + 1 }) })).rejects.toThrow(
      /a.jsonl:1.*BigInt/,
    );
    await expect(
      through({ transform: (entry) => entry }, '{"id":1,"a":0.1,"b":0.10000000000000000001}'),
    ).rejects.toThrow("can't tell 0.1 from");
  });
});

test('1.250 among semicolons needs --decimal, unless another cell settles it', async () => {
  const price = async (rows, more) =>
    (await packedFile('a.csv', `id;n\n${rows}`, { key: 'id', numbers: 'n', value: 'n', ...more })).texts.a;
  await expect(price('a;1.250\n')).rejects.toThrow(
    /a.csv:2.*1.250 \(--decimal point\) or 1250 \(--decimal comma\)/,
  );
  expect([
    await price('a;1.250\n', { decimal: 'comma' }),
    await price('a;1.250\nb;2,5\n'),
    await price('a;1.250\nb;2.5\n'),
  ]).toEqual(['1250', '1250', '1.250']);
});

describe('text', () => {
  const table = `id,name\n${Array.from({ length: 40_000 }, (_, i) => `${i},plain\n`).join('')}x,Caf\xe9 \x80\n`;

  test("that isn't UTF-8 stops at its line, and --encoding reads it", async () => {
    const bytes = Buffer.from(table, 'latin1');
    await expect(packedFile('a.csv', bytes, { key: 'id' })).rejects.toThrow(
      /a.csv:40002:6: .*not valid UTF-8.*--encoding/,
    );
    await expect(packedFile('a.csv', bytes, { key: 'id', encoding: 'shift_jis' })).rejects.toThrow(
      /a.csv:40002:6: .*not valid shift_jis.*--encoding/,
    );
    const short = Buffer.from('id,name\nx,Caf\xe9 \x80\n', 'latin1');
    expect(
      (await packedFile('a.csv', short, { key: 'id', value: 'name', encoding: 'windows-1252' })).texts.x,
    ).toBe('"Café €"');
    await expect(packedFile('a.md', short, { content: true })).rejects.toThrow(/a.md:2:6: .*--encoding/);
  });

  test('with a byte-order mark is read by that, whatever --encoding says', async () => {
    for (const bytes of [Buffer.from('\ufeffid\né\n'), Buffer.from('\ufeffid\né\n', 'utf16le')])
      expect(
        Object.keys((await packedFile('a.csv', bytes, { key: 'id', encoding: 'koi8-r' })).texts),
      ).toEqual(['é']);
  });

  test('in UTF-16 without a mark is a stop, though its bytes are valid UTF-8', async () => {
    const bytes = Buffer.from('---\ndraft: true\n---\n', 'utf16le');
    await expect(packedFile('a.md', bytes, { content: true })).rejects.toThrow('--encoding utf-16le');
    expect((await packedFile('a.md', bytes, { content: true, encoding: 'utf-16le' })).drafts).toBe(1);
  });
});

describe("a file's name", () => {
  const [composed, apart] = ['\u00e9', 'e\u0301'];

  test('gives a composed key, and a site serves it under both spellings', async () => {
    expect(Object.keys((await packed({ [`${apart}/${apart}.md`]: 'x' }, { content: true })).texts)).toEqual([
      `${composed}/${composed}`,
    ]);
    const { output } = await packed({ [`${apart}.txt`]: 'x' }, { files: true });
    const app = createApp({ bundled: { site: readFileSync(output) }, site: 'site', requireToken: false });
    for (const name of [composed, apart])
      expect(await (await app.request(`/${encodeURIComponent(name)}.txt`)).text()).toBe('x');
  });

  test('in both spellings is a duplicate, but unpack and pack keep both keys', async () => {
    await expect(packed({ [`${apart}.json`]: '1', [`${composed}.json`]: '2' })).rejects.toThrow(
      'given twice',
    );
    const [path, folder] = [
      await packFile([
        [[apart, apart], 1],
        [composed, 2],
      ]),
      join(folderOf(), 'out'),
    ];
    await pds(['unpack', path, folder]);
    expect(await textsOf((await pack(folder, `${folder}.pds`)).output)).toEqual(await textsOf(path));
  });
});

test.each([
  ['photo.jpg', { files: true }],
  ['a.md', { content: true }],
  ['a.txt', { text: '*.txt' }],
  ['a.json', {}],
  ['a.csv', { key: 'id' }],
  ['a.jsonl.gz', {}],
])('a Git LFS pointer called %s is a stop', async (name, options) => {
  const pointer = 'version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n';
  await expect(packedFile(name, pointer, options)).rejects.toThrow(/Git LFS pointer.*git lfs pull/);
});

test.each([
  ['expiration', 'expiry'],
  ['expiration_ttl', 'expiry'],
  ['metadata', 'kv-metadata'],
])("KV's %s is dropped only with --allow %s", async (member, allow) => {
  const text = JSON.stringify([{ key: 'a', value: '1', [member]: 60 }]);
  await expect(packedFile('kv.json', text, { format: 'kv' })).rejects.toThrow(
    new RegExp(`kv.json:1.*"a".*--allow ${allow}$`),
  );
  expect((await packedFile('kv.json', text, { format: 'kv', allow })).texts).toEqual({ a: '1' });
});

test('a last row that looks like a sum is a record only with --allow total-row', async () => {
  const read = async (options) =>
    Object.keys((await packedFile('a.csv', 'id,n\na,1\nTotal,1\n', { key: 'id', ...options })).texts);
  await expect(read()).rejects.toThrow(/a.csv:3: .*--allow total-row/);
  expect([await read({ allow: 'total-row' }), await read({ remove: 'Total' })]).toEqual([
    ['Total', 'a'],
    ['a'],
  ]);
});

test.each([
  ['_redirects', '/admin/* /admin/:splat 200! Role=admin', /Role=admin.*would be public/],
  ['_redirects', '/admin/* 200! Role=admin', /would be public/],
  ['_redirects', '/admin/* /login 401!', /401!.*would be public/],
  ['_redirects', '/admin/* /404.html 404!', /status "404!"/],
  ['_redirects', '/ /de 302 Country=de', /has 4/],
  ['_headers', '/admin/*\n  Basic-Auth: me:secret', /Basic-Auth.*would be public/],
  ['_headers', '/*\n  Content-Security-Policy default-src none', /is not a path/],
])(
  "a rule in %s that can't be followed is a stop, even with --on-error skip: %j",
  async (name, text, message) => {
    await expect(
      packed({ [name]: text, 'admin/index.html': 'x' }, { files: true, onError: 'skip' }),
    ).rejects.toThrow(message);
  },
);

test.each([
  ['toml', 8, '[[a]]\nb = 1\n'],
  ['yaml', 16, '- a: 1\n'],
])('%s over %i MiB is refused before it is parsed', async (kind, mebibytes, text) => {
  const large = `${text.repeat((mebibytes * 2 ** 20) / text.length + 1)}]`;
  await expect(packedFile(`a.${kind}`, large, { content: true })).rejects.toThrow(
    `over the limit of ${mebibytes} MiB`,
  );
});

test.each([
  ['```json\n{"a":1}\n```\n', /a.json:1:1: .*Markdown fence/],
  ['{"a":1}\n```\n', /a.json:2:1: .*Markdown fence/],
  ['{"a":1,\n}', /a.json:2:1: .*no comma before \}/],
  ['{"a":{"b":[1,]}}', /no comma before \]/],
  ["{'a':1}", /double quotes/],
  ['{“a”:1}', /straight double quotes/],
  ['{a:1}', /needs double quotes/],
  ['{"a":None}', /true, false and null/],
])('the JSON %j is a stop that names the cause', async (text, message) => {
  await expect(packedFile('a.json', text)).rejects.toThrow(message);
  await expect(packed({ 'a.json': text })).rejects.toThrow(message);
});

describe("users' text in a printed command", () => {
  const throughShell = (words) =>
    execFileSync('sh', ['-c', `printf '%s\\n' ${words}`], { encoding: 'utf8' })
      .split('\n')
      .slice(0, -1);

  test.each(['$(echo x)', '`echo x`', "it's", 'a "b"', 'a\\b', '*', 'a b;c', '~', 'é!'])(
    'stays text: %s',
    (text) => {
      expect(throughShell(shellWord(text))).toEqual([text]);
    },
  );

  test("in the advice about R's row numbers works when it is pasted", async () => {
    const cwd = folderOf({ 'a.csv': 'id,cost $HOME `x`\n1,a,5\n' });
    const args = ['pack', 'a.csv', '--key', 'id', '-o', 'a.pds'];
    const [, advice] = /pass (.*)/.exec((await pds(args, { cwd })).stderr);
    await pds([...args, ...throughShell(advice)], { cwd });
    expect(await textsOf(join(cwd, 'a.pds'))).toEqual({ a: '{"row":"1","id":"a","cost $HOME `x`":"5"}' });
  });
});

test.each([{ find: 'Name' }, { search: 'Name' }, { index: 'by-name=Name' }])(
  "a table whose header has another case doesn't slip past %j",
  async (options) => {
    const folder = folderOf({ 'a.csv': 'ID,Name\n1,Al\n', 'b.csv': 'id,name\n2,Bo\n' });
    const [a, b, path] = ['a.csv', 'b.csv', 'a.pds'].map((name) => join(folder, name));
    await expect(pack([a, b], path, { key: 'ID', ...options })).rejects.toThrow(
      /"name".*"Name"|"Name".*"name"/,
    );
    await pack(a, path, { key: 'ID', ...options });
    await expect(update(path, b)).rejects.toThrow(/b\.csv:1: the header has "name", but .* reads "Name"/);
    const transform = ({ key, value }) => ({ key, value: { Name: value.name } });
    expect((await pack(b, path, { key: 'id', ...options, transform })).keys).toBe(1);
  },
);

test('a transform that returns nothing at all is named', async () => {
  const path = join(folderOf(), 'a.pds');
  const { warnings } = await pack([['a', 1]], path, { transform: () => {} });
  expect(warnings).toEqual([expect.stringContaining('left out every record')]);
});

test("a footnote doesn't hide a sum", async () => {
  const packing = packedFile('a.csv', 'id,price\n1,5\nTotal,5\n\nSource: a survey,\n', { key: 'id' });
  await expect(packing).rejects.toThrow(/a\.csv:3: .*"Total", looks like a sum/);
});

test('a decimal comma in a column of text leaves 1.200 in doubt', async () => {
  const stockOf = async (price) =>
    (await packedFile('a.tsv', `id\tprice\tstock\n1\t${price}\t1.200\n`, { key: 'id', numbers: 'stock' }))
      .texts[1];
  await expect(stockOf('12,50')).rejects.toThrow('--decimal');
  expect(await stockOf('cheap')).toContain('"stock":1.200');
});
