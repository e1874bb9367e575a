// pds-edge/worker
import type { Hono } from 'hono';
import { DEFAULT_CACHE_BYTES, WORKER_LIMITS } from '../shared/limits.ts';
import { type Archive, applyOptions, openWith, type ReadOptions } from '../shared/reader/archive.ts';
import { Cache, type KeepAlive } from '../shared/reader/cache.ts';
import type { BucketBinding } from '../shared/sources/r2.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';
import zstd from '../shared/zstd/zstd.wasm';
import { buildApp } from './app.ts';
import { readerFor } from './open.ts';
import type { Runtime } from './runtime.ts';
import type { AppOptions } from './settings.ts';
import { shelfFor } from './shelf.ts';
import { bucketStore, storeFor } from './stores.ts';
import { warmUp } from './warm-up.ts';

export * from '../shared/public.ts';
export type { AppOptions };

export interface OpenOptions extends ReadOptions {
  /** The request's execution context. With it, reads that others share outlive an aborted request. */
  ctx?: { waitUntil: KeepAlive };
}

/** Every app and every open archive in the isolate shares one decoder and one cache. */
const isolate: Runtime = {
  codec: wasmCodec(zstd),
  cache: new Cache(DEFAULT_CACHE_BYTES),
  limits: WORKER_LIMITS,
  storeFor,
  shelfFor,
};
// If this fails, the first request meets the same failure and reports it.
warmUp(isolate).catch(() => {});

/** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
export function createApp(options: AppOptions = {}): Hono {
  return buildApp(isolate, options);
}

/** Opens an archive in an R2 bucket. Call it in each request: a second open costs no read. */
export async function openArchive(
  bucket: BucketBinding,
  objectKey: string,
  options: OpenOptions = {},
): Promise<Archive> {
  const settings = { ...applyOptions(options, WORKER_LIMITS), store: bucketStore(bucket) };
  const { cacheBytes, ctx } = options;
  isolate.cache.claim(cacheBytes);
  return openWith(
    readerFor(objectKey, isolate, settings, { keepAlive: ctx && ((work) => ctx.waitUntil(work)) }),
  );
}

const app: Hono = /* @__PURE__ */ createApp();
export default app;
