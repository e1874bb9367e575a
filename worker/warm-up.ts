// V8 compiles each JavaScript and WASM function at its first call. Left to the first request, that takes
// about twice the 10 ms of CPU that the free plan gives a request. Start-up has an allowance of its own,
// so the app answers one request there, from a small archive that the build makes.

import { Cache } from '../shared/cache.ts';
import { checksum } from '../shared/format/checksum.ts';
import { KiB, WORKER_LIMITS } from '../shared/limits.ts';
import { NO_SHARED_CACHE } from '../shared/sources/shared-cache.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { buildApp } from './app.ts';
import { Bodies } from './memory/bodies.ts';
import { SAMPLE } from './sample.generated.ts';
import type { Runtime } from './storage/readers.ts';

/** The sample's tail starts inside its dictionary, so that the dictionary is read as a piece. */
const TAIL_START = 16;

/** Global scope allows no timers, no I/O and no body, so this is a HEAD request, with no retries and no Cache API. */
export async function warmUp(codec: Codec): Promise<Response> {
  const text = atob(SAMPLE);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  // Checksums are the longest loops of a cold lookup. After this many calls V8 has optimised them.
  for (let n = 0; n < 600; n++) checksum(bytes.subarray(0, n % 2 ? 287 : 31), n);
  const source: Source = {
    name: 'the sample',
    tail: async () => ({ bytes: bytes.slice(TAIL_START), size: bytes.length, tag: 'sample' }),
    read: async (offset, length) => bytes.slice(offset, offset + length),
  };
  const runtime: Runtime = {
    codec,
    cache: new Cache(64 * KiB),
    limits: WORKER_LIMITS,
    largeAnswers: { reservations: new Set(), bodies: new Bodies() },
    storageFor: () => ({ id: '', kind: 'bucket', source: () => source }),
    sharedCacheFor: () => NO_SHARED_CACHE,
  };
  return buildApp(runtime, {}).fetch(
    new Request('https://pds-edge.invalid/a/sample', { method: 'HEAD' }),
    {},
  );
}
