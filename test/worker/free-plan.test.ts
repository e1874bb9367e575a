// Every route, cold, on each kind of storage, in a Worker that refuses the 51st call as the free plan does.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { pack, update } from '../../packer/index.ts';
import { cities, randomFrom, user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { folderOf, noise } from '../support/files.ts';
import { randomBytes } from '../support/site.ts';

/** Each request gets a library of its own, with an empty cache, and a host of its own in the Cache API. */
const SOURCE = `
  import { wasmCodec } from './shared/zstd/wasm.ts';
  import zstd from './shared/zstd/zstd.wasm';
  import { onFreePlan } from './test/support/free-plan.ts';
  import { workerLibrary } from './worker/app/library.ts';
  import bundled from './data.bin';
  const codec = wasmCodec(zstd);
  let count = 0;
  export default onFreePlan({ fetch(request, env, ctx) {
    const options = JSON.parse(request.headers.get('x-options'));
    const app = workerLibrary(codec).createApp({ ...options, bundled: options.bundled && { [options.bundled]: bundled } });
    return app.fetch(new Request(request.url.replace('127.0.0.1', 'host' + ++count), request), env, ctx);
  } });`;

const assets = folderOf();
const at = (name) => join(assets, name);
const video = randomBytes(6e6);
const rows = [...users(12_000, 40)].flatMap(({ key, json }, i) => [
  { key, json },
  { key: ['groups', `g${i % 150}`, key[1]], json: `"${noise(300, i)}"` },
]);
await pack(rows, at('whole.pds'), { level: 3 });
await pack(rows, at('split.pds'), { level: 3, split: true });
await pack(rows.slice(0, 600), at('updated.pds'), { level: 3 });
const updated = rows.slice(0, 600).filter(({ key }) => key[0] === 'users');
for (let n = 0; n < 80; n++)
  await update(at('updated.pds'), [{ key: updated[n].key, json: `"${noise(20_000, n)}"` }]);
const site = folderOf({
  'index.html': 'top',
  '404.html': 'lost',
  'docs/index.html': 'docs',
  'video.mp4': video,
});
await pack(site, at('site.pds'), { files: true, split: true });
const bundle = join(folderOf(), 'bundled.bin');
await pack(rows, bundle, { level: 3, assets, inlineLimit: 0 });

const host = await startHost();
const worker = await startWorker({ source: SOURCE, assets, data: readFileSync(bundle) });
afterAll(() => Promise.all([host, worker].map((one) => one[Symbol.asyncDispose]())));
for (const path of readdirSync(assets, { recursive: true }).filter((path) =>
  /^[^b].*\.(pds|bin)$/.test(path),
))
  for (const store of [host, worker]) await store.put(path, readFileSync(at(path)));

async function cold(options, path, { keys, spent = 0, to = worker } = {}) {
  const response = await fetch(to.url + path, {
    ...(keys && { method: 'POST', body: JSON.stringify({ keys }) }),
    headers: { 'x-options': JSON.stringify(options), 'x-spent': String(spent) },
    redirect: 'manual',
  });
  const body = Buffer.from(await response.arrayBuffer());
  return { status: response.status, body, ...JSON.parse(response.headers.get('x-calls')) };
}

const STORAGE = { R2: {}, 'an origin': { origin: host.url }, assets: { assets: 'ASSETS' } };
const CASES = [
  ...['whole', 'split', 'updated'].flatMap((archive) => ['R2', 'an origin'].map((kind) => [kind, archive])),
  ['assets', 'split'],
  ['assets', 'updated'],
].map(([kind, archive]) => [`${archive}, from ${kind}`, { ...STORAGE[kind], archive }]);

describe.each([...CASES, ['a bundled head', { bundled: 'a', archive: 'a' }]])('%s', (_, options) => {
  const key = user(3).key.join('/');

  test.each([
    `/${key}`,
    `/${key}x?floor`,
    '/?meta',
    '/?info',
    '/?view',
    `/${key}?view`,
    '/users?view',
    '/groups?view',
    '/groups?list',
    '/users?list&values',
    '/users?list&values&reverse',
    '/groups/g1?view&q=users/zz*',
  ])('%s fits', async (path) => {
    const { status, refused } = await cold(options, path);
    expect([status < 400, refused]).toEqual([true, 0]);
  });

  test('a batch fits, or says what would', async () => {
    const random = randomFrom(1);
    const keys = Array.from({ length: 100 }, (_, i) =>
      options.archive === 'updated' ? updated[i].key : rows[random(rows.length)].key,
    );
    const { status, body } = await cold(options, '/', { keys });
    const isBucket = !options.origin && !options.assets && !options.bundled;
    if (isBucket || status === 200) return expect(status).toBe(200);
    const { code, detail } = JSON.parse(body);
    expect([status, code, detail]).toEqual([
      413,
      'limit_exceeded',
      expect.stringContaining('50 subrequests'),
    ]);
    const most = Number(/send at most (\d+) keys/.exec(detail)[1]);
    for (let i = 0; i < keys.length; i += most)
      expect(await cold(options, '/', { keys: keys.slice(i, i + most) })).toMatchObject({
        status: 200,
        refused: 0,
      });
  });
});

test('a list whose values lie in many files ends its pages early, and loses none', async () => {
  const [names, options] = [[], { ...STORAGE.assets, archive: 'updated' }];
  let pages = 0;
  for (let cursor = ''; cursor !== null; pages++) {
    const page = JSON.parse((await cold(options, `/users?list&values&cursor=${cursor}`)).body);
    names.push(...page.entries.map(({ name }) => name));
    cursor = page.cursor;
  }
  expect([names, pages > 1]).toEqual([updated.map(({ key }) => key[1]).sort(), true]);
});

test.each(Object.entries(STORAGE))('a site from %s, with a file of 6 MB', async (kind, storage) => {
  const options = { ...storage, site: 'site' };
  for (const [path, status] of [
    ['/', 200],
    ['/docs', 301],
    ['/docs/a/b/c', 404],
  ])
    expect(await cold(options, path)).toMatchObject({ status, refused: 0 });
  const { body, calls, refused } = await cold(options, '/video.mp4');
  expect([body.equals(video), refused]).toEqual([true, 0]);
  if (kind === 'assets') expect(calls).toBeLessThanOrEqual(8);
});

test.each(['an origin', 'assets'])(
  'a refused call to %s is not tried again, or blamed on storage',
  async (kind) => {
    const { status, body, refused } = await cold({ ...STORAGE[kind], archive: 'split' }, '/?info', {
      spent: 50,
    });
    expect([status, JSON.parse(body).detail]).toEqual([
      413,
      expect.stringMatching(/free plan, 50 subrequests.*paid plan/),
    ]);
    // From an origin, the Cache API is asked first.
    expect(refused).toBe(kind === 'assets' ? 1 : 2);
  },
);

test('from assets, a city takes at most 8 calls, and a batch of 30 at most 40', {
  tags: 'large',
}, async () => {
  const [all, folder, random] = [[...cities()], folderOf(), randomFrom(2)];
  await pack(all, join(folder, 'a.pds'), { split: true });
  await using to = await startWorker({ source: SOURCE, assets: folder });
  const options = { ...STORAGE.assets, archive: 'a' };
  for (let n = 0; n < 20; n++) {
    const keys = Array.from({ length: 30 }, () => all[random(all.length)].key);
    const [one, batch] = [
      await cold(options, `/${keys[0].join('/')}`, { to }),
      await cold(options, '/', { keys, to }),
    ];
    expect([one.status, batch.status]).toEqual([200, 200]);
    expect(one.calls).toBeLessThanOrEqual(8);
    expect(batch.calls).toBeLessThanOrEqual(40);
  }
});
