// `pds build`, as a user runs it in a project.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';

import { loadProject } from '../../packer/commands/build/load-config.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { contentsOf, folderOf } from '../support/files.ts';

const configOf = (archives, before = '') => `${before}\nexport default { archives: { ${archives} } };`;
const stored = (cwd, name = 'a') => contentsOf(join(cwd, `.pds/${name}.bin`));
const PLAIN = { 'pds.config.ts': configOf("a: { input: 'data' as string }"), 'data/x.json': '1' };

test.each([
  ['export const archives = {};', /no default export/],
  ['export default { archive: {} };', /the config has the unknown option archive; did you mean archives/],
  [configOf(''), /archives is empty/],
  [configOf('a: {}'), /archives\.a\.input: it must be a path/],
  [
    configOf("a: { input: 'd', contnet: true }"),
    /archives\.a has the unknown option contnet; did you mean content/,
  ],
  [configOf("a: { input: 'd', content: 'yes' }"), /archives\.a\.content: it must be true or false/],
  [configOf("a: { input: 'd', key: '' }"), /archives\.a\.key: /],
  [configOf("a: { input: 'd', key: 7 }"), /archives\.a\.key: /],
  [configOf("a: { input: 'd', level: 99 }"), /archives\.a\.level: /],
  [configOf("a: { input: 'd', schema: {} }"), /archives\.a\.schema: .*Standard Schema/],
  [configOf("'../a': { input: 'd' }"), /archives\.\.\.\/a: a name becomes a file's/],
  [configOf("a: { input: 'd' }, A: { input: 'd' }"), /archives\.A: .*more than case/],
  [
    configOf("a: { input: 'd', output: 'x' }, b: { input: 'd', output: './x' }"),
    /archives\.b\.output: archives\.a is/,
  ],
  [configOf("a: { input: 'd', output: 'r2://b/a.pds' }"), /archives\.a\.output: .*set publish/],
  ["export { default } from '@/config';", /'@\/config'.*by a relative path/],
  ['\n\nexport default {', /pds\.config\.ts:3:\d+/],
  ["throw new Error('mine');", /^pds\.config\.ts: mine/],
])('a mistake in the config is named: %s', async (text, message) => {
  await expect(loadProject(join(folderOf({ 'pds.config.ts': text }), 'pds.config.ts'))).rejects.toThrow(
    message,
  );
});

test('it needs exactly one config', async () => {
  expect((await pds(['build'], { cwd: folderOf() })).stderr).toMatch(/there is no pds\.config.*pds init/);
  const cwd = folderOf({ ...PLAIN, 'pds.config.mjs': '' });
  expect(await pds(['build'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('two configs'),
  });
});

test('a failed schema names twenty places with their fields, and the last good build stays', async () => {
  const cwd = projectWith({
    'pds.config.ts': configOf(
      "a: { input: 'a.jsonl', key: 'id', schema: z.object({ id: z.number(), of: z.object({ n: z.number() }) }) }",
      "import { z } from 'zod';",
    ),
    'a.jsonl': '{"id":1,"of":{"n":1},"extra":true}',
  });
  expect((await pds(['build'], { cwd })).status).toBe(0);
  writeFileSync(
    join(cwd, 'a.jsonl'),
    Array.from({ length: 25 }, (_, id) => `{"id":${id},"of":{"n":"x"}}\n`).join(''),
  );
  // The second run shows that a failure isn't taken for being up to date.
  for (const _ of [1, 2]) {
    const { status, stderr } = await pds(['build'], { cwd });
    expect([status, stderr.match(/a\.jsonl:\d+: of\.n: /g).length]).toEqual([2, 20]);
    expect(stderr).toMatch(/a: the schema refuses 25 values[\s\S]*and 5 more faults/);
  }
  expect(await stored(cwd)).toEqual([[['1'], '{"id":1,"of":{"n":1}}']]);
});

test('an archive is written again exactly when its records, its tools or its output have changed', async () => {
  const cwd = folderOf({
    'app/pds.config.ts': configOf(
      `a: { input: 'data', watch: 'factor.ts', transform: ({ key, value }) => ({ key, value: [value, factor, process.env.STAGE] }) },
       b: { input: () => [['x', readFileSync(new URL('b.txt', import.meta.url), 'utf8')]], watch: 'b.txt' }`,
      "import { readFileSync } from 'node:fs'; import { factor } from './factor.ts';",
    ),
    'app/factor.ts': 'export const factor: number = 1;',
    'app/data/x.json': '1',
    'app/b.txt': 'one',
  });
  const app = join(cwd, 'app');
  const built = async (STAGE = 'test', ...flags) => {
    const { status, stdout, stderr } = await pds(['build', '--config', 'app/pds.config.ts', ...flags], {
      cwd,
      env: { STAGE },
    });
    expect(status, stderr).toBe(0);
    return Array.from(stdout.matchAll(/(\w)\.bin: \d+ key/g), ([, name]) => name).join('');
  };
  expect([await built(), await built(), await built('test', '--force')]).toEqual(['ab', '', 'ab']);
  for (const [path, text, names] of [
    ['data/x.json', '2', 'a'],
    ['data/new/y.json', '3', 'a'],
    ['b.txt', 'two', 'b'],
    ['factor.ts', 'export const factor = 2;', 'a'],
    ['package-lock.json', '{}', 'ab'],
    ['.pds/a.bin', 'damaged', 'a'],
    ['notes.txt', '', ''],
  ]) {
    mkdirSync(join(app, path, '..'), { recursive: true });
    writeFileSync(join(app, path), text);
    expect(await built(), path).toBe(names);
  }
  rmSync(join(app, 'data/new'), { recursive: true });
  expect([await built(), await built('live')]).toEqual(['a', 'a']);
  expect([await stored(app), await stored(app, 'b')]).toEqual([
    [[['x'], '[2,2,"live"]']],
    [[['x'], '"two"']],
  ]);
});

test('a config knows its own folder, and a hidden file in `watch` causes a build', async () => {
  const cwd = folderOf({
    'pds.config.ts': configOf(
      "a: { input: () => [['x', readFileSync(import.meta.dirname + '/own/.x', 'utf8')]], watch: 'own' }",
      "import { readFileSync } from 'node:fs';",
    ),
    'own/.x': '',
  });
  for (const text of ['one', 'two']) {
    writeFileSync(join(cwd, 'own/.x'), text);
    await pds(['build'], { cwd });
    expect(await stored(cwd)).toEqual([[['x'], `"${text}"`]]);
  }
});

test("a second config in the folder leaves the first one's modules", async () => {
  const cwd = folderOf({ ...PLAIN, 'other.mjs': configOf("b: { input: 'data' }") });
  await pds(['build'], { cwd });
  await pds(['build', '--config', 'other.mjs'], { cwd });
  expect(['a.js', 'b.js'].map((name) => existsSync(join(cwd, '.pds', name)))).toEqual([true, true]);
});

test('--watch loads the config again when a file that it watches changes, and then rests', async () => {
  const cwd = folderOf({
    'pds.config.ts': configOf(
      "a: { input: () => [['x', text]], watch: '.' }",
      "import { readFileSync } from 'node:fs'; const text = readFileSync('x.txt', 'utf8');",
    ),
    'x.txt': 'one',
  });
  const { child, output } = start(process.execPath, [CLI, 'build', '--watch'], { cwd });
  onTestFinished(() => child.kill());
  const value = expect.poll(async () => (await stored(cwd).catch(() => []))[0]?.[1], { timeout: 30_000 });
  await value.toBe('"one"');
  writeFileSync(join(cwd, 'x.txt'), 'two');
  await value.toBe('"two"');
  await setTimeout(1000);
  expect((output.stdout + output.stderr).match(/1 key/g)).toHaveLength(2);
});

test('an archive that leaves the config can no longer be imported', async () => {
  const cwd = folderOf(PLAIN);
  await pds(['build'], { cwd });
  writeFileSync(join(cwd, 'pds.config.ts'), configOf("b: { input: 'data' }"));
  await pds(['build'], { cwd });
  expect(['a.js', 'a.bin', 'b.js'].map((name) => existsSync(join(cwd, '.pds', name)))).toEqual([
    false,
    false,
    true,
  ]);
});

test('--watch ends at a signal that comes just as a build does', async () => {
  // One signal is sent: just before the last listener goes, or else once the build is over.
  const signal = `
    import { existsSync } from 'node:fs';
    let isSent = false;
    const send = () => (isSent ||= existsSync('.pds/a.bin') && process.kill(process.pid, 'SIGTERM'));
    const { removeListener } = process;
    process.removeListener = (name, listener) => {
      if (name === 'SIGTERM') send();
      return removeListener.call(process, name, listener);
    };
    setInterval(send, 500);`;
  const cwd = folderOf({ ...PLAIN, 'signal.mjs': signal });
  const { child, done } = start(process.execPath, ['--import', './signal.mjs', CLI, 'build', '--watch'], {
    cwd,
  });
  onTestFinished(() => child.kill());
  expect((await done).signal).toBe('SIGTERM');
});

test('--watch follows the config, a folder that is replaced, and mistakes in both', async () => {
  const cwd = folderOf({ ...PLAIN, 'data/sub/y.json': '2', 'data/skipped.md': '', 'next/z.json': '3' });
  const { child, output } = start(process.execPath, [CLI, 'build', '--watch'], { cwd });
  onTestFinished(() => child.kill());
  const soon = (get) => expect.poll(get, { timeout: 30_000 });
  const keys = async () => (await stored(cwd).catch(() => [])).map(([key]) => key.join('/')).join();
  await soon(keys).toBe('sub/y,x');

  rmSync(join(cwd, 'data/sub'), { recursive: true });
  renameSync(join(cwd, 'next'), join(cwd, 'data/sub'));
  await soon(keys).toBe('sub/z,x');
  writeFileSync(join(cwd, 'data/sub/w.json'), '4');
  await soon(keys).toBe('sub/w,sub/z,x');

  writeFileSync(join(cwd, 'pds.config.ts'), configOf("a: { input: 'data', prefx: 'p' }"));
  await soon(() => output.stderr).toMatch(/prefx.*\nThe last good build stays/);
  expect(await keys()).toBe('sub/w,sub/z,x');
  writeFileSync(join(cwd, 'pds.config.ts'), configOf("a: { input: 'data', prefix: 'p' }"));
  await soon(keys).toBe('p/sub/w,p/sub/z,p/x');
  // Each warning is given once.
  const warnings = output.stderr.split('\n').filter((line) => line.includes('skipped'));
  expect([warnings.length > 0, warnings]).toEqual([true, [...new Set(warnings)]]);
});

test("in another app's folder, the build command of a Worker stops", async () => {
  const cwd = folderOf({ ...PLAIN, 'wrangler.toml': 'name = "shop"' });
  const build = (worker) => pds(['build', '--worker', worker], { cwd, env: { WRANGLER_COMMAND: 'deploy' } });
  expect(await build('blog')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Worker blog.*--cwd/),
  });
  expect([existsSync(join(cwd, '.pds')), (await build('shop')).status]).toEqual([false, 0]);
});

test.each([
  ['build', { 'pds.config.ts': PLAIN['pds.config.ts'] }],
  ['pack data -o .pds/site.bin', {}],
])(
  "under wrangler -c in a monorepo, `pds %s` stops rather than pack the root's data",
  async (command, config) => {
    const app = {
      ...config,
      'data/x.json': '1',
      'wrangler.toml': `[build]\ncommand = "npx --no pds ${command}"`,
    };
    const cwd = folderOf({
      'data/root.json': '0',
      ...Object.fromEntries(Object.entries(app).map(([name, text]) => [`apps/api/${name}`, text])),
    });
    const env = { WRANGLER_COMMAND: 'deploy' };
    expect(await pds(command.split(' '), { cwd, env })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('pass it --cwd'),
    });
    expect(existsSync(join(cwd, '.pds'))).toBe(false);
    expect((await pds(command.split(' '), { cwd: join(cwd, 'apps/api'), env })).status).toBe(0);
  },
);

test.runIf(process.platform === 'linux')(
  'so it does from the folder of another app that uses pds',
  { tags: 'large' },
  async () => {
    const app = (name) => ({
      ...PLAIN,
      'main.js': 'export default {};',
      'wrangler.toml': `name = "${name}"\nmain = "main.js"\ncompatibility_date = "2026-01-01"\n[build]\ncommand = "npx --no pds build --worker ${name}"`,
    });
    const files = ['api', 'web'].flatMap((folder) =>
      Object.entries(app(folder)).map(([name, text]) => [`${folder}/${name}`, text]),
    );
    const root = projectWith(Object.fromEntries(files));
    const wrangler = [join(root, 'node_modules/wrangler/bin/wrangler.js'), 'deploy', '--dry-run'];
    const deploy = (...flags) =>
      start(process.execPath, [...wrangler, ...flags], { cwd: join(root, 'web') }).done;
    const { status, stdout, stderr } = await deploy('-c', '../api/wrangler.toml');
    expect(stdout + stderr).toContain('pass it --cwd');
    expect([status, (await deploy('--cwd', '../api', '-c', 'wrangler.toml')).status]).toEqual([1, 0]);
    expect(['api', 'web'].map((folder) => existsSync(join(root, folder, '.pds')))).toEqual([true, false]);
  },
);

test('an archive with an output is one whole file, and has no module', async () => {
  const cwd = folderOf({ ...PLAIN, 'pds.config.ts': configOf("a: { input: 'data', output: 'out/a.pds' }") });
  await pds(['build'], { cwd });
  expect(await contentsOf(join(cwd, 'out/a.pds'))).toEqual([[['x'], '1']]);
  expect(readdirSync(join(cwd, 'out'))).toEqual(['a.pds']);
  expect((await pds(['build'], { cwd })).stdout).toContain('up to date');
  expect(() => readFileSync(join(cwd, '.pds/a.js'))).toThrow('ENOENT');
});
