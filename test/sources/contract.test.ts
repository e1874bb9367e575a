// One contract, for the app over each kind of storage.
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { openReader } from '../../packer/reader/open.ts';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { readerOver } from '../../scripts/support/memory-source.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { openWith } from '../../shared/reader/open.ts';
import { R2Source } from '../../shared/sources/r2.ts';
import { serve } from '../support/cli.ts';
import { folderOf, packBytes } from '../support/files.ts';

const REVALIDATE = '0.2';
const secrets = {
  AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
  AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
  AWS_REGION: 'auto',
};
for (const [name, value] of Object.entries(secrets)) vi.stubEnv(name, value);

const running = new AsyncDisposableStack();
afterAll(() => running.disposeAsync());
const workerWith = async (vars) =>
  running.use(await startWorker({ vars: { PDS_REVALIDATE: REVALIDATE, ...vars } }));
const sourceAt = async (location, options = {}) => (await openReader(location, options)).context.source;

/** Each gives the URL of an app over the store, a way to change the store, and a source of its own. */
const STORES = {
  async file() {
    const folder = folderOf();
    return {
      url: running.use(await serve([folder, '--revalidate', REVALIDATE])).url,
      put(name, bytes) {
        writeFileSync(join(folder, 'next'), bytes);
        renameSync(join(folder, 'next'), join(folder, name));
      },
      overwrite: (name, bytes) => writeFileSync(join(folder, name), bytes),
      delete: (name) => rmSync(join(folder, name)),
      source: (name) => sourceAt(join(folder, name)),
    };
  },
  async R2() {
    const worker = await workerWith({});
    const bucket = await worker.miniflare.getR2Bucket('BUCKET');
    return { ...worker, source: (name) => new R2Source(bucket, name) };
  },
  async HTTP() {
    const host = running.use(await startHost());
    return {
      ...host,
      url: (await workerWith({ PDS_ORIGIN: host.url })).url,
      source: (name) => sourceAt(`${host.url}/${name}`),
    };
  },
  async S3() {
    const bucket = await workerWith({});
    const { url } = await workerWith({ PDS_ORIGIN: `${bucket.s3Endpoint}/archives`, ...secrets });
    return {
      ...bucket,
      url,
      source: (name) => sourceAt(`s3://archives/${name}`, { endpoint: bucket.s3Endpoint }),
    };
  },
};

const older = await packBytes(users(20_000));
const newer = await packBytes(users(21_000, 3));
const lastKey = Array.from(users(20_000), ({ key }) => key)
  .sort()
  .at(-1);
const tiny = await packBytes([[lastKey, 'tiny']]);
const twinOf = (i, n) => JSON.stringify(`${n} ${i}`.padEnd(12));
const twins = await Promise.all(
  [0, 1].map((n) =>
    packBytes(
      Array.from({ length: 20_000 }, (_, i) => ({ key: user(i).key, json: twinOf(i, n) })),
      { plain: true, mode: 'none' },
    ),
  ),
);

test('an archive without pages finds every key, in whichever leaf it is built into', async () => {
  const path = join(folderOf(), 'plain.pds');
  writeFileSync(path, twins[0]);
  await using archive = await openWith(readerOver(await sourceAt(path)));
  const ids = Array.from({ length: 20_000 }, (_, i) => i);
  const found = [];
  for (const i of ids) found.push(JSON.stringify(await archive.get(user(i).key)));
  expect(found).toEqual(ids.map((i) => twinOf(i, 0)));
});

describe.each(Object.keys(STORES))('over %s', async (kind) => {
  const store = await STORES[kind]();
  const get = async (name, key) => {
    const response = await fetch(`${store.url}/${encodeURIComponent(name)}/${key.join('/')}`);
    return response.ok ? response.text() : (await response.json()).code;
  };
  const revalidated = () => setTimeout(REVALIDATE * 1000 + 20);

  test.each(['plain', '東京', 'a b', '100%', 'a?b', "a+b(c)'@d"])(
    'the archive %s is found, large or smaller than the first read',
    async (name) => {
      await store.put(`${name}.pds`, older);
      await store.put(`${name}-tiny.pds`, tiny);
      expect([await get(name, user(1).key), await get(`${name}-tiny`, lastKey)]).toEqual([
        user(1).json,
        '"tiny"',
      ]);
    },
  );

  test('an absent archive and an empty object are told apart', async () => {
    await store.put('empty.pds', new Uint8Array());
    expect([await get('absent', ['a']), await get('empty', ['a'])]).toEqual([
      'archive_not_found',
      'corrupt_archive',
    ]);
  });

  test('after PDS_REVALIDATE, cached values, absent keys and a deletion are all current', async () => {
    await store.put('fresh.pds', older);
    const answers = async () => [await get('fresh', user(1).key), await get('fresh', user(20_500).key)];
    expect(await answers()).toEqual([user(1).json, 'key_not_found']);
    await store.put('fresh.pds', newer);
    await revalidated();
    expect(await answers()).toEqual([user(1, 3).json, user(20_500, 3).json]);
    await store.delete('fresh.pds');
    await revalidated();
    expect(await answers()).toEqual(['archive_not_found', 'archive_not_found']);
  });

  test('1 MB is replaced by 2 KB, and then the old last key is read', async () => {
    await store.put('shrinks.pds', older);
    await using archive = await openWith(readerOver(await store.source('shrinks.pds')));
    // A file that is renamed over stays readable, so that one is written over in place.
    await (store.overwrite ?? store.put)('shrinks.pds', tiny);
    expect(await archive.get(lastKey)).toBe('tiny');
  });

  describe.each([
    ['with pages', [older, newer], [1, 2, 3, 4], (i, n) => user(i, 3 * n).json],
    // Here the two versions are the same size and have no checksums, so only the pin tells them apart.
    ['without', twins, [1, 2, 3], twinOf],
  ])('a file %s', (_, versions, steps, jsonOf) => {
    test.each(steps)(
      'replaced before read %i of a batch gives an answer wholly from one version',
      async (before) => {
        await store.put('swapped.pds', versions[0]);
        const source = await store.source('swapped.pds');
        let reads = 0;
        let swapped = null;
        const read = async (...args) => {
          if (++reads === before) swapped = store.put('swapped.pds', versions[1]);
          await swapped;
          return source.read(...args);
        };
        const close = () => source.close?.();
        await using archive = await openWith(
          readerOver({ name: 'swapped', tail: (n) => source.tail(n), read, close }),
        );
        const ids = [1, 2, 3];
        const found = JSON.stringify(await archive.getMany(ids.map((i) => user(i).key)));
        expect(reads).toBeGreaterThanOrEqual(before);
        expect([0, 1].map((n) => `[${ids.map((i) => jsonOf(i, n))}]`)).toContain(found);
      },
    );
  });
});

test('S3 with the wrong secret is a 503 that leaks nothing', async () => {
  const bucket = await workerWith({});
  await bucket.put('a.pds', tiny);
  const { url } = await workerWith({
    PDS_ORIGIN: `${bucket.s3Endpoint}/archives`,
    ...secrets,
    AWS_SECRET_ACCESS_KEY: 'wrong',
  });
  const response = await fetch(`${url}/a/x`);
  expect([response.status, await response.text()]).toEqual([
    503,
    expect.not.stringMatching(/127\.0|archives|test-key/),
  ]);
});

test('pds serve lists its archives, picks up a repack at once, and stays inside its folder', async () => {
  const folder = folderOf({ 'outside.pds': tiny, 'served/a.pds': tiny, 'served/notes.txt': '' });
  await using many = await serve([join(folder, 'served')]);
  await using one = await serve([join(folder, 'served/a.pds')]);
  for (const { url } of [many, one]) {
    expect([...(await (await fetch(url)).text()).matchAll(/<bdi>(.*?)</g)].map(([, name]) => name)).toEqual([
      'a',
    ]);
    for (const name of ['..%2Foutside', '..%5Coutside', '%2e%2e%2foutside', 'outside'])
      expect((await fetch(`${url}/${name}?info`)).ok).toBe(false);
    expect((await (await fetch(`${url}/a?info`)).json()).keyCount).toBe(1);
  }
  writeFileSync(join(folder, 'served/a.pds'), older);
  for (const { url } of [many, one])
    expect(await (await fetch(`${url}/a/${user(1).key.join('/')}`)).text()).toBe(user(1).json);
});
