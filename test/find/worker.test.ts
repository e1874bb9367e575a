// `find` in workerd: from a bundle, from static assets and from a bucket.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { openArchive, pack, update, upload } from '../../packer/index.ts';
import { coldAnswers } from '../../scripts/support/cold-answers.ts';
import { CITY_FIND, flatCities } from '../../scripts/support/data.ts';
import { startWorker, useS3Keys } from '../../scripts/support/workerd.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';

const TEAS = Array.from({ length: 300 }, (_, i) => ({
  id: `${'ab'[i % 2]}/${i}`,
  kind: ['green', 'black', 'white'][i % 3],
  price: i,
  limit: i % 2,
  name: `Tea ${i}`,
  lat: i / 10,
  lon: 0,
}));
const OPTIONS = { key: 'id:path', find: 'kind,price,limit', point: 'lat,lon', search: 'name' };
const worker = await startWorker({
  vars: { PDS_REVALIDATE: '0' },
  data: await packBytes(TEAS, { ...OPTIONS, dense: true }),
  source: `import { Hono } from 'hono'; import data from './data.bin'; import { createApp, openArchive } from './worker/index.ts';
    const atStart = await (await openArchive(data)).find({ where: { kind: 'green' }, facets: ['kind'], sort: '-price', limit: 1 });
    export default new Hono().get('/start', (c) => c.json(atStart)).route('/off', createApp({ list: false })).route('/', createApp());`,
});
afterAll(() => worker[Symbol.asyncDispose]());
await worker.put('teas.pds', await packBytes(TEAS, OPTIONS));
const get = async (path) => (await fetch(worker.url + path)).json();

test('a bundled archive answers, even at start-up', async () => {
  expect(await get('/start')).toMatchObject({ total: 100, items: [{ value: TEAS[297] }] });
});

test('the route takes a whole query', async () => {
  expect(
    await get(
      '/teas/a?find&kind=green&kind=white&price%5Blt%5D=20&sort=-price&facets=kind&select=price,name&offset=1&limit=2&utm_source=x',
    ),
  ).toEqual({
    total: 7,
    facets: {
      kind: [
        { value: 'green', count: 4 },
        { value: 'black', count: 3 },
        { value: 'white', count: 3 },
      ],
    },
    items: [14, 12].map((n) => ({ key: ['a', `${n}`], value: { price: n, name: `Tea ${n}` } })),
  });
  expect(await get('/teas?find&near=1,0&within=12000&search=tea&limit[]=1')).toMatchObject({
    total: 2,
    items: [{ title: 'Tea 11' }, { title: 'Tea 9' }],
  });
  expect(await get('/teas/a/0?find')).toEqual(TEAS[0]);
  expect((await get('/teas?search=tea&filter=price:7')).total).toBe(1);
});

test.each([
  'kinds=green',
  'name[gte]=a',
  'price[above]=1',
  'price=x',
  'sort=name',
  'facets=name',
  'near=1',
  'within=5',
  'limit=1001',
  'kind=%ff',
])('%s is a 400', async (parameters) => {
  expect(await get(`/teas?find&${parameters}`)).toMatchObject({ status: 400, code: 'invalid_input' });
});

test('it is off where lists are', async () => {
  expect([
    (await get('/off/teas?find')).code,
    (await fetch(`${worker.url}/off/teas?view&find`)).status,
  ]).toEqual(['listing_off', 404]);
});

test('in a bucket, it follows an update and a rollback', async () => {
  useS3Keys();
  const [url, endpoint] = ['r2://archives/live.pds', worker.s3Endpoint];
  const dearest = async () =>
    (await get('/live?find&sort=-price&limit=2')).items.map(({ value }) => value.price);
  await upload(await packFile(TEAS, { ...OPTIONS, dense: true }), url, { endpoint, keep: 3 });
  await update(url, [{ ...TEAS[4], price: 999 }], { endpoint, remove: 'b/299' });
  expect(await dearest()).toEqual([999, 298]);
  await pds(['rollback', url, '--endpoint', endpoint]);
  expect(await dearest()).toEqual([299, 298]);
});

test('a cold listing of the cities takes three rounds, and fits the free plan', {
  tags: 'large',
}, async () => {
  const [path, assets] = [join(folderOf(), 'a.bin'), folderOf()];
  const { bytesOut } = await pack(flatCities(), path, { ...CITY_FIND, dense: true, assets });
  expect(bytesOut / (await packBytes(flatCities(), { key: 'id', dense: true })).length).toBeLessThan(1.6);
  const listings = [
    'sort=-population&facets=country,kind',
    'country=FR&country=DE&population[gte]=10000&sort=name&facets=country,kind&offset=40',
    'near=48.86,2.35&facets=country,kind',
    'sort=-population&select=name,country,population&limit=1000&offset=5000',
    'sort=name&limit=1000',
  ];
  const answers = await coldAnswers(
    { data: readFileSync(path), assets },
    listings.map((listing) => `find&${listing}`),
  );
  await using cities = await openArchive(path);
  expect(answers[0]).toMatchObject(await cities.find({ sort: '-population', facets: ['country', 'kind'] }));
  expect(answers.map(({ items }) => items.length)).toEqual([20, 20, 20, 1000, 1000]);
  expect(answers.map(({ rounds, reads }) => [Math.max(rounds, 3), Math.max(reads, 14)])).toEqual(
    listings.map(() => [3, 14]),
  );
});

test('select of find fields reads no record', async () => {
  const records = Array.from({ length: 2000 }, (_, id) => ({
    id,
    size: (id * 7) % 2000,
    body: `${id} `.repeat(300),
  }));
  await worker.put('heavy.pds', await packBytes(records, { key: 'id', find: 'size', mode: 'none' }));
  const bytesOf = async (parameters) =>
    Number(
      /bytes;desc=(\d+)/.exec(
        (await fetch(`${worker.url}/heavy?find&sort=size&limit=1000&${parameters}`)).headers.get(
          'server-timing',
        ),
      )[1],
    );
  expect(await bytesOf('select=size')).toBeLessThan(300_000);
  expect(await bytesOf('select=size,id')).toBeGreaterThan(1_000_000);
});
