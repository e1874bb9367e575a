// What the app needs from the place where it runs: a Worker's isolate, or Node for `pds serve`.
import type { ReadLimits } from '../shared/limits.ts';
import type { Cache, KeepAlive } from '../shared/reader/cache.ts';
import type { Shelf } from '../shared/reader/context.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';

/** A bucket, an origin or a folder: the place that holds archives. */
export interface Store {
  /** Tells this store's archives from others' in the cache. */
  id: string;
  source(objectKey: string): Source;
  /** The archives to show on the front page. A bucket's are never listed. */
  names?(): string[];
}

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  /** By default, read from the origin's host name. */
  region?: string;
}

/** Where the settings say that archives are. */
export interface StoreSettings {
  bucket: unknown;
  origin: string | undefined;
  credentials: S3Credentials | undefined;
}

export interface Runtime {
  codec: Codec;
  cache: Cache;
  limits: ReadLimits;
  storeFor(settings: StoreSettings): Store;
  /** Called once a request. */
  shelfFor?(objectKey: string, keepAlive: KeepAlive | undefined): Shelf;
}
