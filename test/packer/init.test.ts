// What `pds init` writes. `npm run check:package` runs the result under wrangler, from the tarball.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { unstable_readConfig as readConfig } from 'wrangler';
import { pds, run } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { contentsOf, folderOf, ROOT } from '../support/files.ts';

const read = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

test('with no input it makes an example, and adds to the files that are there', async () => {
  const cwd = projectWith({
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
  'the config keeps %s and the flags as they were typed',
  async (name) => {
    const cwd = projectWith({ [name]: 'a b,n\nx,1\n' });
    expect((await pds(['init', name, '--key', 'a b', '--numbers', 'n'], { cwd })).status).toBe(0);
    expect(await contentsOf(join(cwd, '.pds/site.bin'))).toEqual([[['x'], '{"a b":"x","n":1}']]);
    const { command, watch_dir } = readConfig({ config: join(cwd, 'wrangler.toml') }).build;
    expect([command, watch_dir.map((path) => basename(path))]).toEqual([
      expect.stringMatching(/^npx --no pds build --worker \w+$/),
      expect.arrayContaining([name]),
    ]);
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
  const cwd = projectWith({
    [name]: text,
    'src/a.ts': source,
    'public/a.txt': '',
    'data/a.json': '1',
    'data/b.md': '',
  });
  const before = filesIn(cwd);
  const shown = (await pds(['init', 'data'], { cwd })).stdout;
  expect([shown, filesIn(cwd)]).toEqual([expect.stringMatching(/\+ .*pds build[\s\S]*--yes/), before]);

  const { stdout, stderr } = await pds(['init', 'data', '--yes'], { cwd });
  expect(stderr + stdout).toMatch(
    /--content[\s\S]*'\.\.\/\.pds\/site\.js'[\s\S]*assets: 'STATIC'[\s\S]*pdsApp\.fetch\(req, env, ctx\)/,
  );
  expect(readConfig({ config: join(cwd, name) })).toMatchObject({
    build: { command: 'make && npx --no pds build --worker a' },
    vars: { PDS_PUBLIC: 'true' },
    assets: { binding: 'STATIC', run_worker_first: ['/api/*', '/data/*'] },
  });
  expect(read(cwd, name)).toMatch(/mine\r\n[\s\S]*why\r\n/);
  expect([read(cwd, 'src/a.ts'), read(cwd, 'pds.config.ts')]).toEqual([
    source,
    expect.stringMatching(/assets: '.\/public\/'[\s\S]*input: 'data'/),
  ]);
  const after = filesIn(cwd);
  await pds(['init', 'data', '--yes'], { cwd });
  expect(filesIn(cwd)).toEqual(after);
});

test('a project moves to a bucket, and is told what Workers Builds needs', async () => {
  const cwd = projectWith({});
  await pds(['init'], { cwd });
  expect((await pds(['init', 'content'], { cwd })).stdout).toContain('nothing was changed');
  const { stdout } = await pds(['init', 'content', '--r2', 'archives', '--yes'], { cwd });
  expect(stdout).toMatch(
    /wrangler deploy && npx pds publish[\s\S]*Workers Builds[\s\S]*PDS_PUBLIC[\s\S]*"previews".*"bucket_name":"archives"/,
  );
  const { r2_buckets, assets, build } = readConfig({ config: join(cwd, 'wrangler.toml') });
  expect([r2_buckets, assets, build.command.match(/pds build/g)]).toMatchObject([
    [{ bucket_name: 'archives' }],
    { binding: 'ASSETS' },
    ['pds build'],
  ]);
  expect(readFileSync(join(cwd, 'pds.config.mjs'), 'utf8')).toContain(
    "publish: { to: 'r2://archives/site.pds', keep: 5 },",
  );
  // The build of a deploy, or of its dry run, leaves the local bucket alone.
  const upload = ['upload', '.pds/site.bin', 'r2://archives/site.pds', '--local'];
  expect((await pds(upload, { cwd, env: { WRANGLER_COMMAND: 'deploy' } })).stderr).toContain(
    'stays as it is',
  );
  expect(readdirSync(cwd)).not.toContain('.wrangler');
});

test.each([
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

test.each([
  ['astro', 'astro.config.mjs', '@astrojs/cloudflare/entrypoints/server', /vite: \{ plugins: \[pds\(\)\] \}/],
  [
    '@sveltejs/kit',
    'vite.config.ts',
    '.svelte-kit/cloudflare/_worker.js',
    /Among its plugins, add:\n {4}pds\(\),/,
  ],
  ['nuxt', 'nuxt.config.ts', '.output/server/index.mjs', /modules: \['pds-edge\/nuxt'\]/],
  ['@tanstack/react-start', 'vite.config.ts', '@tanstack/react-start/server-entry', /Among its plugins/],
])(
  "with %s, it leaves the Worker and the build's output to the framework",
  async (name, config, main, advice) => {
    const cwd = projectWith({
      'package.json': JSON.stringify({ dependencies: { [name]: '*' } }),
      'wrangler.json': JSON.stringify({ name: 'a', main, assets: { directory: 'out' } }),
      [config]: '',
      'posts/a.json': '1',
    });
    const before = readdirSync(cwd);
    const { status, stdout } = await pds(['init', 'posts', '--yes'], { cwd });
    expect([status, stdout, stdout.includes(` of ${main}`)]).toEqual([
      0,
      expect.stringMatching(advice),
      false,
    ]);
    expect(
      readdirSync(cwd)
        .filter((one) => !before.includes(one))
        .join(),
    ).toMatch(/^\.gitignore,\.pds,pds\.config\.\w+$/);
    expect(JSON.parse(read(cwd, 'wrangler.json'))).not.toHaveProperty('build');
  },
);

test("in a toolchain that it doesn't know, it says so, and gives steps that work", async () => {
  const cwd = projectWith({
    'package.json': '{"type":"module","dependencies":{"@solidjs/start":"*"}}',
    'posts/a.json': '1',
    'main.js': "import { open } from './.pds/posts.js'; console.log(await (await open()).get('a'));",
  });
  expect(await pds(['init', 'posts', '--yes'], { cwd })).toMatchObject({
    status: 2,
    stdout: expect.stringMatching(/any toolchain:\n1\. Run `npx pds build`[\s\S]*\.pds\/posts\.js/),
    stderr: expect.stringContaining('@solidjs/start'),
  });
  await pds(['build'], { cwd });
  expect(await run(process.execPath, ['main.js'], { cwd })).toBe('1\n');
});

test('in SvelteKit without a wrangler config, it gives the one that the example ships with', async () => {
  const cwd = projectWith({
    'package.json': '{"devDependencies":{"@sveltejs/kit":"3"}}',
    'vite.config.ts': '',
  });
  const [, config] = /make wrangler\.jsonc with (.*)/.exec((await pds(['init', '--yes'], { cwd })).stdout);
  const { main, assets } = JSON.parse(readFileSync(join(ROOT, 'examples/sveltekit/wrangler.jsonc'), 'utf8'));
  expect(JSON.parse(config)).toMatchObject({ main, assets });
});

test('environments that would share an archive are named', async () => {
  const cwd = projectWith({ 'wrangler.toml': 'name = "a"\nmain = "a.js"\n[env.staging]\n', 'a.js': '' });
  expect((await pds(['init', '--r2', 'archives', '--yes'], { cwd })).stdout).toContain(
    'The environment staging reads the same archive',
  );
});
