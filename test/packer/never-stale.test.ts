// `pds build` gives the current result, and leaves nothing of an earlier one.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { build } from '../../packer/commands/build/build.ts';
import { follow } from '../../packer/commands/build/follow.ts';
import { prepare } from '../../packer/commands/build/prepare.ts';
import { watch } from '../../packer/commands/watch.ts';
import { Importer } from '../../packer/inputs/importer.ts';
import { users } from '../../scripts/support/data.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { folderOf } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';

const configOf = (archives, before = '', more = '') =>
  `${before}\nexport default { ${more} archives: { ${archives} } };`;
const stored = (cwd, name = 'a') => textsOf(join(cwd, `.pds/${name}.bin`));
const write = (cwd, name, text) => writeFileSync(join(cwd, name), text);
const LARGE = "{ input: 'data', inlineLimit: 0 }";

test.each([
  ["a package's clock", "import { isFuture } from 'dates';", '!isFuture()'],
  ["a package's variable", "import { isDev } from 'dates';", 'isDev'],
  ['a variable with a dash', '', "process.env['SHOW-DRAFTS']"],
  [
    'createRequire',
    "import { createRequire } from 'node:module';",
    "createRequire(import.meta.url)('./flag.json')",
  ],
  [
    'a computed import',
    "const name = 'flag';",
    "(await import(new URL(name + '.mjs', import.meta.url))).default",
  ],
])('a transform that reads %s', async (_, before, isShown) => {
  const cwd = folderOf({
    'pds.config.ts': configOf(
      `a: { input: 'data', transform: async (entry) => (entry.key[0] !== 'draft' || ${isShown} ? entry : undefined) }`,
      before,
    ),
    'node_modules/dates/package.json': '{ "type": "module", "main": "index.js" }',
    'node_modules/dates/index.js':
      "export const isDev = !!process.env['SHOW-DRAFTS'], isFuture = () => !isDev;",
    'data/draft.json': '1',
    'data/post.json': '2',
  });
  for (const show of [true, false]) {
    write(cwd, 'flag.json', `${show}`);
    write(cwd, 'flag.mjs', `export default ${show};`);
    await pds(['build'], { cwd, env: { 'SHOW-DRAFTS': show ? '1' : '' } });
    expect(Object.keys(await stored(cwd))).toEqual(show ? ['draft', 'post'] : ['post']);
  }
});

test('the functions run each time, but no file is parsed twice, and the same records are not written again', async () => {
  using reading = vi.spyOn(Importer.prototype, 'readPlainText');
  const cwd = folderOf({
    'pds.config.ts': configOf(
      "a: { input: 'data', content: true, transform: (entry) => (globalThis.runs++, entry) }",
    ),
    'data/a.md': 'A',
    'data/b.md': 'B',
  });
  const again = async (options) => {
    globalThis.runs = 0;
    reading.mockClear();
    const [{ summary }] = await build({ config: join(cwd, 'pds.config.ts'), ...options });
    return {
      runs: globalThis.runs,
      parsed: reading.mock.calls.length,
      isWritten: summary !== undefined,
    };
  };
  expect(await again()).toEqual({ runs: 2, parsed: 2, isWritten: true });
  const { ino } = statSync(join(cwd, '.pds/a.bin'));
  write(cwd, 'data/a.md', 'A');
  expect([await again(), statSync(join(cwd, '.pds/a.bin')).ino]).toEqual([
    { runs: 2, parsed: 0, isWritten: false },
    ino,
  ]);
  write(cwd, 'data/a.md', 'Z');
  expect([await again(), (await stored(cwd)).a]).toEqual([
    { runs: 2, parsed: 1, isWritten: true },
    '{"data":{},"body":"Z"}',
  ]);
  write(cwd, '.pds/a.bin.memory', 'damaged');
  expect(await again()).toEqual({ runs: 2, parsed: 2, isWritten: false });
  // A framework loads its config several times in one build.
  const inPlugin = { isOncePerRun: true };
  expect([(await again(inPlugin)).runs, (await again(inPlugin)).runs, (await again()).runs]).toEqual([
    2, 0, 2,
  ]);
});

test('a schema may hold anything, and a file that is skipped is reported though the records are the same', async () => {
  const schema =
    "const schema = { big: 1n, '~standard': { validate: (value) => ({ value }) } }; schema.self = schema;";
  const cwd = folderOf({
    'pds.config.ts': configOf("a: { input: 'data', schema, onError: 'skip' }", schema),
    'data/x.json': '1',
  });
  expect((await pds(['build'], { cwd })).stderr).toBe('');
  write(cwd, 'data/y.json', '{');
  expect((await pds(['build'], { cwd })).stderr).toContain('y.json');
});

test('a config that is saved during a build counts in the next', async () => {
  const later = configOf("a: { input: () => [['x', 1]] }, b: { input: 'data', prefix: 'new' }");
  const cwd = folderOf({
    'pds.config.ts': configOf(
      `a: { input: () => (writeFileSync(import.meta.filename, ${JSON.stringify(later)}), [['x', 1]]) }, b: { input: 'data' }`,
      "import { writeFileSync } from 'node:fs';",
    ),
    'data/x.json': '1',
  });
  for (const key of ['x', 'new/x']) {
    await pds(['build'], { cwd });
    expect(await stored(cwd, 'b')).toEqual({ [key]: '1' });
  }
});

test('a module gets the binding of a wrangler config that is made later', async () => {
  const cwd = folderOf({ 'pds.config.ts': configOf("a: { input: 'data' }"), 'data/x.json': '1' });
  await pds(['build'], { cwd });
  write(cwd, 'wrangler.json', '{ "assets": { "binding": "FILES" } }');
  await pds(['build'], { cwd });
  expect(readFileSync(join(cwd, '.pds/a.js'), 'utf8')).toContain('"binding":"FILES"');
});

test("an archive's files leave the assets when it moves or is renamed, and others' files stay", async () => {
  const cwd = folderOf({
    'data/x.json': '1',
    'other/pds.config.ts': configOf("theirs: { input: '../data', inlineLimit: 0 }", '', "assets: '../two',"),
  });
  const buildWith = async (name, assets) => {
    write(cwd, 'pds.config.ts', configOf(`${name}: ${LARGE}`, '', `assets: '${assets}',`));
    await pds(['build'], { cwd });
  };
  await buildWith('a', 'one');
  const copy = folderOf();
  cpSync(cwd, copy, { recursive: true });
  write(copy, 'pds.config.ts', configOf(`a: ${LARGE}`));
  await pds(['build'], { cwd: copy });
  expect([copy, cwd].map((folder) => readdirSync(join(folder, 'one')))).toEqual([[], ['a.bin.parts']]);
  await buildWith('a', 'two');
  expect([readdirSync(join(cwd, 'one')), readdirSync(join(cwd, 'two'))]).toEqual([[], ['a.bin.parts']]);
  await pds(['build'], { cwd: join(cwd, 'other') });
  await pds('pack data -o packed.bin --assets two --inline-limit 0'.split(' '), { cwd });
  mkdirSync(join(cwd, 'two/mine.bin.parts'));
  rmSync(join(cwd, '.pds'), { recursive: true });
  await buildWith('b', 'two');
  expect(readdirSync(join(cwd, 'two'))).toEqual(
    ['b', 'mine', 'packed', 'theirs'].map((name) => `${name}.bin.parts`),
  );
});

test('nothing of a dropped field stays in a later build', async () => {
  const rows = Array.from(users(1500, 300), ({ json }, id) =>
    JSON.stringify({ id, secret: 'a confidential remark', ...JSON.parse(json) }),
  );
  const cwd = folderOf({ 'a.jsonl': rows.join('\n') });
  const hasSecret = async (mode, transform) => {
    write(
      cwd,
      'pds.config.ts',
      configOf(`a: { input: 'a.jsonl', key: 'id', dense: false, transform: ${transform} }`),
    );
    await build({ config: join(cwd, 'pds.config.ts'), mode });
    return readFileSync(join(cwd, '.pds/a.bin'), 'latin1').includes('confidential remark');
  };
  const dropping = '({ key, value: { secret, ...value } }) => ({ key, value })';
  expect([
    await hasSecret('final', 'undefined'),
    await hasSecret('quick', dropping),
    await hasSecret('final', dropping),
  ]).toEqual([true, false, false]);
});

test.each([
  ['dev', 1],
  ['quick', 3],
])('after one edit among three files, the mode %s runs %i transforms', async (mode, runs) => {
  const cwd = folderOf({
    'pds.config.ts': configOf(
      "a: { input: 'data', transform: ({ key, value }) => (globalThis.runs++, { key, value: -value }) }",
    ),
    ...Object.fromEntries([1, 2, 3].map((n) => [`data/${n}.json`, `${n}`])),
  });
  const config = join(cwd, 'pds.config.ts');
  const follower = await follow(() => prepare(config), [config], mode, { built() {}, failed() {} });
  onTestFinished(follower.close);
  globalThis.runs = 0;
  write(cwd, 'data/2.json', '7');
  await expect.poll(() => stored(cwd), { timeout: 30_000 }).toEqual({ 1: '-1', 2: '-7', 3: '-3' });
  expect(globalThis.runs).toBe(runs);
});

test('under --watch, a deleted .pds comes back with its modules', async () => {
  const cwd = folderOf({
    'pds.config.ts': configOf("a: { input: 'data' }, b: { input: () => [['x', 1]] }"),
    'data/x.json': '1',
  });
  const { child } = start(process.execPath, [CLI, 'build', '--watch'], { cwd });
  onTestFinished(() => child.kill());
  const names = [
    'package.json',
    ...['a', 'b'].flatMap((name) => ['.bin', '.js', '.d.ts', '.base64.js'].map((ending) => name + ending)),
  ];
  const missing = expect.poll(() => names.filter((name) => !existsSync(join(cwd, '.pds', name))), {
    timeout: 30_000,
  });
  await missing.toEqual([]);
  rmSync(join(cwd, '.pds'), { recursive: true });
  await missing.toEqual([]);
});

test('a watcher sees a second save that comes while the first is being built', async () => {
  const cwd = folderOf({ 'a.json': '0' });
  const seen = [];
  const watcher = await watch({ paths: () => [cwd] }, async () => {
    if (seen.push(readFileSync(join(cwd, 'a.json'), 'utf8')) === 2) write(cwd, 'a.json', '2');
  });
  onTestFinished(watcher.close);
  write(cwd, 'a.json', '1');
  await expect.poll(() => seen.at(-1), { timeout: 10_000 }).toBe('2');
});
