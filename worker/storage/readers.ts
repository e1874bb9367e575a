// Builds one request's reader over its storage: its retries, its pieces, and its share of the data centre's cache.

import type { Cache } from '../../shared/cache.ts';
import { cacheKeys } from '../../shared/cache-keys.ts';
import { endsLikeHead } from '../../shared/format/head.ts';
import type { ReadLimits } from '../../shared/limits.ts';
import { Reader, type ReaderContext } from '../../shared/reader/reader.ts';
import { bytesSource } from '../../shared/sources/bytes.ts';
import { metered } from '../../shared/sources/metered.ts';
import { PieceSource } from '../../shared/sources/pieces.ts';
import { type RetryPolicy, retrying } from '../../shared/sources/retry.ts';
import { NO_SHARED_CACHE, type SharedCache, sharing } from '../../shared/sources/shared-cache.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Codec } from '../../shared/zstd/codec.ts';
import type { LargeAnswers } from '../memory/reservation.ts';
import type { CacheUse } from './cache-api.ts';
import type { Storage } from './storage.ts';

/** What readers need from the place where they run: a Worker's isolate, or Node for `pds serve`. */
export interface Host {
  codec: Codec;
  cache: Cache;
  limits: ReadLimits;

  /** Without a policy, a failed read isn't tried again. */
  retries?: RetryPolicy;
  sharedCacheFor?(use: CacheUse): SharedCache;
  /** Only in an isolate, where memory is short. */
  largeAnswers?: LargeAnswers;
}

export interface ReaderSettings extends Pick<ReaderContext, 'limits' | 'revalidateSeconds'> {
  staleSeconds: number;
  pieceBytes: number;
  /** The `base_path` of the static assets, without a last slash, if it was given. */
  assetsPath: string | undefined;
}

/** What one request brings to its reader. */
export interface RequestContext extends CacheUse {
  /** A path that the `base_path` of the static assets may be the start of. */
  path: string;
  /** Gives the reservation that holds the memory of one operation. */
  newReservation?: ReaderContext['newReservation'];
}

/** Each guess at a `base_path` costs a call. */
const MAX_GUESSED_SEGMENTS = 3;

/** It is cheap: all that it learns is kept in the host's cache. */
export function readerFor(
  storage: Storage,
  objectKey: string,
  host: Host,
  settings: ReaderSettings,
  request: RequestContext,
): Reader {
  const { bytes, kind } = storage;
  const isInMemory = bytes !== undefined && !endsLikeHead(bytes);
  // Among static assets, the path decides which file a name leads to. A head's files are named by their bytes.
  const path = kind === 'assets' && !bytes ? (settings.assetsPath ?? request.path) : '';
  const id = `${storage.id}${path} ${objectKey}`;
  const source = isInMemory ? undefined : sourceFor(storage, objectKey, id, host, settings, request);
  return new Reader({
    source: bytes ? bytesSource(bytes, source) : (source as Source),
    codec: host.codec,
    cache: host.cache,
    id,
    limits: settings.limits,
    revalidateSeconds: bytes ? Infinity : settings.revalidateSeconds,
    staleSeconds: settings.staleSeconds,
    keepAlive: request.keepAlive,
    newReservation: request.newReservation,
    isInMemory,
    checksWhileReading: kind !== 'files',
    readsAreChecks: kind === 'bucket',
  });
}

function sourceFor(
  storage: Storage,
  objectKey: string,
  id: string,
  { cache, retries, sharedCacheFor }: Host,
  { pieceBytes, revalidateSeconds, staleSeconds, assetsPath }: ReaderSettings,
  request: RequestContext,
): Source {
  const { kind } = storage;
  const { keepAlive, meter } = request;
  let source = storage.source(objectKey, {
    guesses: () =>
      cache.get<string[]>(cacheKeys.basePath(id)) ??
      (assetsPath === undefined ? (storage.basePaths ?? startsOf(request.path)) : [assetsPath]),
    remember: (path) => cache.set(cacheKeys.basePath(id), [path], path.length),
  });
  if (meter) source = metered(source, meter);
  if (retries) source = retrying(source, retries);
  if (kind === 'files') return source;
  let sharedCache = NO_SHARED_CACHE;
  // Static assets are cached in the data centre already.
  if (kind !== 'assets' && sharedCacheFor) {
    ({ source, pieces: sharedCache } = sharing(source, {
      sharedCache: sharedCacheFor(request),
      cache,
      storageId: storage.id,
      isOrigin: kind === 'origin',
      objectKey,
      takesTails: revalidateSeconds + staleSeconds > 0,
    }));
  }
  return new PieceSource(source, { pieceBytes, cache, id, sharedCache, keepAlive });
}

/** For /a/b: '', '/a' and '/a/b'. */
function startsOf(path: string): string[] {
  const segments = path.replace(/\/+$/, '').split('/', 1 + MAX_GUESSED_SEGMENTS);
  return segments.map((_, i) => segments.slice(0, i + 1).join('/'));
}
