// The cache that a data centre's isolates share, and how they share an archive's tail through it.
import { concat, fromUtf8, toUtf8 } from '../bytes.ts';
import type { Source, Tail, TailRequest } from './source.ts';

/** One request's use of it, for one archive. It may forget anything. It never throws, or gives damaged bytes. */
export interface SharedCache {
  /** Sets aside the calls to get and put `count` items. False if the request has too few left. */
  reserve(count: number): boolean;
  get(name: string): Promise<Uint8Array | undefined>;
  put(name: string, bytes: Uint8Array, seconds: number): Promise<void> | undefined;
}

export const NO_SHARED_CACHE: SharedCache = {
  reserve: () => true,
  get: async () => undefined,
  put: () => undefined,
};

export interface SharedTailOptions {
  sharedCache: SharedCache;
  /** Tells this bucket or origin from all others that share the cache. Undefined if nothing does. */
  scope: string | undefined;
  /** How long a tail is of use to anyone. */
  seconds: number;
}

/** A shared tail carries the time at which it was read from storage, so its age never starts again. */
export function withSharedTail(source: Source, { sharedCache, scope, seconds }: SharedTailOptions): Source {
  // Without a scope, the upload that an isolate already knows tells which bucket it is reading.
  const nameFor = (known: Tail | undefined): string | undefined =>
    scope ? `tail/${scope}` : known?.uploadId && `tail/after/${known.uploadId}`;

  async function tail(length: number, options: TailRequest = {}): Promise<Tail> {
    if (seconds === 0 || !sharedCache.reserve(1)) return source.tail(length, options);
    const { notBefore = Infinity, known } = options;
    const name = nameFor(known);
    const stored = name && notBefore < Infinity ? await sharedCache.get(name) : undefined;
    const shared = stored && decodeTail(stored);
    // A time in the future comes from a machine whose clock is ahead, and can't be trusted.
    if (shared?.readAt && shared.readAt > notBefore && shared.readAt <= Date.now()) return shared;

    const readAt = Date.now();
    const found = { ...(await source.tail(length, options)), readAt };
    const putName = name ?? nameFor(found);
    if (putName) await sharedCache.put(putName, encodeTail(found), seconds);
    return found;
  }
  return { name: source.name, tail, read: (...args) => source.read(...args), close: () => source.close?.() };
}

/** A line of JSON, and then the bytes. */
function encodeTail({ bytes, ...fields }: Tail): Uint8Array {
  return concat([toUtf8(`${JSON.stringify(fields)}\n`), bytes]);
}

function decodeTail(stored: Uint8Array): Tail {
  const end = stored.indexOf(0x0a);
  return { ...JSON.parse(fromUtf8(stored.subarray(0, end))), bytes: stored.subarray(end + 1) };
}
