// The places from which a Worker reads: an R2 binding, static assets, or its own bundle.

import { InputError, StorageError } from '../../shared/errors.ts';
import { endsLikeHead } from '../../shared/format/head.ts';
import { isPlainObject } from '../../shared/options.ts';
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
  /** For static assets: the paths to try, if those are known. */
  basePaths?: string[];
  /** Set if it is one published archive. */
  objectKey?: string;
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

/** Where a config's archive has been published to. It takes the place of the bytes in that archive's module. */
export interface Published {
  binding: string;
  objectKey: string;
}

export function isPublished(place: unknown): place is Published {
  // A binding may seem to have every member.
  return isPlainObject(place) && Object.hasOwn(place as object, 'objectKey');
}

export function publishedStorage({ binding, objectKey }: Published, env: Record<string, unknown>): Storage {
  if (!env[binding])
    throw new InputError(
      `${objectKey} is published to a bucket, but this Worker has no binding ${binding}; add it to r2_buckets in wrangler's config. Each environment and Preview needs its own`,
    );
  return { ...boundStorage(env[binding]), objectKey };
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
        const response = (await assets.fetch(href, {
          headers,
          signal,
          redirect: 'manual',
        } as never)) as Response;
        if (response.headers.has('location'))
          throw new StorageError(
            `a rule in _redirects matches ${new URL(href).pathname}, which is a file of an archive; narrow that rule`,
          );
        if (response.ok && guesses.length > 1) basePath.remember(guesses[i]);
        if (response.status !== 404 || i === guesses.length - 1) return response;
        await response.body?.cancel();
      }
    };
    return new HttpSource(`${origin}/${encodePath(objectKey)}`, send);
  }
  return { id, kind: 'assets', source };
}

export function encodePath(objectKey: string): string {
  return objectKey.split('/').map(encodeUrlPart).join('/');
}
