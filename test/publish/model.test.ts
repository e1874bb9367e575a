// Publishers race, are killed and lose answers. One storage call runs at a time, and the bucket is checked after each write.
import { afterAll, expect, test, vi } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { openArchive, update, upload } from '../../packer/index.ts';
import { Job } from '../../packer/job.ts';
import { withPublisher } from '../../packer/publish/location.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { s3Proxy } from '../../scripts/support/s3-proxy.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { packFile } from '../support/files.ts';

vi.stubEnv('AWS_ACCESS_KEY_ID', S3_KEYS.accessKeyId);
vi.stubEnv('AWS_SECRET_ACCESS_KEY', S3_KEYS.secretAccessKey);
const worker = await startWorker();
afterAll(() => worker[Symbol.asyncDispose]());
const bucket = await worker.miniflare.getR2Bucket('BUCKET');
const keysUnder = async (prefix) => (await bucket.list({ prefix })).objects.map(({ key }) => key);

async function stateOf(key) {
  await using archive = await openArchive(`r2://archives/${key}`, { endpoint: worker.s3Endpoint });
  const rows = await Array.fromAsync(archive.entries(), ({ key, value }) => [key[0], value]);
  const { keyCount, version } = await archive.info();
  expect(keyCount).toBe(rows.length);
  return { version, rows: Object.fromEntries(rows) };
}

/** Each gives how to run it, and what it makes of the live rows. A rollback gives some version's rows. */
const OPERATIONS = {
  update: (url, n) => ({
    run: (options) =>
      update(
        url,
        [
          [`k${n}`, n],
          ['last', n],
        ],
        { ...options, remove: `k${n - 3}` },
      ),
    apply: ({ [`k${n - 3}`]: _, ...rows }) => ({ ...rows, [`k${n}`]: n, last: n }),
  }),
  upload: (url, n, how = {}, patch = false) => {
    const rows = { a: 1, b: 2, c: 3, d: 4, last: n };
    return {
      run: async (options) => upload(await packFile(Object.entries(rows), how), url, { ...options, patch }),
      apply: () => rows,
    };
  },
  split: (url, n) => OPERATIONS.upload(url, n, { split: true }),
  patch: (url, n) => OPERATIONS.upload(url, n, {}, true),
  compact: (url) => ({ run: (options) => compact(url, options), apply: (rows) => rows, mayDoNothing: true }),
  rollback: (url) => ({
    run: (options) => withPublisher(url, options, new Job(), (publisher) => publisher.rollBack(undefined)),
    mayDoNothing: true,
  }),
};
const KINDS = ['update', 'update', 'update', 'upload', 'split', 'patch', 'compact', 'rollback'];
/** More than the storage calls of most operations, so that a fault lands on each call in some round. */
const CALLS = 36;

test.each([1, 2])(
  'every version reads whole, and each acknowledged change lands once: seed %i',
  async (seed) => {
    const [name, random] = [`m${seed}`, randomFrom(seed)];
    const url = `r2://archives/${name}.pds`;
    await OPERATIONS.upload(url, 0).run({ endpoint: worker.s3Endpoint, keep: 3 });
    let live = await stateOf(`${name}.pds`);
    const versions = new Map([[live.version, live.rows]]);
    const seen = { commits: 0, conflicts: 0, kills: 0, lost: 0 };

    async function check(actor, isCommit) {
      const now = await stateOf(`${name}.pds`);
      if (isCommit) {
        [actor.commits, seen.commits] = [actor.commits + 1, seen.commits + 1];
        expect(now.rows, actor.kind).toEqual(
          actor.apply ? actor.apply(live.rows) : versions.get(now.version),
        );
      } else expect(now).toEqual(live);
      live = now;
      for (const { version, rows } of [
        now,
        ...(await Promise.all((await keysUnder(`${name}@`)).map(stateOf))),
      ]) {
        expect(rows).toEqual(versions.get(version) ?? rows);
        versions.set(version, rows);
      }
    }

    for (let round = 0; round < CALLS / 2; round++) {
      const waiting = [];
      const failures = [];
      let isBusy = false;
      const next = () => {
        if (isBusy || waiting.length === 0) return;
        isBusy = true;
        waiting.splice(random(waiting.length), 1)[0]();
      };
      const actors = ['kill', 'lose the answer', 'none'].map(async (fault, i) => {
        const kind = KINDS[random(KINDS.length)];
        const actor = { kind, commits: 0, calls: 0, ...OPERATIONS[kind](url, 3 * round + i + 1) };
        const faultAt = 2 * round + seed;
        await using proxy = await s3Proxy(worker.s3Endpoint, {
          async before({ method, url }) {
            if (++actor.calls >= faultAt && fault === 'kill') return ++seen.kills && 'deny';
            // The answer that matters most is that of the commit, so it is lost in every second round too.
            const isLost =
              actor.calls === faultAt ||
              (round % 2 &&
                actor.commits === 0 &&
                method === 'PUT' &&
                url.includes(`/${name}.pds?`) &&
                !actor.hasLost);
            await new Promise((resolve) => waiting.push(resolve) && next());
            if (fault !== 'lose the answer' || !isLost) return undefined;
            actor.hasLost = ++seen.lost;
            return fault;
          },
          async after({ method, url }, status) {
            const isLive = method === 'PUT' && url.includes(`/${name}.pds?`);
            if (isLive && status === 412) seen.conflicts++;
            if (method !== 'GET' && method !== 'HEAD' && !url.includes('/writer-'))
              await check(actor, isLive && status === 200).catch((error) => failures.push(error));
            isBusy = false;
            next();
          },
        });
        const outcome = await actor
          .run({ endpoint: proxy.endpoint, keep: random(3) ? 2 : undefined })
          .catch((error) => error);
        expect(actor.commits, kind).toBeLessThanOrEqual(1);
        if (outcome instanceof Error)
          expect(outcome.message).toMatch(fault === 'kill' ? /403|no earlier/ : /no earlier version/);
        else if (!actor.mayDoNothing) expect(actor.commits, kind).toBe(1);
        if (kind === 'update' && !(outcome instanceof Error)) expect(outcome.added).toBe(1);
      });
      await Promise.all(actors);
      expect(failures).toEqual([]);
      // This stands in for the hour after which a killed writer's lease expires.
      for (const key of await keysUnder(`${name}.pds.parts/writer-`)) await bucket.delete(key);
    }
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(3);

    // A last publish collects all that killed writers left.
    await OPERATIONS.upload(url, -1).run({ endpoint: worker.s3Endpoint, keep: 1 });
    expect(await keysUnder(name)).toHaveLength(2);
  },
  600_000,
);
