import { describe, expect, test } from 'vitest';
import { user, users } from '../../scripts/support/data.ts';
import { counted, memorySource, readerOver } from '../../scripts/support/memory-source.ts';
import { Cache } from '../../shared/cache.ts';
import { KiB } from '../../shared/limits.ts';
import { openWith } from '../../shared/reader/open.ts';
import { noise, packBytes } from '../support/files.ts';

/** Opens bytes, and gives a function that tells the traffic since it was last called. */
async function watch(bytes, overrides) {
  const traffic = { reads: 0, bytes: 0, rounds: 0 };
  const reader = readerOver(counted(memorySource(bytes), traffic), overrides);
  const archive = await openWith(reader);
  const spent = () => {
    const since = { ...traffic };
    Object.assign(traffic, { reads: 0, bytes: 0, rounds: 0 });
    return since;
  };
  return { archive, spent, reader };
}

describe('among a million keys', async () => {
  const bytes = await packBytes(users(1_000_000), { level: 3 });

  test('a cold lookup takes 4 reads in 3 rounds, and at most 192 KiB', async () => {
    for (let i = 0; i < 1_000_000; i += 49_999) {
      const { archive, spent } = await watch(bytes);
      expect(await archive.get(user(i).key)).toEqual(JSON.parse(user(i).json));
      const cost = spent();
      expect(cost.reads).toBeLessThanOrEqual(4);
      expect(cost.rounds).toBeLessThanOrEqual(3);
      expect(cost.bytes).toBeLessThanOrEqual(192 * KiB);
    }
  });

  test('with the page cached: a value 1 read, a hot value 0, an absent key 0, a batch of neighbours 1', async () => {
    const { archive, spent } = await watch(bytes);
    const keys = (await archive.list(['users'], { limit: 110 })).entries.map(({ name }) => ['users', name]);
    await archive.get(keys[0]);
    spent();
    await archive.get(keys[1]);
    expect(spent().reads).toBe(1);
    await archive.get(keys[1]);
    expect(await archive.get(['users', `${keys[1][1]}x`])).toBeUndefined();
    expect(await archive.has(keys[2])).toBe(true);
    expect(spent().reads).toBe(0);
    expect(await archive.getMany(keys.slice(10))).not.toContain(undefined);
    expect(spent().reads).toBe(1);
  });

  test('a burst of cold lookups shares the page and the dictionary', async () => {
    const { archive, spent } = await watch(bytes);
    await Promise.all(Array.from({ length: 50 }, () => archive.get(user(7).key)));
    expect(spent().reads).toBe(4);
  });

  test("a list steps over a folder without reading the folder's pages", async () => {
    const { archive, spent } = await watch(bytes);
    expect((await archive.list()).entries).toEqual([{ name: 'users', type: 'folder' }]);
    expect(spent().reads).toBe(2);
  });

  test('the last ten members, and a floor, cost at most one page more than a get', async () => {
    const names = Array.from(users(1_000_000), ({ key }) => key[1]).sort();
    const costOf = async (ask, expected) => {
      const { archive, spent } = await watch(bytes);
      expect(await ask(archive)).toMatchObject(expected);
      return spent();
    };
    const expectWithinAPage = (cost, get) => {
      expect(cost.reads).toBeLessThanOrEqual(get.reads + 1);
      expect(cost.bytes).toBeLessThanOrEqual(get.bytes + 32 * KiB);
    };
    const lastTen = names.slice(-10).map((name) => ({ name }));
    expectWithinAPage(
      await costOf((archive) => archive.list('users', { reverse: true, limit: 10 }), {
        entries: lastTen.reverse(),
      }),
      await costOf((archive) => archive.get(['users', names.at(-1)]), {}),
    );
    // A separator lies between two leaves, so its floor is on the leaf before the one that it leads to.
    const { reader } = await watch(bytes);
    const separators = await reader.run((table) => table.blocks.snapshot.root.slice(1, 9));
    for (const probe of ['zzz', '5', ...separators.map(({ key }) => key.split('\0')[1])]) {
      const key = ['users', names.findLast((name) => name <= probe)];
      expectWithinAPage(
        await costOf((archive) => archive.floor(['users', probe]), { key }),
        await costOf((archive) => archive.get(key), {}),
      );
    }
  });

  test('a small cache forgets old pages, and keeps new ones', async () => {
    const { archive, spent } = await watch(bytes, { cache: new Cache(512 * KiB) });
    for (let i = 0; i < 100; i++) expect((await archive.get(user(i).key)).id).toBe(i);
    spent();
    await archive.has(user(99).key);
    expect(spent().reads).toBe(0);
    await archive.has(user(0).key);
    expect(spent().reads).toBe(1);
  });
});

test('a file that fits the tail takes one read, and one whose root holds the keys two rounds', async () => {
  const small = await watch(await packBytes(users(50)));
  expect((await small.archive.get(user(3).key)).id).toBe(3);
  expect(small.spent().reads).toBe(1);

  const wide = await watch(
    await packBytes(Array.from({ length: 200 }, (_, i) => [[`k${i}`], noise(1000, i)])),
  );
  expect(await wide.archive.get(['k1'])).toBe(noise(1000, 1));
  expect(wide.spent().rounds).toBe(2);
});

test('a file without pages takes 4 reads in 3 rounds cold, and then 1', async () => {
  const { archive, spent } = await watch(await packBytes(users(20_000), { plain: true }));
  expect((await archive.get(user(1).key)).id).toBe(1);
  expect(spent()).toMatchObject({ reads: 4, rounds: 3 });
  expect((await archive.get(user(2).key)).id).toBe(2);
  expect(await archive.get(['users', 'nobody'])).toBeUndefined();
  expect(spent().reads).toBe(1);
});

test('with 100,000 random keys of 1 KB, the root fits the tail and a cold lookup reads little', {
  tags: 'large',
}, async () => {
  function* rows() {
    for (let i = 0; i < 100_000; i++) yield [[noise(1000, i)], i];
  }
  const bytes = await packBytes(rows());
  for (const i of [0, 31_337, 99_999]) {
    const { archive, spent } = await watch(bytes);
    expect(spent().reads).toBe(1);
    expect(await archive.get([noise(1000, i)])).toBe(i);
    expect(spent().bytes).toBeLessThanOrEqual(160 * KiB);
  }
});

test.each([10_000, 40_000])(
  'a scan of %i scattered values fetches under three times the file',
  { tags: 'large' },
  async (count) => {
    function* rows() {
      for (let i = 0; i < count; i++)
        for (const key of [`id/${i}`, `slug/${noise(12, ~i)}`]) yield [key, noise(1000, i)];
    }
    const bytes = await packBytes(rows(), { mode: 'none' });
    for (const reverse of [false, true]) {
      const { archive, spent } = await watch(bytes);
      let found = 0;
      for await (const _ of archive.entries('slug', { reverse })) found++;
      expect([found, spent().bytes < 3 * bytes.length]).toEqual([count, true]);
    }
  },
);

test('a scan of many keys with few values fetches each value once', { tags: 'large' }, async () => {
  const rows = Array.from({ length: 100_000 }, (_, i) => [[`${1e6 + i}`], noise(1000, i % 500)]);
  const bytes = await packBytes(rows, { mode: 'none' });
  const { archive, spent } = await watch(bytes);
  expect(await Array.fromAsync(archive.entries())).toHaveLength(100_000);
  expect(spent().bytes).toBeLessThan(1.5 * bytes.length);
});

test('a scan reads large ranges, not one a key', async () => {
  const { archive, spent } = await watch(await packBytes(users(30_000)));
  expect(await Array.fromAsync(archive.entries(['users']))).toHaveLength(30_000);
  expect(spent().reads).toBeLessThanOrEqual(12);
});
