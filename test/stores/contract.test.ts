// Every store keeps the promises of packer/stores/store.ts.

import { afterAll, describe, expect, test, vi } from 'vitest';
import { Conditions } from '../../packer/publish/bucket/probes.ts';
import { contentIn, storedContent } from '../../packer/stores/content.ts';
import { DiskStore } from '../../packer/stores/disk/store.ts';
import { inBucket } from '../../packer/stores/open.ts';
import { MiB } from '../../shared/limits.ts';
import { STORE, startBucket } from '../support/bucket.ts';
import { mockApi } from '../support/cloudflare-api.ts';
import { folderOf, noise } from '../support/files.ts';
import { memoryStore } from '../support/memory-store.ts';

const TARGET = { scheme: 'r2', bucket: 'archives', key: 'a' };
const { endpoint } = await startBucket();
const open = async (options) => (await inBucket(TARGET, options)).store;

const stores = { [`S3, on ${STORE}`]: await open({ endpoint }) };
const running = new AsyncDisposableStack();
if (STORE === 'miniflare') {
  stores.disk = new DiskStore(folderOf());
  stores['local R2'] = await open({ local: folderOf() });
  stores["the simulation's memory"] = memoryStore();
  for (const [name, value] of Object.entries(running.use(await mockApi()).env)) vi.stubEnv(name, value);
  stores["wrangler's login"] = await open({ takesLogin: true });
}
afterAll(async () => {
  for (const store of Object.values(stores)) await store.close();
  await running.disposeAsync();
});

const text = (value) => contentIn(Buffer.from(value));
const CONFLICT = { code: 'archive_changed' };

describe.each(Object.entries(stores))('%s', (name, store) => {
  // Through a login, each step starts wrangler.
  const tags = name === "wrangler's login" ? ['large'] : [];
  const read = async (key) => {
    const object = await store.head(key);
    return object && String(Buffer.from(await storedContent(store.source(key), object).read(0, object.size)));
  };

  test('an object is written, read by range, copied, replaced and deleted', { tags }, async () => {
    const [key, copy] = ['folder/a é+.pds', 'folder/copy'];
    await store.put(key, text('0123456789'));
    const first = await store.head(key);
    const source = store.source(key);
    const tail = await source.tail(4);
    expect([first.key, first.size, tail.size, tail.tag]).toEqual([key, 10, 10, first.etag]);
    expect([tail.bytes, await source.read(2, 3, tail)].map((bytes) => String(Buffer.from(bytes)))).toEqual([
      '6789',
      '234',
    ]);
    await source.close?.();

    await store.copy(first, copy);
    await store.put(key, text('other'));
    expect([await read(copy), await read(key)]).toEqual(['0123456789', 'other']);
    await expect(store.source(key).read(0, 2, tail)).rejects.toMatchObject(CONFLICT);
    await expect(store.copy(first, 'folder/never')).rejects.toMatchObject(CONFLICT);

    for (const one of [key, 'folder/never']) await store.delete(one);
    expect(await store.head(key)).toBeUndefined();
    await expect(store.source(key).tail(4)).rejects.toMatchObject({ code: 'archive_not_found' });
  });

  test('it lists one folder, or refuses to', async () => {
    if (!store.has.listing) return expect(store.list('')).rejects.toThrow(/can't list/);
    for (const key of ['l/a1', 'l/a22', 'l/b', 'l/a/deeper']) await store.put(key, text(key));
    const listed = await store.list('l/a');
    expect(listed.map(({ key, size }) => [key, size]).sort()).toEqual([
      ['l/a1', 4],
      ['l/a22', 5],
    ]);
    expect(Math.abs(listed[0].modified - (await store.head(listed[0].key)).modified)).toBeLessThan(1000);
    expect(await store.list('absent/')).toEqual([]);
  });

  test.runIf(store.has.metadata)("a write's metadata replaces any other", async () => {
    await store.put('m', text('1'), { metadata: { a: '1' } });
    await store.copy(await store.head('m'), 'm2', { metadata: { b: '2' } });
    await store.copy(await store.head('m'), 'm', { metadata: { c: '3' }, replaces: await store.head('m') });
    expect([(await store.head('m2')).metadata, (await store.head('m')).metadata]).toEqual([
      STORE === 'seaweedfs' ? { a: '1', b: '2' } : { b: '2' },
      { c: '3' },
    ]);
  });

  test.runIf(store.has.conditions).each([10, 2 * MiB, 9 * MiB])(
    'a write of %i bytes heeds its condition',
    async (size) => {
      const [key, body] = [`c${size}`, noise(size)];
      await store.put(key, text(body), { replaces: null });
      const first = await store.head(key);
      await expect(store.put(key, text(body), { replaces: null })).rejects.toMatchObject(CONFLICT);
      const onAbsent = await store.put(`${key}-absent`, text('1'), { replaces: first }).then(
        () => 'written',
        ({ code }) => code,
      );
      expect(onAbsent).toBe(STORE === 'minio' ? 'written' : CONFLICT.code);
      await store.copy(first, `${key}-source`, { replaces: null });
      await store.put(key, text('second'), { replaces: first });

      const source = await store.head(`${key}-source`);
      await expect(store.copy(source, key, { replaces: first })).rejects.toMatchObject(CONFLICT);
      expect(await read(key)).toBe('second');
      await store.copy(source, key, { replaces: await store.head(key) });
      expect((await read(key)) === body).toBe(true);
    },
  );

  test.runIf(store.has.conditions)('of writes that race with one condition, one wins', async () => {
    await store.put('race', text('base'));
    const replaces = await store.head('race');
    const results = await Promise.allSettled(
      [0, 1, 2, 3].map((i) => store.put('race', text(`${i}`), { replaces })),
    );
    expect(results.flatMap(({ status }, i) => (status === 'fulfilled' ? `${i}` : []))).toEqual([
      await read('race'),
    ]);
  });
});

test('a long write in one request ends, even if the store locks the object meanwhile', async () => {
  const [store] = Object.values(stores);
  await store.put('long', text('1'));
  await store.put('long', contentIn(Buffer.alloc(33 * MiB)), { replaces: await store.head('long') });
  expect((await store.head('long')).size).toBe(33 * MiB);
});

test('which stores heed a condition on a write in parts is as docs/safety.md says', async () => {
  const [store] = Object.values(stores);
  await store.put('parts', text('1'));
  const first = await store.head('parts');
  await store.put('parts', text('2'));
  const outcomes = [];
  for (const replaces of [first, null])
    outcomes.push(
      await store.put('parts', text('3'), { replaces, inParts: true }).then(
        () => 'ignored',
        ({ code }) => code,
      ),
    );
  const expected = STORE === 'miniflare' ? 'ignored' : CONFLICT.code;
  expect(outcomes).toEqual([expected, expected]);
  const allowed = await new Conditions({ store, key: 'parts', name: 'parts' }).allowParts(9 * MiB);
  expect(allowed).toBe(STORE !== 'miniflare');
});
