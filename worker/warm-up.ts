// V8 compiles each JavaScript and WASM function at its first call. Left to the first request, that takes
// about twice the 10 ms of CPU that the free plan gives a request. Start-up has an allowance of its own,
// so the app answers a request there from each of a few small archives that the build makes.

import { Cache } from '../shared/cache.ts';
import { checksum } from '../shared/format/checksum.ts';
import { mayHave } from '../shared/format/manifest.ts';
import { MiB, WORKER_LIMITS } from '../shared/limits.ts';
import { viewOf } from '../shared/sources/bytes.ts';
import { NO_SHARED_CACHE } from '../shared/sources/shared-cache.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { buildApp } from './app.ts';
import { Bodies } from './memory/bodies.ts';
import { SAMPLES } from './sample.generated.ts';
import type { Runtime } from './storage/readers.ts';

/** A sample's tail starts this far into it, so that what lies before is read as a piece: its dictionary, or its leaves. */
const tailStartOf = (bytes: Uint8Array, isDense: boolean): number => (isDense ? bytes.length - 160 : 16);

/** Several words, an unfinished one, and a typo. */
const QUERIES = ['edge caches pa', 'bukcet'];
const LISTINGS = [
  'sort=-size&facets=kind,size',
  'kind=a&kind=c&size[gte]=3&sort=name&facets=kind,name&offset=210',
  'near=1,2&facets=kind',
  'near=9,9&within=5e6&sort=size&select=name',
];
/** For each kind of derived data: its sample's position, its requests, and how often to make each. */
const REHEARSALS = {
  search: { sample: 2, paths: QUERIES.map((query) => `?search=${query}`), rounds: 30 },
  columns: { sample: 3, paths: LISTINGS.map((listing) => `?find&${listing}`), rounds: 30 },
};

const rehearsed = new Set<string>();

function sampleAt(position: number): Uint8Array {
  return Uint8Array.from(atob(SAMPLES[position]), (letter) => letter.charCodeAt(0));
}

/**
 * wrangler bundles a framework's routes so that they load inside their first request, where a rehearsal would only add
 * to the cost. Outside a request, a Worker's clock reads 0.
 */
function isStartingUp(): boolean {
  return Date.now() === 0;
}

export function warmUp(codec: Codec): Promise<Response[]> | undefined {
  if (!isStartingUp()) return undefined;
  const [framed, dense] = [sampleAt(0), sampleAt(1)];
  // Checksums are the longest loops of a cold lookup. After this many calls V8 has optimised them.
  for (let n = 0; n < 600; n++) checksum(framed.subarray(0, n % 2 ? 287 : 31), n << 22);
  return Promise.all(
    [framed, dense].map((bytes) => askerOf(codec, bytes, tailStartOf(bytes, bytes === dense))('sample')),
  );
}

/** It rehearses only what one of the archives has, so that other Workers don't pay for it. */
export function warmUpQueries(codec: Codec, bundled: unknown[]): Promise<Response[]> | undefined {
  if (!isStartingUp()) return undefined;
  const due = Object.entries(REHEARSALS).filter(
    ([kind]) => !rehearsed.has(kind) && bundled.map(viewOf).some((bytes) => bytes && mayHave(kind, bytes)),
  );
  // One at a time, so that their garbage dies young, and the first request doesn't get a full collection.
  const rehearse = async (): Promise<Response[]> => {
    const answers: Response[] = [];
    for (const [, { sample, paths, rounds }] of due) {
      const ask = askerOf(codec, sampleAt(sample));
      for (let round = 1; round < rounds; round++) for (const path of paths) await ask(path);
      for (const path of paths) answers.push(await ask(path));
    }
    return answers;
  };
  for (const [kind] of due) rehearsed.add(kind);
  return rehearse();
}

/**
 * Global scope allows no timers, no I/O and no body, so these are HEAD requests, with no retries and no Cache API. Each finds
 * the cache empty. Without `tailStart`, the archive counts as bundled.
 */
function askerOf(codec: Codec, bytes: Uint8Array, tailStart?: number): (path: string) => Promise<Response> {
  const source: Source = {
    name: 'the sample',
    tail: async () => ({ bytes: bytes.slice(tailStart), size: bytes.length, tag: 'sample' }),
    read: async (offset, length) => bytes.slice(offset, offset + length),
  };
  const runtime: Runtime = {
    codec,
    cache: new Cache(MiB),
    limits: WORKER_LIMITS,
    largeAnswers: { reservations: new Set(), bodies: new Bodies() },
    storageFor: () => ({
      id: '',
      kind: 'bucket',
      source: () => source,
      ...(tailStart === undefined && { bytes }),
    }),
    sharedCacheFor: () => NO_SHARED_CACHE,
  };
  const app = buildApp(runtime, { requireToken: false });
  return async (path) => {
    runtime.cache.clear();
    return app.fetch(new Request(`https://pds-edge.invalid/a/${path}`, { method: 'HEAD' }), {});
  };
}
