// What pds-edge/worker exports, apart from how its decoder is loaded.

import type { Hono } from 'hono';
import { Cache, type KeepAlive } from '../shared/cache.ts';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../shared/limits.ts';
import { checkOptions } from '../shared/options.ts';
import type { Archive, LocaleOption } from '../shared/reader/archive.ts';
import { type Opening, openWith } from '../shared/reader/open.ts';
import { type ArchiveBytes, viewOf } from '../shared/sources/bytes.ts';
import type { BucketBinding } from '../shared/sources/r2.ts';
import { EDGE_RETRIES } from '../shared/sources/retry.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { buildApp } from './app.ts';
import { Bodies } from './memory/bodies.ts';
import { Reservation } from './memory/reservation.ts';
import {
  type AppOptions,
  applyWorkerOptions,
  WORKER_READ_OPTIONS,
  type WorkerReadOptions,
} from './settings/options.ts';
import { CACHE_CALLS, cacheApi } from './storage/cache-api.ts';
import { type Runtime, readerFor } from './storage/readers.ts';
import {
  type AssetsBinding,
  boundStorage,
  bundledStorage,
  type Storage,
  storageFor,
} from './storage/storage.ts';

export interface OpenOptions extends WorkerReadOptions, LocaleOption {
  /** The request's execution context. With it, cache writes and checks for a new version hold no answer up. */
  ctx?: { waitUntil: KeepAlive };
  /** The request being answered. Entries in the Cache API then go under its host, as Cloudflare advises. */
  request?: { url: string };
  /** For bytes that are a head: the static assets that hold its files. */
  assets?: AssetsBinding;
}

/** Under this name, a generated module passes what only it knows. */
export const OPENING = Symbol();

export interface WorkerLibrary {
  /** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
  createApp(options?: AppOptions): Hono;
  /** Opens an archive in an R2 bucket, or in static assets. Call it in each request: a second open costs no read. */
  openArchive(
    bucket: BucketBinding | AssetsBinding,
    objectKey: string,
    options?: OpenOptions,
  ): Promise<Archive>;
  /** Opens a bundled archive. Its bytes are read in place, and must not change. */
  openArchive(bytes: ArchiveBytes, options?: OpenOptions): Promise<Archive>;
}

/** Every app and every open archive that come from one call share one decoder and one cache. */
export function workerLibrary(codec: Codec): WorkerLibrary {
  const cache = new Cache(DEFAULT_CACHE_BYTES);
  const isolate = {
    codec,
    cache,
    limits: WORKER_LIMITS,
    storageFor,
    retries: EDGE_RETRIES,
    sharedCacheFor: cacheApi,
    largeAnswers: { reservations: new Set<Reservation>(), bodies: new Bodies() },
  } satisfies Runtime;
  /** The archives that one request opens share its calls to the Cache API. */
  const allowances = new WeakMap<object, { calls: number }>();

  function open(storage: Storage, objectKey: string, options: OpenOptions): Promise<Archive> {
    checkOptions('openArchive', options, [...WORKER_READ_OPTIONS, 'ctx', 'request', 'assets', 'locale']);
    const settings = applyWorkerOptions(options, WORKER_LIMITS);
    const { cacheBytes, ctx, request } = options;
    cache.claim(cacheBytes);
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

  return {
    createApp: (options = {}) => buildApp(isolate, options),
    async openArchive(place: unknown, second?: string | OpenOptions, third: OpenOptions = {}) {
      const bytes = viewOf(place);
      if (!bytes) return open(boundStorage(place), second as string, third);
      const options = (second ?? {}) as OpenOptions;
      return open(bundledStorage(bytes, options.assets), '', options);
    },
  };
}
