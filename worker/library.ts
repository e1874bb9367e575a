// What pds-edge/worker exports, apart from how its decoder is loaded.
import type { Hono } from 'hono';
import { Cache, type KeepAlive } from '../shared/cache.ts';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../shared/limits.ts';
import { unknownOptions, warnOnce } from '../shared/option-names.ts';
import {
  type Archive,
  applyOptions,
  openWith,
  READ_OPTIONS,
  type ReadOptions,
} from '../shared/reader/archive.ts';
import type { BucketBinding } from '../shared/sources/r2.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { buildApp } from './app.ts';
import type { AppOptions } from './settings.ts';
import { sharedCacheFor } from './shared-cache.ts';
import { bucketStore, type Runtime, readerFor, storeFor } from './stores.ts';

export interface OpenOptions extends ReadOptions {
  /** The request's execution context. With it, reads that others share outlive an aborted request. */
  ctx?: { waitUntil: KeepAlive };
}

export interface WorkerLibrary {
  /** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
  createApp(options?: AppOptions): Hono;
  /** Opens an archive in an R2 bucket. Call it in each request: a second open costs no read. */
  openArchive(bucket: BucketBinding, objectKey: string, options?: OpenOptions): Promise<Archive>;
}

/** Every app and every open archive that come from one call share one decoder and one cache. */
export function workerLibrary(codec: Codec): WorkerLibrary {
  const cache = new Cache(DEFAULT_CACHE_BYTES);
  const isolate: Runtime = { codec, cache, limits: WORKER_LIMITS, storeFor, sharedCacheFor };
  return {
    createApp: (options = {}) => buildApp(isolate, options),
    async openArchive(bucket, objectKey, options = {}) {
      warnOnce(unknownOptions(options, [...READ_OPTIONS, 'ctx']));
      const settings = { ...applyOptions(options, WORKER_LIMITS), store: bucketStore(bucket) };
      const { cacheBytes, ctx } = options;
      cache.claim(cacheBytes);
      return openWith(
        readerFor(objectKey, isolate, settings, { keepAlive: ctx && ((work) => ctx.waitUntil(work)) }),
      );
    },
  };
}
