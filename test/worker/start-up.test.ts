// The reader rehearses at start-up and never in a request, and a generated module brings only what its archive uses.
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { user } from '../../scripts/support/data.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { InputError, LimitError, PdsError } from '../../shared/errors.ts';
import { pds, run } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { packBytes, ROOT } from '../support/files.ts';

const TEAS = [['a', { name: 'tea' }]];
const answerOf = async (options) => {
  await using worker = await startWorker(options);
  return await (await fetch(worker.url)).json();
};
/** A request can't begin a rehearsal, so what it gets here is from start-up. */
const REPORT = `
  import { rehearse } from './worker/start-up/rehearse.ts';
  import { LISTINGS, LOOKUPS, SEARCHES } from './worker/start-up/rehearsals.ts';
  const report = async () => Response.json(await Promise.all([LOOKUPS[0], SEARCHES, LISTINGS].map(async (one) => (await rehearse(undefined, one)) ?? null)));`;
const moduleWith = (queries) => `
  import data from './data.bin';
  import { finding } from './worker/runtime/find.ts';
  import { opener } from './worker/runtime/in-workerd.ts';
  import { searching } from './worker/runtime/search.ts';
  opener(data, { binding: 'ASSETS', assetsPaths: [''], queries: [${queries}] });
  ${REPORT} export default { fetch: report };`;

test('a generated module rehearses its own queries at start-up, and those find something', async () => {
  const data = await packBytes(TEAS);
  const [lookups, searches, listings] = await answerOf({ data, source: moduleWith('searching, finding') });
  expect(lookups).toEqual([JSON.parse(user(1, 60).json)]);
  expect([...searches, ...listings].map(({ total }) => total > 0)).toEqual(Array(6).fill(true));
  expect((await answerOf({ data, source: moduleWith('') })).map(Boolean)).toEqual([true, false, false]);
});

test('one that a request imports rehearses nothing, though the clock reads 0 there too', async () => {
  const source = "export default { fetch: async () => (await import('./lazy.js')).default.fetch() };";
  expect(
    await answerOf({ data: await packBytes(TEAS), source, lazy: moduleWith('searching, finding') }),
  ).toEqual([null, null, null]);
});

test.each([
  [{}, [200]],
  [{ search: 'name' }, [200, 200]],
  [{ find: 'name', search: 'name', dense: true }, [200, 200, 200]],
])('the app rehearses what a bundled archive with %o has', async (options, statuses) => {
  const source = `
    import data from './data.bin';
    import { warmUp } from './worker/app/warm-up.ts';
    import { codec } from './worker/codec.ts';
    const statuses = (await warmUp(codec, [data])).map(({ status }) => status);
    export default { fetch: () => Response.json(statuses) };`;
  expect(await answerOf({ source, data: await packBytes(TEAS, options) })).toEqual(statuses);
});

test('a module has no app, and no code for queries that its archive lacks', async () => {
  const cwd = projectWith({
    'data/a.json': '{"name":"tea"}',
    'pds.config.js': `export default { archives: { bare: { input: 'data' }, searched: { input: 'data', search: 'name' }, listed: { input: 'data', find: 'name' } } };`,
    'main.js':
      "import { open } from './.pds/bare.js'; await (await open()).search('tea').catch((error) => console.log(error.message));",
  });
  await pds(['build'], { cwd });
  const bundled = async (name) => {
    const { outputFiles, metafile } = await build({
      entryPoints: [join(cwd, `.pds/${name}.js`)],
      ...{ bundle: true, minify: true, write: false, metafile: true, format: 'esm', conditions: ['workerd'] },
      external: ['cloudflare:workers', '*.wasm', '*.bin'],
    });
    const used = Object.entries(Object.values(metafile.outputs)[0].inputs).filter(
      ([, { bytesInOutput }]) => bytesInOutput > 0,
    );
    const has = (pattern) => used.some(([path]) => pattern.test(path));
    return {
      bytes: outputFiles[0].contents.length,
      has: [/hono|aws4fetch|worker\/app/, /search\/ranking|stemmers/, /query\/scan/].map(has),
    };
  };
  expect((await bundled('searched')).has).toEqual([false, true, false]);
  expect((await bundled('listed')).has).toEqual([false, false, true]);
  const bare = await bundled('bare');
  expect(bare.has).toEqual([false, false, false]);
  expect(bare.bytes).toBeLessThan(124_000);
  expect(await run(process.execPath, ['main.js'], { cwd })).toContain(
    "needs the option search in the archive's config",
  );
});

test("an error from another copy of the package passes for this one's", async () => {
  const other = await import(join(ROOT, 'dist/shared/errors.js'));
  const kinds = (error) => [PdsError, InputError, LimitError].map((kind) => error instanceof kind);
  expect(
    [new other.InputError('a'), new other.CallLimitError(), new Error('a'), undefined].map(kinds),
  ).toEqual([
    [true, true, false],
    [true, false, true],
    [false, false, false],
    [false, false, false],
  ]);
});
