// Runs inside a Worker. It puts the bucket, the static assets and the Cache API far away, and counts what each request waits for.
// The counts are the isolate's, so they are a request's own only if the isolate gets one request at a time.
//
//   STORAGE_MS, CACHE_MS   the delay before each read, and before each call to the Cache API
//   QUIET_MS               how far the isolate's clock jumps before each request
//   x-cost                 a header on every response: a Cost as JSON
import type { BucketBinding } from '../../shared/sources/r2.ts';

export interface Cost {
  /** Storage reads that ended during the request, counting those that overlap as one. */
  rounds: number;
  /** These count since the last response, so they include work in the background. */
  reads: number;
  bytes: number;
  cacheCalls: number;
}

interface Env {
  BUCKET: BucketBinding;
  ASSETS?: { fetch(url: string, init: RequestInit): Promise<Response> };
  QUIET_MS?: string;
  STORAGE_MS?: string;
  CACHE_MS?: string;
}

interface Handler {
  fetch(request: Request, env: Env, ctx: never): Response | Promise<Response>;
}

/** Cloudflare lets a request wait for only this many reads at once. */
const MAX_WAITING = 6;

const wait = (ms: string | undefined): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, Number(ms ?? 0)));

export function far(handler: Handler): Handler {
  let cost: Cost = { rounds: 0, reads: 0, bytes: 0, cacheCalls: 0 };
  let farEnv: Env | undefined;
  let ended = 0;
  let skipped = 0;
  let waiting = 0;

  async function read<T>(
    { STORAGE_MS }: Env,
    load: () => Promise<[T, ArrayBuffer?]>,
  ): Promise<[T, ArrayBuffer?]> {
    cost.reads++;
    while (waiting >= MAX_WAITING) await wait('1');
    const round = ended;
    waiting++;
    const loaded = await wait(STORAGE_MS)
      .then(load)
      .finally(() => waiting--);
    cost.bytes += loaded[1]?.byteLength ?? 0;
    if (round === ended) [ended, cost.rounds] = [ended + 1, cost.rounds + 1];
    return loaded;
  }

  function farBindings(env: Env): Pick<Env, 'BUCKET' | 'ASSETS'> {
    const { BUCKET, ASSETS } = env;
    return {
      BUCKET: {
        async get(key, options) {
          const [object, bytes] = await read(env, async () => {
            const found = await BUCKET.get(key, options);
            return [found, await found?.arrayBuffer?.()];
          });
          if (!object || !bytes) return object;
          const { size, etag, version, customMetadata } = object;
          return { size, etag, version, customMetadata, arrayBuffer: async () => bytes };
        },
      },
      ASSETS: ASSETS && {
        async fetch(url, init) {
          const [response, bytes] = await read(env, async () => {
            const found = await ASSETS.fetch(url, init);
            return [found, await found.arrayBuffer()];
          });
          return new Response(response.status === 304 ? null : bytes, response);
        },
      },
    };
  }

  function moveCacheAway({ CACHE_MS }: Env): void {
    const open = caches.open.bind(caches);
    const slowly = async <T>(call: () => Promise<T>): Promise<T> => {
      cost.cacheCalls++;
      await wait(CACHE_MS);
      return call();
    };
    caches.open = async (name) => {
      const cache = await open(name);
      return {
        match: (url) => slowly(() => cache.match(url)),
        put: (url, response) => slowly(() => cache.put(url, response)),
      } as Cache;
    };
  }

  return {
    async fetch(request, env, ctx) {
      if (!farEnv) {
        moveCacheAway(env);
        const { now } = Date;
        Date.now = () => now() + skipped;
      }
      farEnv ??= { ...env, ...farBindings(env) };
      skipped += Number(env.QUIET_MS ?? 0);
      cost.rounds = 0;
      const answer = await handler.fetch(request, farEnv, ctx);
      const response = new Response(answer.body, answer);
      response.headers.set('x-cost', JSON.stringify(cost));
      cost = { rounds: 0, reads: 0, bytes: 0, cacheCalls: 0 };
      return response;
    },
  };
}
