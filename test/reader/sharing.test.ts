// Readers that share one cache, as a Worker's requests do.
import { readdirSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ArchiveNotFoundError, LimitError, openArchive } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { counted, memorySource, readerOver } from '../../scripts/support/memory-source.ts';
import { Cache } from '../../shared/cache.ts';
import { MiB, WORKER_LIMITS } from '../../shared/limits.ts';
import { openWith } from '../../shared/reader/open.ts';
import { packBytes, packFile } from '../support/files.ts';

const bytes = await packBytes(users(10_000));

test('when a shared load never settles, one follower takes over for the rest', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const cache = new Cache(MiB);
  cache.share('key', () => new Promise(() => {}));
  const load = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 100, 'loaded')));
  const followers = Array.from({ length: 20 }, () => cache.share('key', load));
  await vi.runAllTimersAsync();
  expect([await Promise.all(followers), load.mock.calls.length]).toEqual([Array(20).fill('loaded'), 1]);
});

test('a shared load is handed to waitUntil, failed or not', async () => {
  const kept = [];
  const failing = new Cache(MiB).share(
    'key',
    () => Promise.reject(new Error('lost')),
    (work) => kept.push(work),
  );
  await expect(failing).rejects.toThrow('lost');
  expect(await Promise.all(kept)).toEqual([undefined]);
});

test("an absence that was found before a publish isn't shared with a request made after it", async () => {
  const shared = { cache: new Cache(MiB), revalidateSeconds: 0 };
  const slow = Promise.withResolvers();
  const early = openWith(readerOver({ name: 'early', tail: () => slow.promise }, shared));
  const late = openWith(readerOver(memorySource(bytes), shared));
  await setImmediate();
  slow.reject(new ArchiveNotFoundError('not yet'));
  await expect(early).rejects.toThrow('not yet');
  expect((await (await late).info()).keyCount).toBe(10_000);
});

test('an index over the limit is fetched once, and then refused from the tail', async () => {
  const traffic = { reads: 0, bytes: 0, rounds: 0 };
  const source = counted(memorySource(await packBytes(users(10_000), { plain: true })), traffic);
  const shared = { cache: new Cache(MiB), limits: { ...WORKER_LIMITS, indexBytes: 200_000 } };
  for (const reads of [3, 4]) {
    await expect(openWith(readerOver(source, shared))).rejects.toThrow(LimitError);
    expect(traffic.reads).toBe(reads);
  }
});

test("a hot value obeys each reader's own limit, and the first budget holds", async () => {
  const cache = new Cache(MiB);
  const open = (valueBytes) =>
    openWith(readerOver(memorySource(bytes), { cache, limits: { ...WORKER_LIMITS, valueBytes } }));
  await (await open(MiB)).get(user(1).key);
  await expect((await open(10)).get(user(1).key)).rejects.toThrow(LimitError);
  for (const budget of [undefined, 2 * MiB, 3 * MiB]) cache.claim(budget);
  expect(cache.budget).toBe(2 * MiB);
});

test('a replacement in the middle of entries() is an error, not a mixture', async () => {
  await using host = await startHost();
  host.put('a.pds', bytes);
  await using archive = await openArchive(`${host.url}/a.pds`);
  const entries = archive.entries();
  await entries.next();
  host.put('a.pds', await packBytes(users(10_000, 1)));
  await expect(Array.fromAsync(entries)).rejects.toMatchObject({ code: 'archive_changed' });
});

test('closing during a read leaves no file open', async () => {
  const path = await packFile(users(10_000));
  const before = readdirSync('/dev/fd').length;
  for (let i = 0; i < 20; i++) {
    const archive = await openArchive(path);
    const pending = archive.get(user(i).key);
    await Promise.all([archive.close(), expect(pending).rejects.toThrow('closed')]);
  }
  expect(readdirSync('/dev/fd').length).toBeLessThanOrEqual(before);
});
