import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { contentsOf, FIXTURES, folderOf, packFile } from '../support/files.ts';

const site = await packFile(
  [
    [['docs', 'a'], 1],
    [['docs', 'b', 'c'], 2],
    [['top'], { x: 3 }],
  ],
  { meta: { name: 'site' } },
);
const large = await packFile(users(30_000));

test.each([
  'pack',
  'get',
  'ls',
  'info',
  'verify',
  'dump',
  'unpack',
  'diff',
  'serve',
  'upload',
  'versions',
  'rollback',
])('%s has help with an example', async (command) => {
  expect(await pds([command, '--help'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(`Examples?:\n  pds ${command}\\s`),
  });
});

test.each([
  [['get', site, 'top'], 0, '{"x":3}\n'],
  [['get', site, '["docs","a"]'], 0, '1\n'],
  [['get', site, 'nothing'], 1, ''],
  [['get', site, 'docs'], 1, ''],
  [['get', `${site}.absent`, 'top'], 2, ''],
  [['get', CLI, 'top'], 3, ''],
  [['get', site], 2, ''],
  [['ls', site], 0, 'docs/\ntop\n'],
  [['ls', site, 'docs/'], 0, 'a\nb/\n'],
  [['ls', site, 'docs', '-r'], 0, 'docs/a\ndocs/b/c\n'],
  [['ls', site, 'nothing'], 1, ''],
  [['dump', site, 'docs/b'], 0, '{"key":["docs","b","c"],"value":2}\n'],
  [['verify', site], 0, 'ok: 3 keys checked\n'],
  [['diff', site, site], 0, ''],
  [['pack', site, '-o', site, '--level', '99'], 2, ''],
])('pds %j exits %i', async (args, status, stdout) => {
  const stderr = status === 0 ? '' : expect.stringMatching(/^(pds|error): (?!unexpected)/);
  expect(await pds(args)).toMatchObject({ status, stdout, stderr });
});

test('pack ends with its summary, and is quiet in a pipe', async () => {
  const cwd = folderOf();
  expect(await pds(['pack', large, '-o', 'a.pds', '--mode', 'zstd_no_dict'], { cwd })).toMatchObject({
    stdout: expect.stringMatching(
      /^a.pds: 30,000 keys, [\d.]+ MiB read, [\d.]+ MiB as JSON, [\d.]+ MiB out, ratio [\d.]+ to the JSON, [\d.]+ s/,
    ),
    stderr: '',
  });
});

test('info draws where the bytes go, and they add up', async () => {
  expect((await pds(['info', large])).stdout).toMatch(/keys +30,000[\s\S]*values .*█/);
  const { sections, size, metadata } = JSON.parse((await pds(['info', site, '--json'])).stdout);
  expect([Object.values(sections).reduce((a, b) => a + b), size, metadata]).toEqual([
    size,
    readFileSync(site).length,
    { name: 'site' },
  ]);
});

test('diff lists added, removed and changed keys', async () => {
  const newer = await packFile(
    [
      [['docs', 'a'], 9],
      [['new'], 0],
      [['top'], { x: 3 }],
    ],
    { meta: { name: 'site' }, mode: 'none' },
  );
  expect(await pds(['diff', site, newer])).toMatchObject({
    status: 1,
    stdout: '~ docs/a\n- docs/b/c\n+ new\n',
  });
});

test('verify exits 3 and names a damaged key', async () => {
  const path = await packFile(
    [
      [['a'], 'first'],
      [['b'], 'second'],
    ],
    { mode: 'none' },
  );
  writeFileSync(path, readFileSync(path, 'latin1').replace('second', 'sec0nd'), 'latin1');
  expect(await pds(['verify', path])).toMatchObject({
    status: 3,
    stdout: expect.stringContaining('the value of b is damaged'),
  });
});

test('commands read URLs, and dump reads large ranges', async () => {
  await using host = await startHost();
  host.put('a.pds', readFileSync(large));
  const url = `${host.url}/a.pds`;
  expect((await pds(['dump', url, 'users'])).stdout.split('\n')).toHaveLength(30_001);
  expect(host.ranges.length).toBeLessThanOrEqual(12);
  expect((await pds(['get', url, user(5).key.join('/')])).stdout).toBe(`${user(5).json}\n`);
  for (const args of [
    ['info', url],
    ['verify', url],
    ['ls', url],
    ['diff', url, large],
  ])
    expect((await pds(args)).status).toBe(0);
});

test.each([[['dump']], [['ls', '-r']]])('%j ends cleanly under head', async (args) => {
  const piped = ['-o', 'pipefail', '-c', '"$@" | head -1', 'bash', process.execPath, CLI, ...args, large];
  expect(await start('bash', piped).done).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringMatching(/^.*users.*\n$/),
  });
});

test('ls keeps terminal escapes and line breaks as text', async () => {
  const path = await packFile([[['\x1b[31mred\r\n\x9b'], 1]]);
  const { stdout } = await pds(['ls', path]);
  expect(stdout).toBe('["\\u001b[31mred\\r\\n\\u009b"]\n');
  expect((await pds(['get', path, stdout.trim()])).stdout).toBe('1\n');
});

test('en.json beside en/about.json: both are read, and both come back', async () => {
  const cwd = folderOf({ 'in/en.json': '"home"', 'in/en/about.json': '"about"' });
  expect((await pds(['pack', 'in', '-o', 'a.pds'], { cwd })).status).toBe(0);
  for (const key of ['en', 'en/'])
    expect((await pds(['get', 'a.pds', key], { cwd })).stdout).toBe('"home"\n');
  await pds(['unpack', 'a.pds', 'out'], { cwd });
  expect(['en.json', 'en/about.json'].map((name) => readFileSync(join(cwd, 'out', name), 'utf8'))).toEqual([
    '"home"',
    '"about"',
  ]);
});

const HOSTILE = [
  ['..', 'up'],
  ['/etc'],
  ['CON'],
  ['A'],
  ['a'],
  ['é'],
  ['e\u0301'],
  [''],
  ['x.json', 'y'],
  ['x'],
  ['.hidden'],
  ['n'.repeat(300)],
  ['\0\n'],
];
const hostile = await packFile(
  HOSTILE.map((key, i) => [key, i]),
  { meta: { kept: true } },
);

test('unpack stays inside its folder and overwrites nothing', async () => {
  const cwd = folderOf();
  expect((await pds(['unpack', hostile, 'out'], { cwd })).status).toBe(0);
  expect(readdirSync(cwd)).toEqual(['out']);
  const names = readdirSync(join(cwd, 'out'), { recursive: true });
  expect(new Set(names.map((name) => name.toLowerCase().normalize())).size).toBe(names.length);
  expect(names).not.toContain('CON.json');
  expect(await pds(['unpack', site, 'out'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not empty'),
  });
});

test.each([
  hostile,
  ...FIXTURES.filter(({ name }) => /awkward|edited|empty|_dict/.test(name)).map(({ path }) => path),
])('dump | pack, and unpack then pack, give the same keys and values: %#', async (path) => {
  const cwd = folderOf();
  await pds(['pack', '-', '-o', 'dumped.pds'], { cwd, input: (await pds(['dump', path])).stdout });
  expect(await contentsOf(join(cwd, 'dumped.pds'))).toEqual(await contentsOf(path));
  await pds(['unpack', path, 'out'], { cwd });
  await pds(['pack', 'out', '-o', 'unpacked.pds'], { cwd });
  expect(await pds(['diff', path, 'unpacked.pds'], { cwd })).toMatchObject({ status: 0, stdout: '' });
});

test("a command loads few files, and none of the config's tools", async () => {
  const hook = `import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (console.error(url), next(url, context)) });`;
  const args = ['--import', `data:text/javascript,${encodeURIComponent(hook)}`, CLI, 'get', site, 'top'];
  const { stdout, stderr } = await start(process.execPath, args).done;
  expect(stdout).toBe('{"x":3}\n');
  expect(stderr.match(/\/dist\/packer\//g).length).toBeLessThan(10);
  expect(stderr).not.toMatch(/esbuild|bundle-require/);
});
