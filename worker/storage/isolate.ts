// What all the archives that one isolate opens share: a decoder, a cache, and the memory for large answers.

import { Cache, type KeepAlive } from '../../shared/cache.ts';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../../shared/limits.ts';
import { checkOptions } from '../../shared/options.ts';
import type { Archive, LocaleOption } from '../../shared/reader/archive.ts';
import { type Opening, openWith } from '../../shared/reader/open.ts';
import { EDGE_RETRIES } from '../../shared/sources/retry.ts';
import type { Codec } from '../../shared/zstd/codec.ts';
import { Bodies } from '../memory/bodies.ts';
import { type LargeAnswers, Reservation } from '../memory/reservation.ts';
import { CACHE_CALLS, cacheApi } from './cache-api.ts';
import { applyWorkerOptions, WORKER_READ_OPTIONS, type WorkerReadOptions } from './options.ts';
import { type Host, readerFor } from './readers.ts';
import type { AssetsBinding, Storage } from './storage.ts';

export interface OpenOptions extends WorkerReadOptions, LocaleOption {
  /** The request's execution context. With it, cache writes and checks for a new version hold no answer up. */
  ctx?: { waitUntil: KeepAlive };
  /** The request being answered. Entries in the Cache API then go under its host, as Cloudflare advises. */
  request?: { url: string };
  /** For bytes that are a head: the static assets that hold its files. */
  assets?: AssetsBinding;
}

export interface Isolate extends Host {
  largeAnswers: LargeAnswers;
}

/** Under this name, a generated module passes what only it knows. */
export const OPENING = Symbol();

/** The archives that one request opens share its calls to the Cache API. */
const allowances = new WeakMap<object, { calls: number }>();

export function isolateOf(codec: Codec): Isolate {
  return {
    codec,
    cache: new Cache(DEFAULT_CACHE_BYTES),
    limits: WORKER_LIMITS,
    retries: EDGE_RETRIES,
    sharedCacheFor: cacheApi,
    largeAnswers: { reservations: new Set(), bodies: new Bodies() },
  };
}

export function openIn(
  isolate: Isolate,
  storage: Storage,
  objectKey: string,
  options: OpenOptions,
): Promise<Archive> {
  checkOptions('openArchive', options, [...WORKER_READ_OPTIONS, 'ctx', 'request', 'assets', 'locale']);
  const settings = applyWorkerOptions(options, WORKER_LIMITS);
  const { cacheBytes, ctx, request } = options;
  isolate.cache.claim(cacheBytes);
  const allowance = (ctx && allowances.get(ctx)) ?? { calls: CACHE_CALLS };
  if (ctx) allowances.set(ctx, allowance);
  const url = request && new URL(request.url);
  return openWith(
    readerFor(storage, objectKey, isolate, settings, {
      host: url?.host,
      // A client chooses the path, so it may lead only to files that are named by their bytes.
      path: (storage.bytes && url?.pathname) ?? '',
      allowance,
      keepAlive: ctx && ((work) => ctx.waitUntil(work)),
      newReservation: () => new Reservation(isolate.largeAnswers),
    }),
    { ...(options as Record<symbol, Opening>)[OPENING], locale: options.locale },
  );
}
