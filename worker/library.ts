// What pds-edge/worker exports, apart from how its decoder is loaded.
import type { Hono } from 'hono';
import { Cache, type KeepAlive } from '../shared/cache.ts';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../shared/limits.ts';
import { unknownOptions, warnOnce } from '../shared/option-names.ts';
import { type Archive, openWith } from '../shared/reader/archive.ts';
import type { BucketBinding } from '../shared/sources/r2.ts';
import { EDGE_RETRIES } from '../shared/sources/retry.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { buildApp } from './app.ts';
import { CACHE_CALLS, cacheApi } from './cache-api.ts';
import { Reservation } from './reservation.ts';
import {
  type AppOptions,
  applyWorkerOptions,
  WORKER_READ_OPTIONS,
  type WorkerReadOptions,
} from './settings.ts';
import { type AssetsBinding, boundStore, type Runtime, readerFor, storeFor } from './stores.ts';

export interface OpenOptions extends WorkerReadOptions {
  /** The request's execution context. With it, cache writes and checks for a new version hold no answer up. */
  ctx?: { waitUntil: KeepAlive };
}

export interface WorkerLibrary {
  /** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
  createApp(options?: AppOptions): Hono;
  /** Opens an archive in an R2 bucket, or in static assets. Call it in each request: a second open costs no read. */
  openArchive(
    bucket: BucketBinding | AssetsBinding,
    objectKey: string,
    options?: OpenOptions,
  ): Promise<Archive>;
}

/** Every app and every open archive that come from one call share one decoder and one cache. */
export function workerLibrary(codec: Codec): WorkerLibrary {
  const cache = new Cache(DEFAULT_CACHE_BYTES);
  const isolate = {
    codec,
    cache,
    limits: WORKER_LIMITS,
    storeFor,
    retries: EDGE_RETRIES,
    sharedCacheFor: cacheApi,
    queue: new Set<Reservation>(),
  } satisfies Runtime;
  /** The archives that one request opens share its calls to the Cache API. */
  const allowances = new WeakMap<object, { calls: number }>();
  return {
    createApp: (options = {}) => buildApp(isolate, options),
    async openArchive(bucket, objectKey, options = {}) {
      warnOnce(unknownOptions(options, [...WORKER_READ_OPTIONS, 'ctx']));
      const settings = { ...applyWorkerOptions(options, WORKER_LIMITS), store: boundStore(bucket) };
      const { cacheBytes, ctx, cacheScope: scope } = options;
      cache.claim(cacheBytes);
      const allowance = (ctx && allowances.get(ctx)) ?? { calls: CACHE_CALLS };
      if (ctx) allowances.set(ctx, allowance);
      const keepAlive: KeepAlive | undefined = ctx && ((work) => ctx.waitUntil(work));
      const newReservation = (): Reservation => new Reservation(isolate.queue);
      return openWith(
        readerFor(objectKey, isolate, settings, { keepAlive, allowance, scope, newReservation }),
      );
    },
  };
}
