// V8 compiles each JavaScript and WASM function at its first call. Left to the first request, that takes
// about twice the 10 ms of CPU that the free plan gives a request. Start-up has an allowance of its own,
// so one lookup is made there, in a small archive that the build makes.
import { Cache } from '../shared/cache.ts';
import { checksum, matches } from '../shared/format/checksum.ts';
import { encodeKey } from '../shared/key.ts';
import { KiB, WORKER_LIMITS } from '../shared/limits.ts';
import { Reader } from '../shared/reader/reader.ts';
import type { Absence, Value } from '../shared/table/table.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { SAMPLE } from './sample.generated.ts';

/** Global scope allows no timers and no I/O, and this uses none. */
export function warmUp(codec: Codec): Promise<Value | Absence> {
  const bytes = Uint8Array.from(atob(SAMPLE), (character) => character.charCodeAt(0));
  // Checking the dictionary is the longest loop of a cold lookup. After this many calls V8 has optimised it.
  for (let n = 0; n < 600; n++) matches(bytes.subarray(0, 255), checksum(bytes.subarray(0, 31), n));
  const source = {
    name: 'the sample',
    tail: async () => ({ bytes, size: bytes.length, tag: 'sample' }),
    read: async (offset: number, length: number) => bytes.slice(offset, offset + length),
  };
  const cache = new Cache(64 * KiB);
  const reader = new Reader({ source, codec, limits: WORKER_LIMITS, cache, id: '', revalidateSeconds: 0 });
  return reader.run((table) => table.get(encodeKey(['sample'])));
}
