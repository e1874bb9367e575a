// Publishers race, stall, die, fail to read, lose answers and are told to slow down, on machines whose clocks are wrong.

import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { DiskStore } from '../../../packer/stores/disk/store.ts';
import { accountFor } from '../../../packer/stores/s3/account.ts';
import { S3Store } from '../../../packer/stores/s3/store.ts';
import { randomFrom } from '../../../scripts/support/data.ts';
import { S3_KEYS, startWorker } from '../../../scripts/support/workerd.ts';
import { folderOf } from '../../support/files.ts';
import { memoryStore } from '../../support/memory-store.ts';
import { simulateMishaps } from './mishaps.ts';
import { simulate, useLayout } from './simulate.ts';
import { running } from './world.ts';

vi.mock('../../../packer/stores/open.ts', async (original) => {
  const { running } = await import('./world.ts');
  const real = await original();
  const simulated = (writer) => ({
    store: writer.world.storeFor(writer),
    key: writer.key ?? 'a.pds',
    name: 'a.pds',
  });
  return {
    inBucket: async () => simulated(running.getStore()),
    onDisk(output) {
      const writer = running.getStore();
      return output.folder === writer?.world.store.place ? simulated(writer) : real.onDisk(output);
    },
  };
});

const [{ now }, { setTimeout }] = [Date, timers];
let random = randomFrom(0);
Date.now = () => {
  const writer = running.getStore();
  return writer ? writer.world.now + writer.skew : now();
};
timers.setTimeout = (...args) => {
  const writer = running.getStore();
  return writer ? writer.world.sleep(writer) : setTimeout(...args);
};
crypto.randomBytes = (size) => Buffer.from(Array.from({ length: size }, () => random(256)));
syncBuiltinESMExports();
vi.stubEnv('TMPDIR', folderOf());

async function simulateAll(first, count, storeFor, run = simulate, dense = false) {
  await useLayout(dense);
  const seen = {};
  for (let seed = first; seed < first + count; seed++) {
    random = randomFrom(-seed);
    await run(await storeFor(seed), seed, seen).catch((error) => {
      throw Object.assign(error, { message: `seed ${seed}: ${error.message}` });
    });
  }
  if (process.env.SEEN) console.log(seen);
  return seen;
}

const FAULTS = ['pause', 'kill', 'lose', 'lose and resend', 'drop', 'fail', 'busy'];
const COMMITS = ['update', 'upload', 'compact', 'rollback', 'prune', 'link'].map((kind) => `${kind} landed`);
const having = (events) => Object.fromEntries(events.map((event) => [event, expect.any(Number)]));

/** Every other seed has a store that ignores the condition on a write in parts. */
const inMemory = (seed) => memoryStore({ ignoresPartConditions: seed % 2 === 1 });

test('in memory', async () => {
  expect(await simulateAll(1, 30, inMemory)).toMatchObject(having([...FAULTS, ...COMMITS]));
});

test.each([
  ['in memory', 40, inMemory],
  ['on disk', 10, () => new DiskStore(folderOf())],
])('%s, a renamed, damaged or misplaced head loses no file', async (_, count, storeFor) => {
  expect(await simulateAll(1, Number(process.env.SEEDS ?? count), storeFor, simulateMishaps)).toMatchObject(
    having(['flipped', 'cut short', 'of a later version', 'moved aside', 'fail', 'sweep refused']),
  );
});

test.for([
  ['in memory', 15, inMemory, simulate],
  ['on disk', 4, () => new DiskStore(folderOf()), simulate],
  ['with mishaps', 15, inMemory, simulateMishaps],
])('dense archives, %s', async ([, count, storeFor, run]) => {
  expect(await simulateAll(1, Number(process.env.SEEDS ?? count), storeFor, run, true)).toMatchObject(
    having(['fail']),
  );
});

test('dense archives, in memory, more seeds', { tags: 'large' }, async () => {
  expect(await simulateAll(16, Number(process.env.SEEDS ?? 100), inMemory, simulate, true)).toMatchObject(
    having(COMMITS),
  );
});

test('a seed takes the same course each time', async () => {
  expect(await simulateAll(1, 3, inMemory)).toEqual(await simulateAll(1, 3, inMemory));
});

test('in memory, hundreds of seeds', { tags: 'large' }, async () => {
  const seen = await simulateAll(
    Number(process.env.FIRST_SEED ?? 31),
    Number(process.env.SEEDS ?? 500),
    inMemory,
  );
  expect(seen).toMatchObject(having(['ETag came back', 'rollback stopped', 'spare needed']));
});

test('on disk', async () => {
  const seen = await simulateAll(1, Number(process.env.SEEDS ?? 8), () => new DiskStore(folderOf()));
  expect(seen).toMatchObject(having(['pause', 'kill', ...COMMITS.slice(0, 3)]));
});

test("on Miniflare's S3", { tags: 'large' }, async () => {
  vi.stubEnv('AWS_ACCESS_KEY_ID', S3_KEYS.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', S3_KEYS.secretAccessKey);
  await using worker = await startWorker();
  const bucket = await worker.miniflare.getR2Bucket('BUCKET');
  const target = { scheme: 'r2', bucket: 'archives', key: '' };
  const store = new S3Store(target, await accountFor(target, { endpoint: worker.s3Endpoint }));
  const seen = await simulateAll(1, 3, async () => {
    for (const { key } of (await bucket.list()).objects) await bucket.delete(key);
    return store;
  });
  await store.close();
  expect(seen).toMatchObject(having(FAULTS));
});
