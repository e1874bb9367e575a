// --content, and every input of content or records as Windows saves it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { pack, update } from '../../packer/index.ts';
import { CLI, start } from '../support/cli.ts';
import { folderOf } from '../support/files.ts';
import { packed, packedFile, SAMPLES, WINDOWS } from '../support/inputs.ts';

const content = { content: true };
const textOf = async (name, text) => (await packed({ [name]: text }, content)).texts.a;

test.each([
  [
    'a.yaml',
    'country: NO\nok: yes\non: off\nt: true\nn: ~\ne:',
    '{"country":"NO","ok":"yes","on":"off","t":true,"n":null,"e":null}',
  ],
  [
    'a.yml',
    '%YAML 1.1\n---\n[NO, 2026-03-01, 2026-03-01T10:00:00Z, 12:30, 1_000]',
    '["NO","2026-03-01","2026-03-01T10:00:00Z","12:30","1_000"]',
  ],
  [
    'a.yaml',
    '[1.10, 12345678901234567891, -0, 1e400, 1.0E-3, +5, .5, -.5, 2., 0x1F, 0o17]',
    '[1.10,12345678901234567891,-0,1e400,1.0E-3,5,0.5,-0.5,2.0,31,15]',
  ],
  [
    'a.yaml',
    '[01234, 007.5, "1", !!str 2, !!int "3", ! 4, 1.2.3, .inf, -.INF, .nan]',
    '["01234","007.5","1","2",3,"4","1.2.3",Infinity,-Infinity,NaN]',
  ],
  ['a.yaml', '2: b\n1.10: a\nnull: c\n__proto__: d', '{"2":"b","1.10":"a","null":"c","__proto__":"d"}'],
  [
    'a.yaml',
    'x: &x {a: 1, b: 2}\ny: &y {b: 3, c: 4}\nz: {a: 0, <<: [*x, *y]}\n"<<": *x',
    '{"x":{"a":1,"b":2},"y":{"b":3,"c":4},"z":{"a":0,"b":2,"c":4},"<<":{"a":1,"b":2}}',
  ],
  ['a.yaml', '---\na: >\n  one\n  two\n---\n', '{"a":"one two\\n"}'],
  ['a.yaml', '# only a comment\n', 'null'],
  ['a.yaml', '', 'null'],
  [
    'a.toml',
    'n = [1.10, 9_007_199_254_740_993, +1e06, -0.0, 0xff, 0b11, -inf, nan]',
    '{"n":[1.10,9007199254740993,1e06,-0.0,255,3,-Infinity,NaN]}',
  ],
  [
    'a.toml',
    'd = [2026-03-01, 2026-03-01 10:00:00.50+02:00, 07:32:00]',
    '{"d":["2026-03-01","2026-03-01 10:00:00.50+02:00","07:32:00"]}',
  ],
  [
    'a.toml',
    'a.b = true\n0 = {x.y = "é"}\n[[p]]\n[[p]]\n[p.q]\n__proto__ = 1\n[t.u]',
    '{"a":{"b":true},"0":{"x":{"y":"é"}},"p":[{},{"q":{"__proto__":1}}],"t":{"u":{}}}',
  ],
  ['a.toml', '', '{}'],
  [
    'a.md',
    '---\ntitle: A\ndate: 2026-03-01\n---\n\nText\n---\nmore',
    '{"data":{"title":"A","date":"2026-03-01"},"body":"\\nText\\n---\\nmore"}',
  ],
  ['a.markdown', '+++ \nv = 1.0\n+++\t\nText', '{"data":{"v":1.0},"body":"Text"}'],
  ['a.MD', '---\n---', '{"data":{},"body":""}'],
  ['a.mdx', '---\nt: a --- b\n...\n', '{"data":{"t":"a --- b"},"body":""}'],
  ['a.md', 'Title\n---\na: b\n---\n', '{"data":{},"body":"Title\\n---\\na: b\\n---\\n"}'],
])('%s of %j is %s', async (name, text, json) => {
  expect(await textOf(name, text)).toBe(json);
});

test.each([
  ['a.yaml', 'a: 1\nb: [\nc: 2', /a\.yaml:3:\d+: not valid YAML/],
  ['a.yaml', 'a:\n\tb: 1', /a\.yaml:2:\d+: not valid YAML/],
  ['a.yaml', 'a: 1\nb: 2\n"a": 3', /a\.yaml:3:\d+: the name "a" is given twice/],
  ['a.yaml', 'a: 1\n---\nb: 2', /a\.yaml:3:1: a second YAML document/],
  ['a.yaml', 'a: 1\nb: !Ref c', /a\.yaml:2:\d+: JSON has no form for the tag "!Ref"/],
  ['a.yaml', 'a: 1\n? [b]\n: c', /a\.yaml:2:\d+: a member's name must be text/],
  ['a.yaml', 'a: &x 1\nb: &x [*x]', /a\.yaml:2:\d+: the alias "\*x" names no anchor/],
  ['a.yaml', 'a:\n  <<: 1', /a\.yaml:2:3: << merges only mappings/],
  ['a.yaml', '['.repeat(100_000), /a\.yaml:1:\d+: .*limit of 100 levels/],
  ['a.toml', 'a = 1\n\na = 2', /a\.toml:3:1: not valid TOML/],
  ['a.toml', 'a = 1\nb = "open', /a\.toml:2:\d+: not valid TOML/],
  [
    'a.toml',
    `a = ${'['.repeat(100_000)}${']'.repeat(100_000)}`,
    /a\.toml:1:1: the TOML is nested too deeply/,
  ],
  ['a.md', '---\ntitle: A\nsub: b: c\n---\n', /a\.md:3:\d+: not valid YAML/],
  ['a.md', '+++\ntitle = "A"\ndate = soon\n+++\n', /a\.md:3:\d+: not valid TOML/],
  ['a.md', '---\ntitle: A\n\nText', /a\.md:1:1: the front matter that starts here has no closing ---/],
  ['a.md', '---\njust words\n---\n', /a\.md:2:1: the front matter must be names with values/],
])('%s, case %#, is refused with its line', async (name, text, message) => {
  await expect(textOf(name, text)).rejects.toMatchObject({
    code: 'invalid_input',
    message: expect.stringMatching(message),
  });
});

test.each([
  ['lists', (i) => `[${`*a${i},`.repeat(9)}]`],
  ['mappings', (i) => `{${[...'abcdefghi'].map((name) => `${name}: *a${i}`).join(', ')}}`],
])('aliases that blow up through %s are refused before they are large', async (_, level) => {
  const levels = Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} ${level(i)}\n`);
  await expect(textOf('a.yaml', `a0: &a0 lol\n${levels.join('')}`)).rejects.toThrow(
    /a\.yaml:[67]:\d+: the aliases up to here expand to over 1(\.\d)? MiB/,
  );
});

test('an index file answers for its folder, and other files stay out', async () => {
  const files = {
    'index.md': 'top',
    'docs/index.yaml': '1',
    'docs/a.json': '2',
    'alone/index.json': '3',
    'alone/a.png': '',
    'z.toml.gz': gzipSync('a=1'),
    '.b.md': '',
  };
  expect(await packed(files, content)).toMatchObject({ warnings: [], skipped: 2 });
  expect((await packed(files, content)).texts).toEqual({
    '[""]': '{"data":{},"body":"top"}',
    '["docs",""]': '1',
    'docs/a': '2',
    alone: '3',
    z: '{"a":1}',
  });
  expect((await packed(files)).texts).toEqual({ 'docs/a': '2', 'alone/index': '3' });
  expect((await packed({ 'a.md': '# A' }, { ...content, text: '*.md' })).texts).toEqual({ a: '"# A"' });
});

test.each([
  [['a.md', 'a.yaml']],
  [['a.json', 'a.toml']],
  [['a/index.md', 'a.md']],
  [['a/index.md', 'a/index.yml']],
  [['a.md', 'a/index.md', 'a/b.md']],
])('%j give one key, and the error names both', async (names) => {
  const error = await packed(
    Object.fromEntries(names.map((name) => [name, name.endsWith('json') ? '1' : ''])),
    content,
  ).catch((found) => found);
  expect(error.code).toBe('duplicate_key');
  for (const name of names.slice(0, 2)) expect(error.message).toContain(`/${name}`);
});

test('an input that needs --content or --files is told so', async () => {
  await expect(packed({ 'a.md': '' })).rejects.toThrow('--content');
  await expect(packedFile('a.yaml', '')).rejects.toThrow('--content');
  await expect(packed({ 'a.html': '' })).rejects.toThrow('--files');
  await expect(packedFile('a.png', '')).rejects.toThrow('--files');
});

test('a parser is loaded only for a file that needs it', async () => {
  const spy = `data:text/javascript,import{registerHooks}from'node:module';registerHooks({resolve(name,context,next){if(/^(js-yaml|@decimalturn.toml-patch|mime)$/.test(name))console.error('loads '+name);return next(name,context)}})`;
  const loaded = async (file, ...flags) => {
    const cwd = folderOf({ [`in/${file}`]: '{}' });
    const { stderr } = await start(
      process.execPath,
      ['--import', spy, CLI, 'pack', 'in', '-o', join(cwd, 'a.pds'), ...flags],
      { cwd },
    ).done;
    return stderr.match(/loads .*/g);
  };
  expect([
    await loaded('a.json', '--content'),
    await loaded('a.yaml', '--content'),
    await loaded('a.css', '--files'),
  ]).toEqual([null, ['loads js-yaml'], ['loads mime']]);
});

describe.each(Object.entries(SAMPLES))('%s', (_, [name, text, options, keys]) => {
  test.each(Object.entries(WINDOWS))('with %s gives the archive of the clean file', async (_, save) => {
    const [clean, saved] = [
      await packedFile(name, text, options),
      await packedFile(name, save(text), options),
    ];
    expect(Object.keys(clean.texts)).toEqual(keys);
    expect(readFileSync(saved.output)).toEqual(readFileSync(clean.output));
  });
});

test.each([
  ['a.md', '--content parses them'],
  ['index.html', '--files takes every file'],
])('a forgotten flag for %s gets a warning, from pack and from update', async (name, advice) => {
  const files = { [name]: 'a', 'manifest.json': '{}', 'z.png': '' };
  const { output, warnings } = await packed(files);
  expect(warnings).toEqual([expect.stringContaining(advice)]);
  expect((await update(output, folderOf(files))).warnings).toEqual([expect.stringContaining(advice)]);
  expect((await packed({ ...files, 'more.json': '1' })).warnings).toEqual([]);
});

test("--remove leaves out a file that doesn't parse, but never lets it be written over", async () => {
  const files = { 'a.md': '', 'search.json': '---\n---\n[{% for %}]' };
  const options = { content: true, remove: 'search' };
  expect(Object.keys((await packed(files, options)).texts)).toEqual(['a']);
  const folder = folderOf(files);
  await expect(pack(folder, join(folder, 'search.json'), options)).rejects.toThrow(/written over/);
});
