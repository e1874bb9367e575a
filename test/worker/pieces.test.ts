// Pieces and the shared tail, in workerd: what requests wait for, and how old an answer can be.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { link } from '../../packer/index.ts';
import { cities, randomFrom, user, users } from '../../scripts/support/data.ts';
import { meanOf, startDataCentre } from '../../scripts/support/data-centre.ts';
import { startHost } from '../../scripts/support/host.ts';
import { wasm } from '../../scripts/support/memory-source.ts';
import { cacheHitsOf, costOf, startWorker } from '../../scripts/support/workerd.ts';
import { MiB } from '../../shared/limits.ts';
import { workerLibrary } from '../../worker/app/library.ts';
import { folderOf, noise, packBytes, packFile } from '../support/files.ts';

const question = ({ key, json }, name = 'a') => ({ path: `/${name}/${key.join('/')}`, json });
const STEADY = { PDS_REVALIDATE: '3600', STORAGE_MS: '20' };
/** A request's writes to the cache outlive it. */
const settled = () => setTimeout(500);
const small = await packBytes(users(30_000));
const release = (n) => packBytes([['n', n]]);

describe.each([
  ['cities', () => ((rows) => [rows.length, (i) => rows[i], rows])([...cities()])],
  ['a million keys', () => [1e6, user, users(1e6)]],
])('%s', (_, load) => {
  test('takes 2 rounds and at most 1 MiB cold, 0.05 rounds once warm, and one read in a new isolate', {
    tags: 'large',
  }, async () => {
    const [count, rowAt, rows] = load();
    const bytes = await packBytes(rows, { level: 3 });
    await using centre = await startDataCentre(9, { vars: STEADY });
    const random = randomFrom(5);
    const questions = Array.from({ length: 2000 }, () => question(rowAt(random(count))));
    await centre.put('a.pds', bytes);
    expect(meanOf((await centre.askAll(questions, 8)).slice(1000), 'rounds')).toBeLessThanOrEqual(0.05);
    expect(await centre.ask(questions[0], 8)).toMatchObject({ rounds: 1, reads: 1 });

    // With a long delay, reads that are sent together overlap however busy this machine is.
    await using cold = await startDataCentre(1, { vars: { ...STEADY, STORAGE_MS: '300' } });
    for (const name of ['b', 'c', 'd']) {
      await cold.put(`${name}.pds`, bytes);
      const { rounds, bytes: fetched } = await cold.ask(question(rowAt(random(count)), name));
      expect([rounds, fetched <= MiB]).toEqual([2, true]);
      await settled();
      await fetch(cold.url);
    }
  });
});

test('Server-Timing tells cache hits from storage reads, for an origin too', async () => {
  await using host = await startHost();
  host.put('a.pds', small);
  await using worker = await startWorker({ vars: { ...STEADY, PDS_ORIGIN: host.url }, copies: ['second'] });
  const { path, json } = question(user(1));
  const first = await fetch(worker.url + path);
  await settled();
  expect([costOf(first).reads, cacheHitsOf(first)]).toEqual([host.ranges.splice(0).length, 0]);
  const second = await fetch((await worker.urlOf('second')) + path);
  expect([await second.text(), costOf(second).reads, host.ranges]).toEqual([json, 0, []]);
  expect(cacheHitsOf(second)).toBeGreaterThan(2);
});

test('openArchive shares pieces, so a new isolate reads only the tail', async () => {
  const source = `
    import { openArchive } from './worker/index.ts';
    const app = { async fetch(request, env, ctx) {
      const archive = await openArchive(env.BUCKET, 'a.pds', { ctx, revalidate: 3600 });
      return new Response(await archive.getBytes(new URL(request.url).pathname.slice(3)));
    } };`;
  await using centre = await startDataCentre(2, { source });
  await centre.put('a.pds', small);
  await centre.ask(question(user(1)));
  await settled();
  expect((await centre.ask(question(user(1)), 1)).reads).toBe(1);
});

test("ages don't add up: a tail taken late from the cache expires when the first one does", {
  tags: 'large',
}, async () => {
  await using host = await startHost();
  await using centre = await startDataCentre(2, { vars: { PDS_REVALIDATE: '4', PDS_ORIGIN: host.url } });
  host.put('a.pds', await release(1));
  const next = await release(2);
  await centre.ask({ path: '/a/n', json: '1' });
  const expired = setTimeout(4050);
  host.put('a.pds', next);
  await setTimeout(1500);
  await centre.ask({ path: '/a/n', json: '1' }, 1);
  await expired;
  await centre.ask({ path: '/a/n', json: '2' }, 1);
});

test.each([
  ['renews its version before that is due', { PDS_REVALIDATE: '4' }, 2900],
  [
    'with PDS_STALE answers from an overdue version while it checks',
    { PDS_REVALIDATE: '0.2', PDS_STALE: '60' },
    400,
  ],
])('an isolate %s', async (_, vars, ms) => {
  await using centre = await startDataCentre(1, { vars: { ...vars, STORAGE_MS: '100' } });
  await centre.put('a.pds', await release(1));
  const next = await release(2);
  await centre.ask({ path: '/a/n', json: '1' });
  await setTimeout(ms);
  await centre.put('a.pds', next);
  expect((await centre.ask({ path: '/a/n', json: '1' })).rounds).toBe(0);
  await settled();
  expect((await centre.ask({ path: '/a/n', json: '2' })).rounds).toBe(0);
});

test.each([false, true])(
  'bytes that storage once got wrong are not served from a cache: plain %s',
  async (plain) => {
    const bytes = await packBytes(users(30_000), { plain, mode: 'none' });
    const spoiling = `
    const open = caches.open.bind(caches);
    caches.open = async (name) => {
      const cache = await open(name);
      return { put: (...args) => cache.put(...args), async match(url) {
        const found = await cache.match(url);
        return found && new Response((new Uint8Array(await found.arrayBuffer())).map((byte) => byte === 0x31 ? 0x32 : byte), found);
      } };
    };`;
    await using host = await startHost();
    host.put('a.pds', bytes);
    // Only checksums in the file can show that storage was wrong. The cache's own show that the cache was.
    let spoiled = plain ? 1 : 0;
    host.meddle = (answer) => {
      if (!Buffer.from(answer.body).includes(user(11).json) || spoiled++ > 0) return;
      answer.body = answer.body.map((byte) => (byte === 0x31 ? 0x32 : byte));
    };
    const source = `${plain ? spoiling : ''} export { default } from './worker/entry.ts';`;
    await using worker = await startWorker({ source, vars: { PDS_ORIGIN: host.url }, copies: ['second'] });
    const { path, json } = question(user(11));
    for (const url of [worker.url, await worker.urlOf('second')]) {
      expect(await (await fetch(url + path)).text()).toBe(json);
      await settled();
    }
    expect(spoiled).toBeGreaterThan(1);
  },
);

test('a batch from an origin stays inside 50 subrequests wherever exact ranges do', {
  tags: 'large',
}, async () => {
  const rows = [...users(400_000)].sort((a, b) => (a.key[1] < b.key[1] ? -1 : 1));
  await using host = await startHost();
  const bytes = await packBytes(rows, { level: 3 });
  await using centre = await startDataCentre(1, { vars: { PDS_ORIGIN: host.url } });
  for (const count of [1, 5, 10, 15, 24]) {
    host.put(`${count}.pds`, bytes);
    const chosen = Array.from({ length: count }, (_, i) => rows[16_000 * i + 500]);
    const results = chosen.map(({ key, json }) => ({ key, found: true, value: JSON.parse(json) }));
    const body = JSON.stringify({ keys: chosen.map(({ key }) => key) });
    const during = await centre.ask({ path: `/${count}`, json: JSON.stringify({ results }) }, 0, {
      method: 'POST',
      body,
    });
    await settled();
    const after = JSON.parse((await fetch(centre.url)).headers.get('x-cost'));
    expect(
      host.ranges.splice(0).length + during.cacheCalls + after.cacheCalls,
      `${count} keys`,
    ).toBeLessThanOrEqual(50);
  }
});

test('where pieces are seldom found again, values are read exactly, with no call to the cache', {
  tags: 'large',
}, async () => {
  const vars = { ...STEADY, STORAGE_MS: '0', PDS_CACHE_BYTES: String(MiB), PDS_PIECE_BYTES: '4096' };
  await using centre = await startDataCentre(1, { vars });
  await centre.put('a.pds', await packBytes(users(40_000, 100), { mode: 'none' }));
  const samples = await centre.askAll(
    Array.from({ length: 400 }, (_, i) => question(user(97 * i, 100))),
    1,
  );
  const late = samples.slice(200);
  expect(meanOf(late, 'rounds')).toBeLessThanOrEqual(1.02);
  expect(meanOf(late, 'cacheCalls')).toBeLessThan(0.25);
  expect(meanOf(late, 'bytes')).toBeLessThan(1500);
});

test('pieces back off by the size of the whole archive, however small its shards are', async () => {
  const rows = Array.from({ length: 4000 }, (_, i) => [`${1e4 + i}`, noise(300, i)]);
  const path = join(folderOf(), 'a.pds');
  const shards = Array.from({ length: 8 }, (_, i) =>
    packFile(rows.slice(500 * i, 500 * i + 500), { mode: 'none' }),
  );
  await link(await Promise.all(shards), path);
  await using host = await startHost();
  for (const name of ['a.pds', ...readdirSync(`${path}.parts`).map((file) => `a.pds.parts/${file}`)])
    host.put(name, readFileSync(join(path, '..', name)));
  const app = workerLibrary(wasm).createApp({
    origin: host.url,
    cacheBytes: 128 * 1024,
    pieceBytes: 8192,
    requireToken: false,
  });
  const random = randomFrom(3);
  for (let i = 0; i < 200; i++) await app.request(`/a/${rows[random(4000)][0]}`);
  const lengths = host.ranges
    .slice(-100)
    .map((range) => 1 + Number(range.split('-')[1]) - Number(/\d+/.exec(range)));
  // A value's own range is 302 bytes long.
  expect(lengths.filter((length) => length === 302).length).toBeGreaterThan(30);
});
