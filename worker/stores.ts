// The places from which a Worker reads, an R2 binding, static assets or an HTTP or S3 origin, and the reader over them.
import { AwsV4Signer } from 'aws4fetch';
import { toUtf8 } from '../shared/bytes.ts';
import type { Cache } from '../shared/cache.ts';
import { InputError } from '../shared/errors.ts';
import { checksum } from '../shared/format/checksum.ts';
import type { ReadLimits } from '../shared/limits.ts';
import { Reader, type ReaderContext } from '../shared/reader/reader.ts';
import { type Fetch, HttpSource } from '../shared/sources/http.ts';
import { encodeUrlPart } from '../shared/sources/http-response.ts';
import { metered } from '../shared/sources/metered.ts';
import { PieceSource } from '../shared/sources/pieces.ts';
import { type BucketBinding, R2Source } from '../shared/sources/r2.ts';
import { type RetryPolicy, retrying } from '../shared/sources/retry.ts';
import { NO_SHARED_CACHE, type SharedCache, withSharedTail } from '../shared/sources/shared-cache.ts';
import { liveNameOf, type Source } from '../shared/sources/source.ts';
import type { Codec } from '../shared/zstd/codec.ts';
import type { CacheUse } from './cache-api.ts';
import type { Queue } from './reservation.ts';

/** What the app needs from the place where it runs: a Worker's isolate, or Node for `pds serve`. */
export interface Runtime {
  codec: Codec;
  cache: Cache;
  limits: ReadLimits;
  storeFor(settings: StoreSettings): Store;
  /** Without a policy, a failed read isn't tried again. */
  retries?: RetryPolicy;
  sharedCacheFor?(folder: string, use: CacheUse): SharedCache;
  /** Only in an isolate, where memory is short. */
  queue?: Queue;
}

/** A bucket, an origin or a folder: the place that holds archives. */
export interface Store {
  /** Tells this store's archives from others' in the cache. */
  id: string;
  /**
   * Only for a store that is far away, and so is read in pieces. `name` goes into the shared cache's keys.
   * A binding doesn't tell which bucket it is, so there `name` is empty.
   */
  far?: { name: string; usesSubrequests: boolean };
  /** Static assets are cached in the data centre already, and a new deploy must show at once. */
  isAssets?: boolean;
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
  assets: unknown;
  origin: string | undefined;
  credentials: S3Credentials | undefined;
}

export interface ReaderSettings extends Pick<ReaderContext, 'limits' | 'revalidateSeconds'> {
  store: Store;
  staleSeconds: number;
  pieceBytes: number;
}

/** What one request brings to its reader. */
export interface RequestContext extends CacheUse {
  /** Tells the bucket from others that Workers in the same zone have bound. */
  scope?: string;
  /** Gives the reservation that holds the memory of one operation. */
  newReservation?: ReaderContext['newReservation'];
}

/** A reader for one request. It is cheap: all that it learns is kept in the runtime's cache. */
export function readerFor(
  objectKey: string,
  runtime: Runtime,
  settings: ReaderSettings,
  request: RequestContext,
): Reader {
  const { store, limits, revalidateSeconds, staleSeconds, pieceBytes } = settings;
  const { keepAlive, meter, newReservation } = request;
  const { codec, cache } = runtime;
  const id = `${store.id} ${objectKey}`;
  let source = store.source(objectKey);
  if (meter) source = metered(source, meter);
  if (runtime.retries) source = retrying(source, runtime.retries);
  if (store.isAssets)
    source = new PieceSource(source, { pieceBytes, cache, id, sharedCache: NO_SHARED_CACHE, keepAlive });
  if (store.far && runtime.sharedCacheFor) {
    // A kept version has the bytes that the live archive had, so they share their pieces.
    const sharedCache = runtime.sharedCacheFor(`${store.far.name}/${liveNameOf(objectKey)}`, request);
    const scope = store.far.name || request.scope;
    const seconds = Math.min(revalidateSeconds + staleSeconds, 86_400);
    source = withSharedTail(source, { sharedCache, scope: scope && `${scope}/${objectKey}`, seconds });
    source = new PieceSource(source, { pieceBytes, cache, id, sharedCache, keepAlive });
  }
  return new Reader({
    source,
    codec,
    cache,
    id,
    limits,
    revalidateSeconds,
    staleSeconds,
    keepAlive,
    newReservation,
  });
}

/** The part of a static assets binding that reading needs. */
export interface AssetsBinding {
  fetch(url: string, init?: never): Promise<unknown>;
}

const boundStores = new WeakMap<object, Store>();
let bindingCount = 0;

export function storeFor({ bucket, assets, origin, credentials }: StoreSettings): Store {
  return origin === undefined ? boundStore(bucket ?? assets) : originStore(origin, credentials);
}

/** A binding that can fetch is taken for static assets first, since such a binding seems to have every method. */
export function boundStore(binding: unknown): Store {
  const { fetch, get } = (binding ?? {}) as Partial<AssetsBinding & BucketBinding>;
  if (typeof fetch !== 'function' && typeof get !== 'function') {
    throw new InputError(
      'there is no R2 bucket: bind one as BUCKET in wrangler.toml, bind static assets as ASSETS, or set PDS_ORIGIN',
    );
  }
  let store = boundStores.get(binding as object);
  if (!store) {
    const id = `binding:${++bindingCount}`;
    store =
      typeof fetch === 'function'
        ? assetsStore(id, binding as AssetsBinding)
        : bucketStore(id, binding as BucketBinding);
    boundStores.set(binding as object, store);
  }
  return store;
}

function bucketStore(id: string, bucket: BucketBinding): Store {
  return {
    id,
    far: { name: '', usesSubrequests: false },
    source: (objectKey) => new R2Source(bucket, objectKey),
  };
}

function assetsStore(id: string, assets: AssetsBinding): Store {
  const send: Fetch = (url, { headers, signal }) =>
    assets.fetch(url, { headers, signal } as never) as Promise<Response>;
  // The binding ignores the host. Vite's dev server answers only for this one.
  const urlOf = (objectKey: string): string =>
    `http://localhost/${objectKey.split('/').map(encodeUrlPart).join('/')}`;
  return { id, isAssets: true, source: (objectKey) => new HttpSource(urlOf(objectKey), send) };
}

function originStore(origin: string, credentials: S3Credentials | undefined): Store {
  const url = /^https?:\/\//i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.username || url.password) {
    throw new InputError('PDS_ORIGIN must be an http(s):// URL, without a user name or password');
  }
  const base = url.origin + url.pathname.replace(/\/*$/, '/');
  const send: Fetch = credentials ? signedFetch(credentials) : (href, init) => fetch(href, init);
  const id = `${credentials?.accessKeyId ?? ''}@${base}${url.search}`;
  return {
    id,
    // The query may hold a signature, which has no place in a cache's keys.
    far: { name: base + checksum(toUtf8(id)), usesSubrequests: true },
    source(objectKey) {
      const path = objectKey.split('/').map(encodeUrlPart).join('/');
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
