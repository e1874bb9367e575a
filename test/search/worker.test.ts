// Search over HTTP in workerd, and what it costs there.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { openArchive, pack, update, upload } from '../../packer/index.ts';
import { coldAnswers, coldSearches } from '../../scripts/support/cold-answers.ts';
import { CITY_SEARCH, cities } from '../../scripts/support/data.ts';
import { startWorker, useS3Keys } from '../../scripts/support/workerd.ts';
import { KiB } from '../../shared/limits.ts';
import { pds, run } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';

const worker = await startWorker({
  source: `
    import { Hono } from 'hono';
    import { onFreePlan } from './test/support/free-plan.ts';
    import { createApp } from './worker/index.ts';
    export default onFreePlan(new Hono().route('/site', createApp({ site: 'site' })).route('/closed', createApp({ list: false }))
      .route('/shut', createApp({ site: 'site', list: false })).route('/locked', createApp({ site: 'site', token: 'key' }))
      .route('/bare', createApp({ site: 'bare' })).route('/data', createApp({ revalidate: 0 })));`,
});
afterAll(() => worker[Symbol.asyncDispose]());
const get = async (path) => {
  const response = await fetch(worker.url + path);
  return { status: response.status, ...(await response.json()) };
};
const TEAS = [
  { key: 'green/sencha', json: '{"name":"Sencha tea","kind":"a:b","price":1.50}' },
  { key: 'black/assam', json: '{"name":"Assam tea","kind":"c"}' },
];
await worker.put('teas.pds', await packBytes(TEAS, { search: 'name', searchFilter: 'kind' }));
await worker.put('bare.pds', await packBytes(TEAS));
const site = folderOf({
  'index.html': '<p>tea',
  'a b/index.html': '<h2 id="é">tea</h2>',
  'c.html': '<p>tea time',
});
await worker.put('site.pds', await packBytes(site, { files: true, dense: true, search: '@page' }));

test('?search, with a folder, filters, pages and values', async () => {
  const keysAt = async (path) => (await get(`/data/teas${path}`)).results.map(({ key }) => key[1]);
  expect(
    await Promise.all(
      [
        '?search=tea',
        '/green?search=te',
        '/?search=tea&filter=kind:a:b',
        '?search=tea&filter=kind:c&filter=kind:x',
        '?search=tea&offset=1&limit=1',
        '?search=',
        '?search=assam+tea&match=all',
        '?search=%22sencha+tea%22',
      ].map(keysAt),
    ),
  ).toEqual([['assam', 'sencha'], ['sencha'], ['sencha'], ['assam'], ['sencha'], [], ['assam'], ['sencha']]);
  expect(await (await fetch(`${worker.url}/data/teas?search=sencha&values`)).text()).toContain(
    `"value":${TEAS[0].json}`,
  );
  expect(await get('/data/teas/black/assam?search=x')).toMatchObject({ name: 'Assam tea' });
});

test.each([
  ['/data/teas?search=tea&limit=x', 400, 'limit'],
  ['/data/teas?search=tea&filter=kind', 400, 'FIELD:VALUE'],
  ['/data/teas?search=tea&filter=knid:c', 400, 'kind'],
  ['/data/bare?search=tea', 400, 'pack it with --search'],
  ['/closed/teas?search=tea', 404, 'turned off'],
  ['/shut/_pds/search?q=tea', 404, 'turned off'],
  ['/locked/_pds/search?q=tea', 401, 'token'],
])('%s is refused', async (path, status, detail) => {
  expect(await get(path)).toMatchObject({ status, detail: expect.stringContaining(detail) });
});

test("a site's results lead to its pages, and a site without search has no such paths", async () => {
  const { results } = await get('/site/_pds/search?q=tea&values');
  expect(results.map(({ url }) => url).sort()).toEqual(['/site/', '/site/a%20b/#%C3%A9', '/site/c']);
  for (const { url, value } of results)
    expect([(await fetch(worker.url + url, { redirect: 'manual' })).status, value]).toEqual([200, undefined]);
  for (const path of ['search?q=tea', 'search.js'])
    expect((await fetch(`${worker.url}/bare/_pds/${path}`)).status).toBe(404);
});

test('upload --patch keeps search right, with the same settings or others', async () => {
  useS3Keys();
  for (const [name, search] of [
    ['Assam', 'name'],
    ['Keemun', 'name'],
    ['Keemun', 'name,kind'],
  ]) {
    const rows = [TEAS[0], { key: 'black/assam', value: { name, kind: 'smoky' } }];
    await upload(await packFile(rows, { search }), 'r2://archives/patched.pds', {
      endpoint: worker.s3Endpoint,
      patch: true,
    });
    const totals = await Promise.all(
      ['assam', 'keemun', 'smoky'].map(async (word) => (await get(`/data/patched?search=${word}`)).total),
    );
    expect(totals).toEqual([name === 'Assam', name === 'Keemun', search !== 'name'].map(Number));
  }
});

test('the cities: a cold search takes three rounds, and an update sends little', {
  tags: 'large',
}, async () => {
  const [assets, head] = [folderOf(), join(folderOf(), 'a.bin')];
  await pack(cities(), head, { ...CITY_SEARCH, dense: true, assets });
  const queries = {
    'sao pa': 'São Paulo',
    'new y': 'New York City',
    'rio de j': 'Rio de Janeiro',
    lond: 'London',
    kra: 'Kraków',
    paris: 'Paris',
    'santa cruz': 'Santa Cruz',
  };
  const costs = await coldSearches({ data: readFileSync(head), assets }, Object.keys(queries));
  expect(costs.map(({ results }) => [results.length, results[0].title])).toEqual(
    Object.values(queries).map((title) => [10, title]),
  );
  expect(Math.max(...costs.map(({ rounds }) => rounds))).toBeLessThanOrEqual(3);
  expect(Math.max(...costs.map(({ reads }) => reads))).toBeLessThanOrEqual(30);

  // The docs give this limit.
  const [many] = await coldAnswers({ data: readFileSync(head), assets }, ['search=la&limit=30&values']);
  expect([many.results.length, many.reads <= 50]).toEqual([30, true]);

  // However many words a query has, it stays inside the free plan.
  const names = [...cities()].filter((_, i) => i % 1500 === 0).map(({ json }) => JSON.parse(json).name);
  const [long] = await coldSearches({ data: readFileSync(head), assets }, [names.join(' ')]);
  expect([long.reads <= 50, long.isPartial, long.results.length]).toEqual([true, true, 10]);

  const path = await packFile(cities(), { ...CITY_SEARCH, dense: true, split: true });
  const { bytesSent } = await update(path, [['JP/1850147', { name: 'Edo', population: 1e7 }]]);
  await using archive = await openArchive(path);
  expect([(await archive.search('edo')).results[0].key, bytesSent < 64 * KiB]).toEqual([
    ['JP', '1850147'],
    true,
  ]);
});

test("a generated module brings only its archive's stemmer", async () => {
  const cwd = projectWith({
    'pds.config.js':
      "export default { archives: { a: { input: () => [['x', { name: 'bilarna' }]], search: 'name', searchLanguage: 'sv' } } };",
  });
  await pds(['build'], { cwd });
  const { metafile } = await build({
    entryPoints: [join(cwd, '.pds/a.js')],
    bundle: true,
    write: false,
    metafile: true,
    format: 'esm',
    conditions: ['workerd'],
    external: ['cloudflare:*', 'node:*', '*.wasm', '*.bin'],
  });
  expect(
    Object.keys(metafile.inputs).flatMap((path) => /@orama\/stemmers\/dist\/(\w+)/.exec(path)?.[1] ?? []),
  ).toHaveLength(2);
  const script =
    "const { open } = await import('./.pds/a.js'); console.log((await (await open()).search('bilar ')).total)";
  expect(await run(process.execPath, ['--input-type=module', '--eval', script], { cwd })).toBe('1\n');
});
