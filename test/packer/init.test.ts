// What `pds init` writes. `npm run check:package` runs the result under wrangler, from the tarball.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { unstable_readConfig as readConfig } from 'wrangler';
import { pds, run } from '../support/cli.ts';
import { contentsOf, folderOf } from '../support/files.ts';

const read = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

test('with no input it makes an example, and adds to the files that are there', async () => {
  const cwd = folderOf({
    '.gitignore': 'node_modules\r\ndist',
    'package.json': '{\n\t"scripts": {\n\t\t"dev": "vite"\n\t}\n}',
  });
  expect(await pds(['init'], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('localhost:8787/about'),
  });
  expect(read(cwd, '.gitignore')).toBe('node_modules\r\ndist\r\n.wrangler/\r\n.dev.vars\r\n/.pds/\r\n');
  expect(read(cwd, 'package.json')).toBe(
    '{\n\t"scripts": {\n\t\t"dev": "vite",\n\t\t"deploy": "wrangler deploy"\n\t}\n}\n',
  );
  expect(await contentsOf(join(cwd, '.pds/site.bin'))).toHaveLength(2);
});

test.each(['my data.csv', `it's "$HOME" \`x\`; *.csv`])(
  'the build command keeps %s and the flags as they were typed',
  async (name) => {
    const cwd = folderOf({ [name]: 'a b,n\nx,1\n' });
    const typed = [name, '--key', 'a b', '--numbers', 'n'];
    expect((await pds(['init', ...typed], { cwd })).status).toBe(0);
    const { command } = readConfig({ config: join(cwd, 'wrangler.toml') }).build;
    const words = await run('sh', ['-c', `printf '%s\\n' ${command}`], { cwd });
    expect(words.split('\n').slice(4, 9)).toEqual(typed);
  },
);

const filesIn = (cwd) =>
  readdirSync(cwd, { withFileTypes: true }).flatMap((one) =>
    one.isFile() ? [[one.name, read(cwd, one.name)]] : [],
  );

test.each([
  [
    'wrangler.jsonc',
    '{\r\n\t// mine\r\n\t"name": "a", "main": "src/a.ts",\r\n\t"build": { "command": "make" },\r\n\t"assets": { "directory": "./public/", "binding": "STATIC", "run_worker_first": ["/api/*"] }, // why\r\n}\r\n',
  ],
  [
    'wrangler.toml',
    '# mine\r\nname = "a"\r\nmain = "src/a.ts"\r\nassets = { directory = "./public/", binding = "STATIC", run_worker_first = ["/api/*"] } # why\r\n[build]\r\ncommand = "make"\r\n',
  ],
])('%s is edited only with --yes, in its own syntax, and only once', async (name, text) => {
  const source = 'export default { async fetch(req: Request) {} }';
  const cwd = folderOf({
    [name]: text,
    'src/a.ts': source,
    'public/a.txt': '',
    'data/a.json': '1',
    'data/b.md': '',
  });
  const shown = (await pds(['init', 'data'], { cwd })).stdout;
  expect([shown, filesIn(cwd)]).toEqual([
    expect.stringMatching(/\+ .*pds pack data[\s\S]*--yes/),
    [[name, text]],
  ]);

  const { stdout } = await pds(['init', 'data', '--yes'], { cwd });
  expect(stdout).toMatch(
    /--content[\s\S]*'\.\.\/\.pds\/site\.bin'[\s\S]*assets: 'STATIC'[\s\S]*pdsApp\.fetch\(req, env, ctx\)/,
  );
  expect(readConfig({ config: join(cwd, name) })).toMatchObject({
    build: { command: 'make && npx --no pds pack data -o .pds/site.bin --assets ./public/ --reuse' },
    assets: { binding: 'STATIC', run_worker_first: ['/api/*', '/data/*'] },
  });
  expect(read(cwd, name)).toMatch(/mine\r\n[\s\S]*why\r\n/);
  expect([read(cwd, 'src/a.ts'), read(cwd, 'src/pds.d.ts')]).toEqual([
    source,
    expect.stringContaining('ArrayBuffer'),
  ]);
  const after = filesIn(cwd);
  await pds(['init', 'data', '--yes'], { cwd });
  expect(filesIn(cwd)).toEqual(after);
});

test('a project moves to a bucket, and is told what Workers Builds needs', async () => {
  const cwd = folderOf();
  await pds(['init'], { cwd });
  expect((await pds(['init', 'content'], { cwd })).stdout).toContain('nothing was changed');
  const { stdout } = await pds(['init', 'content', '--r2', 'archives', '--yes'], { cwd });
  expect(stdout).toMatch(
    /createApp\(\{ bucket: 'BUCKET'[\s\S]*pds upload .pds\/site.pds[\s\S]*Workers Builds/,
  );
  const { r2_buckets, assets, build } = readConfig({ config: join(cwd, 'wrangler.toml') });
  expect([r2_buckets, assets, build.command.match(/pds pack/g)]).toMatchObject([
    [{ bucket_name: 'archives' }],
    undefined,
    ['pds pack'],
  ]);
  // The build of a deploy, or of its dry run, leaves the local bucket alone.
  const upload = ['upload', '.pds/site.pds', 'r2://archives/site.pds', '--local'];
  expect((await pds(upload, { cwd, env: { WRANGLER_COMMAND: 'deploy' } })).stderr).toContain(
    'stays as it is',
  );
  expect(readdirSync(cwd)).not.toContain('.wrangler');
});

test.each([
  [
    { 'wrangler.toml': '[build]\ncommand = "npx --no pds pack c -o pds-assets/site.pds --split"' },
    ['c', '--yes'],
    0,
    /already/,
  ],
  [{ 'wrangler.jsonc': '{,' }, ['--yes'], 2, /wrangler.jsonc can't be read: .* line 1/],
  [{ 'worker.js': '' }, ['--r2', 'mine'], 0, /bucket_name = "mine"/],
  [{ 'a.json': '1' }, ['.'], 2, /holds the project itself/],
  [{}, ['absent'], 2, /absent/],
  [{}, ['--r2', 'a"b'], 2, /bucket's name/],
  [{ 'package.json': '{' }, [], 2, /package.json is not JSON/],
])('in a project with %j, init %j writes nothing', async (files, args, status, message) => {
  const cwd = folderOf(files);
  const result = await pds(['init', ...args], { cwd });
  expect([result.status, result.stdout + result.stderr]).toEqual([status, expect.stringMatching(message)]);
  expect(readdirSync(cwd)).toEqual(Object.keys(files));
});
