// What a build must get right about the project around it. `npm run check:examples` has the frameworks themselves.
import fs, { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { createLogger, createServer, build as viteBuild } from 'vite';
import { expect, onTestFinished, test, vi } from 'vitest';
import { watch } from '../../packer/commands/watch.ts';
import nuxtModule from '../../packer/frameworks/nuxt.ts';
import { pds as plugin } from '../../packer/frameworks/vite.ts';
import { openEntries } from '../../packer/index.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { pds } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, noise } from '../support/files.ts';

const LARGE = {
  'data/a.json': `"${noise(50_000)}"`,
  'pds.config.js':
    "export default { assets: 'public', archives: { shop: { input: 'data', inlineLimit: 1000 } } };",
};
const built = (root, build) =>
  viteBuild({ root, configFile: false, logLevel: 'silent', plugins: [plugin()], build });

test("Vite keeps the app's script that rolldownOptions names", async () => {
  const root = projectWith({ ...LARGE, 'app.js': 'console.log("the app");' });
  const { output } = await built(root, { rolldownOptions: { input: join(root, 'app.js') } });
  expect(output[0].code).toContain('the app');
});

test("the scan for a browser's packages passes over a module, which TanStack Start's routes import", async () => {
  const root = projectWith({
    ...LARGE,
    'index.html': '<script type="module" src="/route.js"></script>',
    'route.js': "import { open } from './.pds/shop.js'; open();",
  });
  const error = vi.fn();
  vi.stubEnv('VITEST', '');
  onTestFinished(() => vi.unstubAllEnvs());
  const server = await createServer({
    root,
    cacheDir: join(root, 'cache'),
    plugins: [plugin()],
    customLogger: { ...createLogger('silent'), error },
    server: { host: '127.0.0.1', port: 0 },
  });
  onTestFinished(() => server.close());
  const { depsOptimizer } = (await server.listen()).environments.client;
  await depsOptimizer.scanProcessing;
  expect([error.mock.calls, depsOptimizer.metadata.depInfoList]).toEqual([[], []]);
});

test("a server's entry imports the archives that its routes use, and no route", async () => {
  const root = projectWith({
    'data/a.json': '1',
    'pds.config.js': "export default { archives: { used: { input: 'data' }, unused: { input: 'data' } } };",
    'server.js': "export default () => import('./route.js');",
    'route.js': "import { open } from './.pds/used.js'; console.log('route', open);",
  });
  const { output } = await built(root, { ssr: 'server.js' });
  const [, imported] = /^import "\.\/(.*)";$/m.exec(output.find(({ name }) => name === 'server').code);
  const loaded = (name) =>
    output
      .filter(({ fileName }) => fileName === name)
      .flatMap((chunk) => [...chunk.moduleIds, ...chunk.imports.flatMap(loaded)]);
  const moduleIds = loaded(imported);
  expect(moduleIds.filter((id) => /route|used\.js/.test(id))).toEqual([join(root, '.pds/used.js')]);
  expect(output.flatMap((chunk) => chunk.moduleIds).join()).not.toContain('unused');
});

test("a rule in _redirects that matches an archive's files is named", async () => {
  const cwd = folderOf({ ...LARGE, 'public/_redirects': '/2024/:slug /blog/:slug 301\n/* /index.html 200' });
  expect((await pds(['build'], { cwd })).status).toBe(0);
  writeFileSync(join(cwd, 'public/_redirects'), '# Old\n/:year/:slug /blog/:year/:slug 301');
  expect((await pds(['build'], { cwd })).stderr).toMatch(
    /_redirects:2: the rule "\/:year\/:slug.*matches the files of shop/,
  );
  // A framework may add such a rule after the build.
  await using worker = await startWorker({
    data: readFileSync(join(cwd, '.pds/shop.bin')),
    assets: join(cwd, 'public'),
    source: `import data from './data.bin'; import { openArchive } from './worker/index.ts';
      export default { fetch: async (_, env) => new Response(await openArchive(data, { assets: env.ASSETS }).then((one) => one.get('a')).catch(String)) };`,
  });
  expect(await (await fetch(worker.url)).text()).toContain('a rule in _redirects matches /shop.bin.parts/');
});

test('`nuxt prepare` writes the types, and reads no record', async () => {
  const rootDir = folderOf({ ...LARGE, 'data/a.json': '{' });
  await nuxtModule({}, { options: { rootDir, _prepare: true, app: { baseURL: '/' }, vite: {} }, hook() {} });
  expect(['shop.d.ts', 'shop.bin'].map((name) => existsSync(join(rootDir, '.pds', name)))).toEqual([
    true,
    false,
  ]);
});

test.each([
  ['its own', { 'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }' }],
  [
    'one that extends a missing file',
    {
      'tsconfig.json':
        '{ "extends": "./.made/a.json", /* so */ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    },
  ],
  [
    'one that it extends',
    {
      'tsconfig.json': '{ "extends": "./.made/a.json" }',
      '.made/a.json': '{ "compilerOptions": { "paths": { "@/*": ["../src/*"] } } }',
    },
  ],
])("a config imports by the paths of the project's tsconfig: %s", async (_, files) => {
  const cwd = folderOf({
    ...files,
    'data/a.json': '1',
    'src/lib/input.ts': "export const input: string = 'data';",
    'pds.config.ts': "import { input } from '@/lib/input'; export default { archives: { shop: { input } } };",
  });
  expect(await pds(['build'], { cwd })).toMatchObject({ status: 0, stderr: '' });
});

test('in workerd, openEntries says to use Node', async () => {
  vi.stubGlobal('navigator', { userAgent: 'Cloudflare-Workers' });
  onTestFinished(() => vi.unstubAllGlobals());
  await expect(openEntries([['a', 1]])).rejects.toThrow(/needs Node\. Run this test in Vitest's own pool/);
});

test('a watcher has one watch for each folder, sees through links, and shows its errors', async () => {
  const root = folderOf(
    Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`in/${i % 3}/${i}.md`, ''])),
  );
  writeFileSync(join(root, 'outside.md'), '');
  symlinkSync('../outside.md', join(root, 'in/link.md'));
  const spy = vi.spyOn(fs, 'watch');
  syncBuiltinESMExports();
  onTestFinished(() => [spy.mockRestore(), syncBuiltinESMExports()]);
  const [failed, run] = [vi.fn(), vi.fn()];
  const watcher = await watch({ paths: () => [join(root, 'in')], failed }, run);
  onTestFinished(() => watcher.close());
  expect(spy).toHaveBeenCalledTimes(readdirSync(join(root, 'in')).length + 1);
  const seen = async (change) => {
    run.mockClear();
    change();
    await vi.waitFor(() => expect(run).toHaveBeenCalled(), 5000);
  };
  await seen(() => writeFileSync(join(root, 'outside.md'), 'new'));
  await seen(() => mkdirSync(join(root, 'in/new')));
  await seen(() => writeFileSync(join(root, 'in/new/a.md'), ''));
  spy.mock.results[0].value.emit('error', new Error('EBADF'));
  expect(failed.mock.calls[0][0].message).toMatch(/can't watch .*in, so edits there will be missed: EBADF/);
});
