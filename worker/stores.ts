// The places from which a Worker reads, an R2 binding or an HTTP or S3 origin, and the reader over them.
import { AwsV4Signer } from 'aws4fetch';
import type { Cache, KeepAlive } from '../shared/cache.ts';
import { InputError } from '../shared/errors.ts';
import type { ReadLimits } from '../shared/limits.ts';
import { Reader, type ReaderContext } from '../shared/reader/reader.ts';
import { type Fetch, HttpSource } from '../shared/sources/http.ts';
import { type Meter, metered } from '../shared/sources/metered.ts';
import { type BucketBinding, R2Source } from '../shared/sources/r2.ts';
import { EDGE_RETRIES, retrying } from '../shared/sources/retry.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import { encode } from './address.ts';

/** What the app needs from the place where it runs: a Worker's isolate, or Node for `pds serve`. */
export interface Runtime {
  codec: Codec;
  cache: Cache;
  limits: ReadLimits;
  storeFor(settings: StoreSettings): Store;
  /** Called once a request. */
  sharedCacheFor?(objectKey: string, keepAlive: KeepAlive | undefined): ReaderContext['sharedCache'];
}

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
interface StoreSettings {
  bucket: unknown;
  origin: string | undefined;
  credentials: S3Credentials | undefined;
}

/** A reader for one request. It is cheap: all that it learns is kept in the runtime's cache. */
export function readerFor(
  objectKey: string,
  runtime: Runtime,
  { store, limits, revalidateSeconds }: { store: Store; limits: ReadLimits; revalidateSeconds: number },
  { keepAlive, meter }: { keepAlive?: KeepAlive; meter?: Meter },
): Reader {
  const source = store.source(objectKey);
  return new Reader({
    source: retrying(meter ? metered(source, meter) : source, EDGE_RETRIES),
    codec: runtime.codec,
    cache: runtime.cache,
    id: `${store.id} ${objectKey}`,
    limits,
    revalidateSeconds,
    sharedCache: runtime.sharedCacheFor?.(objectKey, keepAlive),
    keepAlive,
  });
}

const bucketStores = new WeakMap<BucketBinding, Store>();
let bucketCount = 0;

export function storeFor({ bucket, origin, credentials }: StoreSettings): Store {
  return origin === undefined ? bucketStore(bucket) : originStore(origin, credentials);
}

export function bucketStore(given: unknown): Store {
  const bucket = given as BucketBinding;
  if (typeof bucket?.get !== 'function') {
    throw new InputError('there is no R2 bucket: bind one as BUCKET in wrangler.toml, or set PDS_ORIGIN');
  }
  let store = bucketStores.get(bucket);
  if (!store) {
    store = { id: `r2:${++bucketCount}`, source: (objectKey) => new R2Source(bucket, objectKey) };
    bucketStores.set(bucket, store);
  }
  return store;
}

function originStore(origin: string, credentials: S3Credentials | undefined): Store {
  const url = /^https?:\/\//i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.username || url.password) {
    throw new InputError('PDS_ORIGIN must be an http(s):// URL, without a user name or password');
  }
  const base = url.origin + url.pathname.replace(/\/*$/, '/');
  const send: Fetch = credentials ? signedFetch(credentials) : (href, init) => fetch(href, init);
  return {
    id: `${credentials?.accessKeyId ?? ''}@${base}${url.search}`,
    source(objectKey) {
      const path = objectKey.split('/').map(encode).join('/');
      return new HttpSource(base + path + url.search, send);
    },
  };
}

function signedFetch(credentials: S3Credentials): Fetch {
  const cache = new Map<string, ArrayBuffer>();
  return async (url, init) => {
    const signer = new AwsV4Signer({ ...credentials, url, headers: init.headers, service: 's3', cache });
    const { headers } = await signer.sign();
    // A redirect would carry the signature to another host, where it can't be valid.
    return fetch(url, { ...init, headers, redirect: 'manual' });
  };
}
