// The real app over an R2 binding that can be made to fail and stall.
//
//   FAIL_SHARE    the share of reads that fail, half of them with 10058 and half in mid-body. Five times as many calls to
//                 the Cache API fail, stall or give a damaged byte
//   POST /faults  {"fail": ["10058", "body", "denied"], "delayMs": 100} sets the next reads' faults;
//                 the answer counts the reads since the last such request
import { Hono } from 'hono';
import type { BucketBinding } from '../../shared/sources/r2.ts';
import { createApp } from '../../worker/index.ts';

interface Env {
  BUCKET: BucketBinding;
  FAULTY?: BucketBinding;
  FAIL_SHARE?: string;
}

let plan = { fail: [] as string[], delayMs: 0 };
let counts = { reads: 0, failures: 0, cacheFaults: 0 };

const draws = { read: 0, cache: 0 };

/** Spread evenly from 0 to 1, and starting at 0. With random numbers, about one short run in a hundred had no failed read. */
function nextChance(kind: keyof typeof draws): number {
  return (draws[kind]++ * 0.618_033_988_75) % 1;
}

function faulty({ BUCKET, FAIL_SHARE = '0' }: Env): BucketBinding {
  return {
    async get(key, options) {
      counts.reads++;
      const chance = nextChance('read') / Number(FAIL_SHARE);
      const fault = plan.fail.shift() ?? (chance < 0.5 ? '10058' : chance < 1 ? 'body' : undefined);
      if (fault) counts.failures++;
      if (plan.delayMs) await new Promise((resolve) => setTimeout(resolve, plan.delayMs));
      if (fault === '10058')
        throw new Error('get: Reduce your concurrent request rate for the same object. (10058)');
      if (fault === 'denied') throw new Error('get: secret-bucket-name is not entitled (10042)');
      const object = await BUCKET.get(key, options);
      if (fault !== 'body' || !object?.arrayBuffer) return object;
      await object.arrayBuffer();
      return { ...object, arrayBuffer: () => Promise.reject(new Error('Network connection lost.')) };
    },
  };
}

function spoilCacheApi(share: number): void {
  const open = caches.open.bind(caches);
  caches.open = async (name) => {
    const cache = await open(name);
    const chance = nextChance('cache') / share;
    if (chance >= 1) return cache;
    counts.cacheFaults++;
    if (chance < 0.1) return new Promise(() => {});
    if (chance < 0.5) throw new Error('the cache failed');
    const match = async (url: string): Promise<Response | undefined> => {
      const found = await cache.match(url);
      const bytes = new Uint8Array((await found?.arrayBuffer()) ?? []);
      bytes[Math.floor(Math.random() * bytes.length)] ^= 1;
      return found && new Response(bytes, found);
    };
    return { match, put: cache.put.bind(cache) } as Cache;
  };
}

const app = new Hono();
app.post('/faults', async (c) => {
  const before = counts;
  plan = { fail: [], delayMs: 0, ...(await c.req.json()) };
  counts = { reads: 0, failures: 0, cacheFaults: 0 };
  const { cacheFaults, ...storage } = before;
  return c.json(cacheFaults > 0 ? before : storage);
});
app.route('/', createApp({ bucket: 'FAULTY' }));

export default {
  fetch(request: Request, env: Env, ctx: Parameters<Hono['fetch']>[2]): Response | Promise<Response> {
    if (!env.FAULTY && env.FAIL_SHARE) spoilCacheApi(5 * Number(env.FAIL_SHARE));
    env.FAULTY ??= faulty(env);
    return app.fetch(request, env, ctx);
  },
};
