// Measures a Worker's memory in its hardest cases, against Cloudflare's 128 MB. Needs Linux and the oracle.
// Archives come from an HTTP origin, so that no simulator's storage counts in workerd's memory.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withTemporaryFolder } from '../packer/files/temporary.ts';
import { pack } from '../packer/index.ts';
import { MiB } from '../shared/limits.ts';
import type { FindAnswer } from '../shared/query/types.ts';
import { PRODUCTS, parametersOf } from './bench/find/listings.ts';
import { mix, PRODUCT_FIND, products, type Row, user, users, writeRows } from './support/data.ts';
import { startHost } from './support/host.ts';
import { inspect, measurable } from './support/inspector.ts';
import { oracle } from './support/oracle.ts';
import { residentBytes, workerdPid } from './support/processes.ts';
import { digestOf, type SlowClient, slowClient } from './support/slow-client.ts';
import { startWorker } from './support/workerd.ts';

const LIMIT = 128e6;
const KEYS = 1_000_000;
const LARGE_COUNT = 64;
/** zstd shrinks this by a quarter, so a large value's stored bytes are large too. */
const NOISE = Buffer.from(Uint32Array.from({ length: 2.8 * MiB }, (_, i) => mix(i)).buffer).toString(
  'base64',
);
const large = (i: number): Row => ({ key: ['large', `${i}`], json: `"${i} ${NOISE}"` });
/** An 11 MiB file whose bytes are all ASCII, so that its answer can be compared as text. */
const fileText = (i: number): string => `${i} ${NOISE.slice(0, 11 * MiB)}`;
const FILE_COUNT = 16;

function* siteFiles(): Generator<[string, object]> {
  yield ['clip.mp4', { type: 'video/mp4', base64: CLIP.toString('base64') }];
  for (let i = 0; i < FILE_COUNT; i++)
    yield [`${i}.bin`, { type: 'application/octet-stream', base64: btoa(fileText(i)) }];
}

const CLIP = Buffer.from(NOISE.slice(0, 6 * MiB));
const FILM = Buffer.from(Uint32Array.from({ length: 25e6 }, (_, i) => mix(i)).buffer);
const VIEWERS = { count: 60, bytesASecond: 500_000 };

await using host = await startHost();
await withTemporaryFolder(async (folder) => {
  const [rows, archive] = [join(folder, 'rows.jsonl'), join(folder, 'a.pds')];
  writeRows(users(KEYS), rows);
  oracle(['write', archive], rows);
  host.put('plain.pds', readFileSync(archive));
  await pack([...users(100_000), ...Array.from({ length: LARGE_COUNT }, (_, i) => large(i))], archive, {
    level: 1,
  });
  host.put('paged.pds', readFileSync(archive));
  await pack(siteFiles(), archive, { level: 1 });
  host.put('site.pds', readFileSync(archive));
  await pack(
    [...siteFiles(), ['film.mp4', { type: 'video/mp4', base64: FILM.toString('base64') }]],
    archive,
    { level: 1, dense: true },
  );
  host.put('dense.pds', readFileSync(archive));
  await pack(users(KEYS), archive, { dense: true });
  host.put('million.pds', readFileSync(archive));
  await pack(products(KEYS), archive, { ...PRODUCT_FIND, dense: true });
  host.put('products.pds', readFileSync(archive));
});

type Get = (path: string, expected: string) => Promise<void>;

async function measure(
  work: (get: Get, url: string) => Promise<unknown>,
  vars: Record<string, string> = {},
  { mostGrowth = Infinity, mostPeak = LIMIT, isSampled = false } = {},
): Promise<Record<string, number>> {
  const source = measurable('./worker/entry.ts');
  await using worker = await startWorker({
    source,
    vars: { PDS_ORIGIN: host.url, ...vars },
    inspect: true,
    cacheAPI: false,
  });
  using inspector = await inspect(worker);
  const [idle, before] = [await inspector.memory(), residentBytes(workerdPid()).now];
  const working = work(async (path, expected) => {
    const ask = (): Promise<Response> =>
      fetch(`${worker.url}/${path}`, { headers: { 'accept-encoding': 'identity' } });
    let response = await ask();
    for (; response.status === 503 && response.headers.has('retry-after'); response = await ask())
      await response.text();
    assert((await response.text()) === expected, `a wrong answer for ${path}`);
  }, worker.url);
  const sampled = isSampled ? await inspector.mostDuring(working) : undefined;
  await working;
  // The growth of the whole process bounds the isolate's: it holds garbage, sockets and compiled code too.
  const growth = residentBytes(workerdPid()).peak - before;
  const kept = await inspector.memory();
  // WASM pages that were never touched aren't resident, but may count against the limit.
  const peak = (sampled ?? idle.heap + idle.buffers + growth) + kept.wasm;
  if (peak > mostPeak || growth > mostGrowth) process.exitCode = 1;
  return Object.fromEntries(
    Object.entries({ ...kept, growth, peak }).map(([name, bytes]) => [name, Math.round(bytes / 1e6)]),
  );
}

const burst = (get: Get, archive: string, count: number, step = 997): Promise<unknown> =>
  Promise.all(
    Array.from({ length: count }, (_, i) =>
      get(`${archive}/${user(step * i).key.join('/')}`, user(step * i).json),
    ),
  );

async function list(url: string, n: number): Promise<void> {
  const listings = Object.values(PRODUCTS.listings);
  const response = await fetch(`${url}/products?${parametersOf(listings[n % listings.length](n))}`);
  assert.equal(((await response.json()) as FindAnswer).items.length, 20);
}

function watch(url: string): Promise<unknown> {
  const view = async (_: unknown, i: number): Promise<void> => {
    const start = i * 20_011;
    using viewer = slowClient(`${url}/clip.mp4`, { range: `bytes=${start}-` });
    assert.equal(await viewer.read(VIEWERS.bytesASecond), digestOf(CLIP.subarray(start)));
  };
  return Promise.all(Array.from({ length: VIEWERS.count }, view));
}

/** Each viewer is at a different place in a file that is too large to cache, so they share nothing. */
function watchFilm(url: string): Promise<unknown> {
  const view = async (_: unknown, i: number): Promise<void> => {
    const [start, end] = [i * 1_000_003, i * 1_000_003 + CLIP.length];
    using viewer = slowClient(`${url}/film.mp4`, { range: `bytes=${start}-${end - 1}` });
    assert.equal(await viewer.read(VIEWERS.bytesASecond), digestOf(FILM.subarray(start, end)));
  };
  return Promise.all(Array.from({ length: VIEWERS.count }, view));
}

/** Each client stops after the head of its answer, until all have one. */
async function stall(url: string): Promise<void> {
  const clients: SlowClient[] = [];
  for (let i = 0; i < FILE_COUNT; i++)
    await clients[clients.push(slowClient(`${url}/${i}.bin`)) - 1].response;
  for (const [i, client] of clients.entries()) assert.equal(await client.read(), digestOf(fileText(i)));
}

console.log("MB kept after a collection, the process's growth, and the peak:");
console.table({
  'a million keys without pages, 1 cold request': await measure((get) => burst(get, 'plain', 1)),
  'the same, 64 cold requests at once': await measure((get) => burst(get, 'plain', 64)),
  '100,000 keys with pages, 64 cold requests at once': await measure((get) => burst(get, 'paged', 64)),
  'a 15 MiB value, then a small one': await measure(async (get) => {
    await get('paged/large/0', large(0).json);
    await burst(get, 'paged', 1);
  }),
  '64 different 15 MiB values at once': await measure((get) =>
    Promise.all(Array.from({ length: LARGE_COUNT }, (_, i) => get(`paged/large/${i}`, large(i).json))),
  ),
  "16 of a site's 11 MiB binary files at once": await measure(
    (get) => Promise.all(Array.from({ length: FILE_COUNT }, (_, i) => get(`${i}.bin`, fileText(i)))),
    { PDS_SITE: 'site' },
  ),
  'the same files, to clients that stall': await measure((_, url) => stall(url), { PDS_SITE: 'site' }),
  '60 viewers of one 6 MiB clip, at 500 KB/s': await measure(
    (_, url) => watch(url),
    { PDS_SITE: 'site' },
    { mostGrowth: 48 * MiB },
  ),
  'dense: 3,000 lookups among a million keys, 60 at once': await measure(async (get) => {
    for (let round = 0; round < 50; round++) await burst(get, 'million', 60, 9000 + 97 * round);
  }),
  'dense: 64 listings at once, over a million records, cold and then warm': await measure(async (_, url) => {
    for (let round = 0; round < 3; round++)
      await Promise.all(Array.from({ length: 64 }, (_, i) => list(url, 64 * round + i)));
  }),
  'dense: a file of 100 MB': await measure(
    async (_, url) => assert.equal(await slowClient(`${url}/film.mp4`).read(), digestOf(FILM)),
    { PDS_SITE: 'dense' },
  ),
  'dense: the 16 files, to clients that stall': await measure((_, url) => stall(url), { PDS_SITE: 'dense' }),
  'dense: the 60 viewers': await measure(
    (_, url) => watch(url),
    { PDS_SITE: 'dense' },
    { mostGrowth: 48 * MiB },
  ),
  // Most of the process's growth here is workerd's own buffers for 120 connections, which aren't the isolate's.
  'dense: 60 viewers across the file of 100 MB': await measure(
    (_, url) => watchFilm(url),
    { PDS_SITE: 'dense' },
    { isSampled: true, mostPeak: 80e6 },
  ),
});
