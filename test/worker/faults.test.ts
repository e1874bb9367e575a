// Caches, failures and aborts, in workerd.
import { setTimeout } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { soak } from '../../scripts/soak.ts';
import { user, users } from '../../scripts/support/data.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { noise, packBytes } from '../support/files.ts';
import { forge, frameOf } from '../support/forge.ts';

const source = "export { default } from './scripts/support/faulty-worker.ts';";
/** The reads that these tests count are those of exact ranges. pieces.test.ts counts the others. */
const EXACT = { PDS_REVALIDATE: '3600', PDS_PIECE_BYTES: '0' };
const bytes = await packBytes(users(20_000));
const worker = await startWorker({ source, vars: EXACT, copies: ['second'] });
afterAll(() => worker[Symbol.asyncDispose]());

let count = 0;
/** An archive that no isolate has seen. Gives a function that fetches one of its users. */
async function coldArchive(host = worker) {
  const name = `cold${++count}`;
  await host.put(`${name}.pds`, bytes);
  return (i, init, base = host.url) => fetch(`${base}/${name}/${user(i).key.join('/')}`, init);
}
const faults = async (plan = {}) =>
  (await fetch(`${worker.url}/faults`, { method: 'POST', body: JSON.stringify(plan) })).json();

test('Server-Timing reports the reads that the bucket saw', async () => {
  const get = await coldArchive();
  await faults();
  expect(costOf(await get(1)).reads).toBe(4);
  expect(costOf(await get(1)).reads).toBe(0);
  expect((await faults()).reads).toBe(4);
});

test('a second isolate reads the tail and the value, and finds the page and the dictionary in the Cache API', async () => {
  const get = await coldArchive();
  await get(1);
  // The first request's writes to the cache outlive it.
  await setTimeout(1000);
  const response = await get(1, {}, await worker.urlOf('second'));
  expect([await response.text(), costOf(response).reads]).toEqual([user(1).json, 2]);
});

test('and is right when the Cache API does nothing', async () => {
  await using other = await startWorker({ cacheAPI: false, vars: EXACT, copies: ['second'] });
  const get = await coldArchive(other);
  await get(1);
  const response = await get(1, {}, await other.urlOf('second'));
  expect([await response.text(), costOf(response).reads]).toEqual([user(1).json, 4]);
});

test('a burst of cold requests shares its reads', async () => {
  const get = await coldArchive();
  await faults({ delayMs: 100 });
  const bodies = await Promise.all(Array.from({ length: 50 }, async () => (await get(2)).text()));
  expect(new Set(bodies)).toEqual(new Set([user(2).json]));
  expect((await faults()).reads).toBe(4);
});

test('the first request is aborted during a slow read, and the 20 that follow are answered', async () => {
  const get = await coldArchive();
  await faults({ delayMs: 400 });
  const controller = new AbortController();
  const first = get(0, { signal: controller.signal }).catch((error) => error.name);
  await setTimeout(100);
  const others = Array.from({ length: 20 }, async (_, i) => (await get(i)).text());
  await setTimeout(50);
  controller.abort();
  expect(await Promise.all([first, ...others])).toEqual([
    'AbortError',
    ...Array.from(users(20), ({ json }) => json),
  ]);
  await faults();
});

test('a load whose request has ended, with no waitUntil, hangs no other', async () => {
  await using own = await startWorker({
    source: `
      import { openArchive } from './worker/index.ts';
      let bucket;
      export default { async fetch(request, env) {
        bucket ??= { get: async (...args) => (await scheduler.wait(300), env.BUCKET.get(...args)) };
        const answer = openArchive(bucket, 'a.pds').then((archive) => archive.get(${JSON.stringify(user(3).key)}));
        return Response.json(request.url.endsWith('/leave') ? null : await answer);
      } };`,
  });
  await own.put('a.pds', bytes);
  await fetch(`${own.url}/leave`);
  const bodies = await Promise.all(Array.from({ length: 20 }, async () => (await fetch(own.url)).text()));
  expect(new Set(bodies)).toEqual(new Set([user(3).json]));
});

test('a read that fails with 10058, or in mid-body, is retried', async () => {
  const get = await coldArchive();
  await faults({ fail: ['10058', 'body', null, 'body', '10058'] });
  expect(await (await get(4)).text()).toBe(user(4).json);
  expect(await faults()).toEqual({ reads: 8, failures: 4 });
});

test.each([
  [['denied'], 1],
  [Array(5).fill('10058'), 5],
])('a lasting failure is a 503 that is not cached: %j', async (fail, reads) => {
  const get = await coldArchive();
  await faults({ fail });
  const response = await get(5);
  expect([response.status, response.headers.get('cache-control'), costOf(response).reads]).toEqual([
    503,
    'no-store',
    reads,
  ]);
  expect(await response.text()).not.toMatch(/secret|100\d\d/);
  expect(await (await get(5)).text()).toBe(user(5).json);
});

test('after corrupt frames, a 15 MiB value and a small one are right, and a 17 MiB one is refused', async () => {
  const large = JSON.stringify(noise(1000).repeat(15 * 1048));
  const corrupt = frameOf(JSON.stringify('abc'.repeat(100) + noise(300))).fill(0xff, 12, 30);
  const blocks = [corrupt, frameOf(large), frameOf('"small"'), frameOf(JSON.stringify('x'.repeat(17 << 20)))];
  await worker.put(
    'mixed.pds',
    forge({ blocks, index: (pointers) => `{${pointers.map((pointer, i) => `"${i}":${pointer}`)}}` }),
  );
  const get = (i) => fetch(`${worker.url}/mixed/${i}`, { headers: { 'accept-encoding': 'identity' } });
  for (let n = 0; n < 20; n++) expect((await get(0)).status).toBe(502);
  expect((await (await get(1)).text()) === large).toBe(true);
  expect(await (await get(2)).json()).toBe('small');
  expect((await get(3)).status).toBe(413);
});

test('a short soak gives no wrong answer', { tags: 'large' }, async () => {
  const report = await soak({ requests: 2000, connections: 32, replacements: 4, keys: 5000, quiet: 2 });
  expect(report.wrong).toEqual([]);
  expect(report.versionsSeen).toBeGreaterThan(2);
  expect(report.failedReads).toBeGreaterThan(0);
  expect(report.cacheFaults).toBeGreaterThan(0);
  expect(report.errors).toBeLessThan(2);
});

test('a Cache API that stalls is only a miss', async () => {
  const stalled = 'globalThis.caches = { open: () => new Promise(() => {}) };';
  await using own = await startWorker({ source: `${stalled} export { default } from './worker/entry.ts';` });
  expect(await (await (await coldArchive(own))(6)).text()).toBe(user(6).json);
});

test('a list with values bounds its bytes and its reads, and its cursor still reaches every value', async () => {
  const names = Array.from({ length: 40 }, (_, i) => String(100 + i));
  const rows = names.flatMap((name, i) => [
    [['sparse', name], i],
    [['sparse', `${name}-folder`, 'padding'], noise(70_000, i)],
    [['large', name], noise(100_000, i)],
  ]);
  await worker.put('lists.pds', await packBytes(rows, { mode: 'none' }));
  for (const folder of ['sparse', 'large']) {
    const found = [];
    for (let cursor = ''; cursor !== null; ) {
      const response = await fetch(`${worker.url}/lists/${folder}?list&values&cursor=${cursor}`);
      const page = await response.json();
      expect(costOf(response).reads).toBeLessThanOrEqual(13);
      expect(JSON.stringify(page).length).toBeLessThan(1.1e6);
      found.push(...page.entries.filter((entry) => 'value' in entry).map(({ name }) => name));
      cursor = page.cursor;
    }
    expect(found).toEqual(names);
  }
});

test('bad bytes in the Cache API are only a miss', async () => {
  const spoiling = `
    const open = caches.open.bind(caches);
    caches.open = async (name) => {
      const cache = await open(name);
      return { put: (...args) => cache.put(...args), delete: (...args) => cache.delete(...args), async match(url) {
        const found = await cache.match(url);
        return found && new Response(new Uint8Array(await found.arrayBuffer()).map((byte) => byte ^ 1), found);
      } };
    };`;
  await using own = await startWorker({
    source: `${spoiling} export { default } from './worker/entry.ts';`,
    copies: ['second'],
  });
  const get = await coldArchive(own);
  await get(1);
  await setTimeout(500);
  expect(await (await get(1, {}, await own.urlOf('second'))).text()).toBe(user(1).json);
});
