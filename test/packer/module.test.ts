// The module that `pds build` generates, in each place that imports it. `npm run check:examples` has the frameworks.
import { cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build as bundle } from 'esbuild';
import { expect, test } from 'vitest';
import { getPlatformProxy } from 'wrangler';
import { openArchive } from '../../packer/worker-on-node.ts';
import { pds, run, start } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, noise, ROOT } from '../support/files.ts';

const tool = (path, args, cwd) =>
  start(process.execPath, [join(ROOT, 'node_modules', path), ...args], { cwd }).done;
const DATA = { 'data/tea.json': '{"price":9}', 'data/noise.json': `"${noise(200_000)}"` };
const configWith = (options) => `export default { archives: { shop: { input: 'data', ${options} } } };`;
const SIZES = [
  ['small', ''],
  ['large', 'inlineLimit: 1000'],
];

test.each(SIZES)(
  'a %s archive is read by Node, and by a bundle that has been moved',
  async (size, options) => {
    const cwd = projectWith({
      ...DATA,
      'pds.config.js': configWith(options),
      'main.js': `import { open } from './.pds/shop.js';
      console.log((await (await open()).get('tea')).price, (await (await open()).get('noise')).length);`,
    });
    await pds(['build'], { cwd });
    expect(existsSync(join(cwd, '.pds/shop.bin.parts'))).toBe(size === 'large');
    expect(await run(process.execPath, [join(cwd, 'main.js')], { cwd: folderOf() })).toBe('9 200000\n');

    const moved = folderOf();
    await bundle({
      entryPoints: [join(cwd, 'main.js')],
      bundle: true,
      platform: 'node',
      format: 'esm',
      outfile: join(moved, 'main.mjs'),
    });
    const gone = join(folderOf(), 'project');
    renameSync(cwd, gone);
    if (size === 'large') {
      const { stderr } = await start(process.execPath, [join(moved, 'main.mjs')], { cwd: folderOf() }).done;
      const [, folder] = /copy the folder (\S+) to lie beside it/.exec(
        stderr.slice(stderr.indexOf('StorageError: ')),
      );
      cpSync(join(gone, folder), join(moved, basename(folder)), { recursive: true });
    }
    expect(await run(process.execPath, [join(moved, 'main.mjs')], { cwd: folderOf() })).toBe('9 200000\n');
  },
);

test.each([
  ['esm', 'pds-edge'],
  ['cjs', 'pds-edge'],
  ['esm', 'pds-edge/worker'],
])('a reader that esbuild bundles as %s from %s runs from another folder', async (format, entry) => {
  const cwd = projectWith({
    ...DATA,
    'main.js': `import { readFileSync } from 'node:fs'; import { openArchive } from '${entry}';
      openArchive(readFileSync('a.pds')).then((archive) => archive.get('tea')).then(console.log);`,
  });
  const moved = folderOf();
  await pds(['pack', 'data', '-o', join(moved, 'a.pds')], { cwd });
  const outfile = join(moved, format === 'esm' ? 'main.mjs' : 'main.cjs');
  await bundle({
    entryPoints: [join(cwd, 'main.js')],
    bundle: true,
    platform: 'node',
    format,
    outfile,
    logLevel: 'error',
  });
  rmSync(cwd, { recursive: true });
  expect(await run(process.execPath, [outfile], { cwd: moved })).toBe('{ price: 9 }\n');
});

test('any bundler refuses it in code for browsers', async () => {
  const cwd = projectWith({
    ...DATA,
    'pds.config.js': configWith(''),
    'main.js': "export * from './.pds/shop.js';",
  });
  await pds(['build'], { cwd });
  await expect(
    bundle({ entryPoints: [join(cwd, 'main.js')], bundle: true, write: false, logLevel: 'silent' }),
  ).rejects.toThrow('only server code may import it');
});

test('Vitest imports the module', async () => {
  const cwd = projectWith({
    ...DATA,
    'pds.config.js': configWith('inlineLimit: 1000'),
    'vitest.config.js': `import { pds } from 'pds-edge/vite'; export default { plugins: [pds()] };`,
    'a.test.js': `import { expect, test } from 'vitest'; import { open } from './.pds/shop.js'; const archive = await open();
      test('tea', async () => expect(await archive.get('tea')).toEqual({ price: 9 }));`,
  });
  const { status, stdout, stderr } = await tool('vitest/vitest.mjs', ['run'], cwd);
  expect(status, stdout + stderr).toBe(0);
});

test('bindings from getPlatformProxy() are told apart', async () => {
  const cwd = folderOf({
    ...DATA,
    'wrangler.json': JSON.stringify({
      name: 'a',
      compatibility_date: '2026-01-01',
      assets: { directory: 'public', binding: 'ASSETS' },
      r2_buckets: [{ binding: 'BUCKET', bucket_name: 'archives' }],
    }),
  });
  await pds(['pack', 'data', '-o', 'public/a.pds', '--split'], { cwd });
  await pds(['pack', 'data', '-o', 'a.pds'], { cwd });
  await pds(['upload', 'a.pds', 'r2://archives/', '--local'], { cwd });
  const { env, dispose } = await getPlatformProxy({
    configPath: join(cwd, 'wrangler.json'),
    persist: { path: join(cwd, '.wrangler/state/v3') },
  });
  try {
    for (const binding of [env.ASSETS, env.BUCKET])
      expect(await (await openArchive(binding, 'a.pds')).get('tea')).toEqual({ price: 9 });
  } finally {
    await dispose();
  }
});

test('values have the type of what is stored', async () => {
  const cwd = projectWith({
    ...DATA,
    'pds.config.ts': `import { defineConfig } from 'pds-edge'; import { z } from 'zod';
      const schema = z.object({ price: z.number(), at: z.coerce.date().default(new Date(0)) });
      export default defineConfig({ archives: {
        checked: { input: 'data', remove: 'noise', schema },
        made: { input: 'data', remove: 'noise', schema, transform: async ({ key, value }) => value.price > 9 ? undefined : [{ key, value: { cents: 100 * value.price } }] },
        bare: { input: 'data' },
      } });
      // @ts-expect-error
      defineConfig({ archives: { a: { input: 'data', schema, transform: ({ key, value }) => ({ key, value: value.prize }) } } });
      // @ts-expect-error
      defineConfig({ archives: { a: { input: 'data', content: 'yes' } } });
      // @ts-expect-error
      defineConfig({ archives: { a: { input: 'data', contnet: true } } });`,
    'main.ts': `import { openEntries, pack } from 'pds-edge';
      import * as checked from './.pds/checked.js'; import * as made from './.pds/made.js'; import * as bare from './.pds/bare.js';
      type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
      true satisfies Same<checked.Value, { price: number; at: string }>;
      true satisfies Same<made.Value, { cents: number }>;
      true satisfies Same<bare.Value, unknown>;
      const archive = await made.open();
      (await archive.get('tea'))?.cents.toFixed();
      (await archive.get<string>('tea'))?.trim();
      // @ts-expect-error
      (await archive.get('tea'))?.price;
      interface City { id: number }
      const city: City = { id: 1 };
      await pack([city], 'a.pds', { key: 'id', meta: city });
      (await (await openEntries([city], { key: 'id' })).get('1'))?.id.toFixed();`,
  });
  expect((await pds(['build'], { cwd })).status).toBe(0);
  const flags = '--noEmit --strict --module nodenext --target esnext --types node main.ts';
  expect(await tool('typescript/bin/tsc', flags.split(' '), cwd)).toMatchObject({ status: 0, stdout: '' });
});
