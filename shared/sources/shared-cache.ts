// The cache that a data centre's isolates share, and how they find an archive's tail and pieces in it.
//
// An entry must never answer for another place than the one that it came from. An origin is known by its URL. An R2
// binding doesn't tell which bucket it is, so nothing is shared until the isolate has read the tail itself. That gives
// the id of an upload, which no object in any other bucket has, and the entry under that id leads to the pieces.

import { concat, fromUtf8, toUtf8 } from '../bytes.ts';
import type { Cache } from '../cache.ts';
import { cacheKeys } from '../cache-keys.ts';
import { liveNameOf } from './object-names.ts';
import type { Source, Tail, TailRequest } from './source.ts';

/** One request's use of it. It may forget anything. It never throws, or gives damaged bytes. */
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

/** An entry's name says which bytes it holds, or the entry says when it was read. So none is ever stale. */
export const KEEP_SECONDS = 7 * 86_400;

export interface SharingOptions {
  sharedCache: SharedCache;
  /** The isolate's own cache. */
  cache: Cache;
  /** For an origin, this tells it from all others. For a binding it means something only in this isolate. */
  storageId: string;
  isOrigin: boolean;
  objectKey: string;
  /** Whether a tail that another isolate read can ever be recent enough. */
  takesTails: boolean;
}

/** A tail with the time at which it was read from storage, so that its age never starts again. */
interface SharedTail extends Tail {
  readAt: number;
  /** Starts the names of the archive's pieces. It is handed on from version to version, so they outlast an update. */
  scope: string | undefined;
}

/** A source whose tail is shared, and the part of the shared cache that holds this archive's pieces. */
export function sharing(source: Source, options: SharingOptions): { source: Source; pieces: SharedCache } {
  const { sharedCache, cache, storageId, objectKey, takesTails } = options;
  const origin = options.isOrigin ? storageId : undefined;
  // A kept version has the bytes that the live archive had, so they share their pieces.
  const scopeKey = (): string => cacheKeys.scope(storageId, liveNameOf(objectKey));
  const scope = (): string | undefined => origin ?? cache.get<{ scope: string }>(scopeKey())?.scope;
  const adopt = (given: string | undefined): void => {
    if (given && !origin) cache.set(scopeKey(), { scope: given }, given.length);
  };
  const nameOf = (tail: Tail | undefined): string | undefined => {
    const place = origin ?? tail?.uploadId;
    return place && JSON.stringify(['tail', place, objectKey]);
  };
  async function lookUp(name: string): Promise<SharedTail | undefined> {
    const stored = await sharedCache.get(name);
    const shared = stored && decodeTail(stored);
    adopt(shared?.scope);
    return shared;
  }

  async function tail(length: number, request: TailRequest = {}): Promise<Tail> {
    const { notBefore = Infinity, known } = request;
    const name = nameOf(known);
    const hasLooked = name && takesTails && notBefore < Infinity && sharedCache.reserve(1);
    const shared = hasLooked ? await lookUp(name) : undefined;
    // A time in the future comes from a machine whose clock is ahead, and can't be trusted.
    if (shared && shared.readAt > notBefore && shared.readAt <= Date.now()) return shared;

    const readAt = Date.now();
    const found = { ...(await source.tail(length, request)), readAt };
    const newName = nameOf(found);
    const isWorthPutting = takesTails || newName !== name || !scope();
    if (!newName || !isWorthPutting || !(hasLooked || sharedCache.reserve(1))) return found;
    if (!scope() && !hasLooked) await lookUp(newName);
    if (!scope()) adopt(found.uploadId);
    await sharedCache.put(
      newName,
      encodeTail({ ...found, scope: origin ? undefined : scope() }),
      KEEP_SECONDS,
    );
    return found;
  }

  const pieceName = (name: string): string => JSON.stringify(['piece', scope(), liveNameOf(objectKey), name]);
  return {
    source: {
      name: source.name,
      tail,
      read: (...args) => source.read(...args),
      stream: source.stream?.bind(source),
      close: () => source.close?.(),
    },
    pieces: {
      reserve: (count) => !scope() || sharedCache.reserve(count),
      get: async (name) => (scope() ? sharedCache.get(pieceName(name)) : undefined),
      put: (name, bytes, seconds) => (scope() ? sharedCache.put(pieceName(name), bytes, seconds) : undefined),
    },
  };
}

/** A line of JSON, and then the bytes. */
function encodeTail({ bytes, ...fields }: SharedTail): Uint8Array {
  return concat([toUtf8(`${JSON.stringify(fields)}\n`), bytes]);
}

function decodeTail(stored: Uint8Array): SharedTail {
  const end = stored.indexOf(0x0a);
  return { ...JSON.parse(fromUtf8(stored.subarray(0, end))), bytes: stored.subarray(end + 1) };
}
