// Files as people really have them, and the flags that their errors name.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { ipKey, keyOfPath, pack, update } from '../../packer/index.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { contentsOf, folderOf } from '../support/files.ts';

/** Packs one file, or a folder of several. */
async function packed(files, options) {
  const [folder, output, names] = [folderOf(files), join(folderOf(), 'a.pds'), Object.keys(files)];
  const summary = await pack(names.length === 1 ? join(folder, names[0]) : folder, output, options);
  const rows = (await contentsOf(output)).map(([key, json]) => [key.join('/'), JSON.parse(json)]);
  return { ...summary, folder, values: Object.fromEntries(rows) };
}

test.each([
  ['---\ntags: [\n  a,\n  b\n]\nx: 1\n---\nB', { tags: ['a', 'b'], x: 1 }],
  ['---\na:\n  b: {\nc: [\n1]\n}\n---\nB', { a: { b: { c: [1] } } }],
  ['---\ntitle: "one\ntwo"\n---\nB', { title: 'one two' }],
  ['\n \n---\ndraft: true\n---\nB', { draft: true }],
  ['\n+++\ndraft = true\n+++\nB', { draft: true }],
  ['{\n  "draft": true\n}\nB', { draft: true }],
  ['---json\n{"draft": true}\n---\nB', { draft: true }],
  ['---\n{"draft": true}\n---\nB', { draft: true }],
  ['---toml\ndraft = true\n---\nB', { draft: true }],
])('the front matter of %j is read', async (text, data) => {
  expect((await packed({ 'a.md': text }, { content: true, drafts: true })).values).toEqual({
    a: { data, body: 'B' },
  });
});

test.each(['---\n\nText\n', '\n---\nText\n\n---\nMore', '{{< x >}}\n', '{/* c */}\n', '{"a":1} is JSON\n'])(
  '%j stays a body',
  async (body) =>
    expect((await packed({ 'a.md': body }, { content: true })).values).toEqual({ a: { data: {}, body } }),
);

test('--folder-file gives _index its folder', async () => {
  const files = { 'blog/_index.md': 'I', 'blog/a.md': 'A' };
  const plain = await packed(files, { content: true });
  expect(Object.keys(plain.values)).toEqual(['blog/_index', 'blog/a']);
  expect(Object.keys((await packed(files, { content: true, folderFile: '_index' })).values)).toEqual([
    'blog/',
    'blog/a',
  ]);
});

test('@key tells two posts with one tag apart, through updates too', async () => {
  const files = { 'p/a.md': '---\ntags: [x]\n---\n', 'p/b.md': '---\ntags: [x, y]\n---\n' };
  await expect(packed(files, { content: true, index: 'by-tag=data.tags' })).rejects.toThrow('@key');
  const { values, output } = await packed(files, { content: true, index: 'by-tag=data.tags,@key' });
  expect(Object.keys(values)).toEqual(['by-tag/x/p/a', 'by-tag/x/p/b', 'by-tag/y/p/b', 'p/a', 'p/b']);
  await update(output, [['p/b', { data: { tags: ['z'] } }]]);
  expect((await contentsOf(output)).map(([key]) => key.join('/'))).toEqual([
    'by-tag/x/p/a',
    'by-tag/z/p/b',
    'p/a',
    'p/b',
  ]);
});

test.each([
  [
    'a.csv',
    'id,n\n,1\nb,2\n',
    { key: 'id' },
    '--on-error skip',
    { onError: 'skip' },
    { b: { id: 'b', n: '2' } },
  ],
  [
    'a.csv',
    'id,n\na,n/a\n',
    { key: 'id', numbers: 'n' },
    '--null n/a',
    { null: ['n/a'] },
    { a: { id: 'a', n: null } },
  ],
  [
    'a.csv',
    '# a, b, c\n#\nid,n\n# "x\na,#1\n',
    { key: 'id' },
    '--comment "#"',
    { comment: '#' },
    { a: { id: 'a', n: '#1' } },
  ],
  [
    'a.csv',
    '# x\na,1\n',
    { key: 'id', columns: 'id,n' },
    '--comment "#"',
    { comment: '#' },
    { a: { id: 'a', n: '1' } },
  ],
  [
    'a.json',
    '{"data":{"items":[{"id":1}]}}',
    { key: 'id', records: 'items' },
    '--records data.items',
    { records: 'data.items' },
    { 1: { id: 1 } },
  ],
])('%s with %j names its way out, which works', async (name, text, options, advice, more, values) => {
  await expect(packed({ [name]: text }, options)).rejects.toThrow(advice);
  expect((await packed({ [name]: text }, { ...options, ...more })).values).toEqual(values);
});

test('--on-error skip leaves bad files out, but never everything', async () => {
  const options = { content: true, onError: 'skip' };
  const { values, errors, warnings } = await packed(
    { 'a.json': '{', 'b.md': '---\na: [\n---\n', 'c.json': '1' },
    options,
  );
  expect([values, errors, warnings]).toEqual([
    { c: 1 },
    2,
    [expect.stringMatching(/2 items:\n.*a\.json:1:2.*\n.*b\.md:/)],
  ]);
  await expect(packed({ 'a.json': '{', 'b.json': '' }, options)).rejects.toThrow('nothing to pack');
});

test.each(['a.geojsons', 'a.geojsonl'])('%s, with RFC 8142 separators', async (name) => {
  expect((await packed({ [name]: '\x1e{"id":1}\n\x1e{"id":2}\n' }, { key: 'id' })).values).toEqual({
    1: { id: 1 },
    2: { id: 2 },
  });
});

test.each([
  [
    { 'a.csv': 'id,n\na,42540766411282592856903984951653826560\n' },
    { key: 'id', numbers: 'n' },
    /JavaScript reads it as 4\.25/,
  ],
])('%j earns a warning', async (files, options, warning) => {
  expect((await packed(files, options)).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a value that `wrangler kv bulk get` has spoilt is a stop', () =>
  expect(packed({ 'a.json': '{"logo":{"value":"\ufffdPNG"}}' }, { format: 'kv' })).rejects.toThrow('U+FFFD'));

test('the summary says what its ratio compares', async () => {
  const { stdout } = await pds(['pack', 'a.csv', '--key', 'id', '-o', 'a.pds'], {
    cwd: folderOf({ 'a.csv': 'id\na\n' }),
  });
  expect(stdout).toMatch(/5 B read, 10 B as JSON, \d+ B out, ratio [\d.]+ to the JSON/);
});

test('addresses sort in their own order, however they are written', async () => {
  const ordered = [
    '::',
    '::1',
    '0.0.0.0/0',
    '1.2.3.4',
    '9.0.0.1/8',
    '10.0.0.0',
    '255.255.255.255',
    '2001:db8::5/32',
    '2001:DB8:0:0::1',
    'ffff::',
  ];
  expect(ordered.map(ipKey).toSorted()).toEqual(ordered.map(ipKey));
  expect([ipKey('::ffff:1.2.3.4'), ipKey('9.1.2.3/8')]).toEqual([ipKey('1.2.3.4'), ipKey('9.0.0.0')]);
  for (const bad of [
    '',
    '1.2.3',
    '1.2.3.256',
    '01.2.3.4',
    '1.2.3.4/33',
    '::1/129',
    '1::2::3',
    'a]:80/[',
    '16777216',
  ])
    expect(() => ipKey(bad), bad).toThrow('not an IP address');
  const { values } = await packed({ 'a.csv': `ip\n${ordered.join('\n')}` }, { key: 'ip:ip' });
  expect(Object.keys(values)).toEqual(ordered.map(ipKey));
});

test('keyOfPath gives the key that :url makes', async () => {
  const { values } = await packed({ 'a.csv': 'from\n/w%c3%bcste/a%20b/\n' }, { key: 'from:url' });
  expect(Object.keys(values)).toEqual([keyOfPath('/w%C3%BCste/a b').join('/')]);
  expect(keyOfPath('/a%2Fb/%252F/')).toEqual(['a/b', '%2F', '']);
  expect(() => keyOfPath('/100%')).toThrow('%25');
});

test('--watch packs again when its folder is deleted, and made again later', async () => {
  const cwd = folderOf({ 'in/a.json': '1' });
  const { child } = start(process.execPath, [CLI, 'pack', 'in', '-o', 'a.pds', '--watch', '--mode', 'none'], {
    cwd,
  });
  onTestFinished(() => child.kill());
  const holds = (text) =>
    expect.poll(() => readFileSync(join(cwd, 'a.pds')).includes(text), { timeout: 20_000 }).toBe(true);
  await holds('1');
  rmSync(join(cwd, 'in'), { recursive: true });
  await setTimeout(1000);
  mkdirSync(join(cwd, 'in'));
  for (const text of ['"again"', '"and again"']) {
    writeFileSync(join(cwd, 'in/a.json'), text);
    await holds(text);
  }
});
