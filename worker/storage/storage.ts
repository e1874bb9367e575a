// The places from which a Worker reads: an R2 binding, static assets, an HTTP or S3 origin, or its own bundle.
import { AwsV4Signer } from 'aws4fetch';
import { InputError } from '../../shared/errors.ts';
import { endsLikeHead } from '../../shared/format/head.ts';
import { tagOfBytes } from '../../shared/sources/bytes.ts';
import { type Fetch, HttpSource } from '../../shared/sources/http.ts';
import { encodeUrlPart } from '../../shared/sources/http-response.ts';
import { type BucketBinding, R2Source } from '../../shared/sources/r2.ts';
import type { Source } from '../../shared/sources/source.ts';

/** A place from which a Worker reads archives. */
export interface Storage {
  /** Tells this storage from others in the isolate and, for an origin, everywhere. It may hold a secret. */
  id: string;
  kind: 'bucket' | 'origin' | 'assets' | 'files';
  /** Set if the storage is one bundled archive. If that is a head, `source` reads its files. */
  bytes?: Uint8Array;
  source(objectKey: string, basePath: BasePath): Source;
  /** The archives to show on the front page. A bucket's are never listed. */
  names?(): string[];
}

/** Static assets with a `base_path` answer only under it, and their binding doesn't tell what it is. */
export interface BasePath {
  guesses(): string[];
  remember(path: string): void;
}

export interface S3Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  /** By default, read from the origin's host name. */
  region?: string;
}

/** Where the settings say that archives are. */
export interface StorageSettings {
  bucket: unknown;
  assets: unknown;
  origin: string | undefined;
  credentials: S3Credentials | undefined;
}

/** The part of a static assets binding that reading needs. */
export interface AssetsBinding {
  fetch(url: string, init?: never): Promise<unknown>;
}

const numbers = new WeakMap<object, number>();
let count = 0;

function numberOf(object: object): number {
  if (!numbers.has(object)) numbers.set(object, ++count);
  return numbers.get(object) as number;
}

export function storageFor({ bucket, assets, origin, credentials }: StorageSettings): Storage {
  return origin === undefined ? boundStorage(bucket ?? assets) : originStorage(origin, credentials);
}

/** A binding that can fetch is taken for static assets first, since such a binding seems to have every method. */
export function boundStorage(binding: unknown): Storage {
  const methods = (binding ?? {}) as Partial<AssetsBinding & BucketBinding>;
  const isAssets = typeof methods.fetch === 'function';
  // Under `getPlatformProxy()`, merely to look at `get` of the assets throws.
  if (!isAssets && typeof methods.get !== 'function') {
    throw new InputError(
      'there is no R2 bucket: bind one as BUCKET in wrangler.toml, bind static assets as ASSETS, or set PDS_ORIGIN',
    );
  }
  const id = `binding:${numberOf(binding as object)}`;
  if (isAssets) return assetsStorage(id, binding as AssetsBinding);
  return { id, kind: 'bucket', source: (objectKey) => new R2Source(binding as BucketBinding, objectKey) };
}

export function bundledStorage(bytes: Uint8Array, assets: unknown): Storage {
  if (endsLikeHead(bytes) && typeof (assets as Partial<AssetsBinding> | undefined)?.fetch !== 'function') {
    throw new InputError(
      'the bundled archive is a head, whose files are static assets: bind the folder of `pds pack --assets` as ASSETS, or pass that binding as `assets`',
    );
  }
  const id = `bytes:${numberOf(bytes.buffer)}:${bytes.byteOffset}:${tagOfBytes(bytes)}`;
  return { ...assetsStorage(id, assets as AssetsBinding), bytes };
}

function assetsStorage(id: string, assets: AssetsBinding): Storage {
  // The binding ignores the host. Vite's dev server answers only for this one.
  const origin = 'http://localhost';
  function source(objectKey: string, basePath: BasePath): Source {
    const send: Fetch = async (url, { headers, signal }) => {
      const guesses = basePath.guesses();
      for (let i = 0; ; i++) {
        const href = origin + guesses[i] + url.slice(origin.length);
        const response = (await assets.fetch(href, { headers, signal } as never)) as Response;
        if (response.ok && guesses.length > 1) basePath.remember(guesses[i]);
        if (response.status !== 404 || i === guesses.length - 1) return response;
        await response.body?.cancel();
      }
    };
    return new HttpSource(`${origin}/${encodePath(objectKey)}`, send);
  }
  return { id, kind: 'assets', source };
}

function originStorage(origin: string, credentials: S3Credentials | undefined): Storage {
  const url = /^https?:\/\//i.test(origin) && URL.canParse(origin) ? new URL(origin) : undefined;
  if (!url || url.username || url.password) {
    throw new InputError('PDS_ORIGIN must be an http(s):// URL, without a user name or password');
  }
  const base = url.origin + url.pathname.replace(/\/*$/, '/');
  const send: Fetch = credentials ? signedFetch(credentials) : (href, init) => fetch(href, init);
  return {
    id: JSON.stringify([base, url.search, credentials?.accessKeyId, credentials?.secretAccessKey]),
    kind: 'origin',
    source: (objectKey) => new HttpSource(base + encodePath(objectKey) + url.search, send),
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

function encodePath(objectKey: string): string {
  return objectKey.split('/').map(encodeUrlPart).join('/');
}
