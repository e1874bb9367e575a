// The options of `createApp`.
import type { ArchiveBytes } from '../../../shared/sources/bytes.ts';
import type { BucketBinding } from '../../../shared/sources/r2.ts';
import { WORKER_READ_OPTIONS, type WorkerReadOptions } from '../../storage/options.ts';
import type { AssetsBinding, Published, S3Credentials } from '../../storage/storage.ts';

export const NOT_FOUND_HANDLINGS = ['404-page', 'single-page-application', 'none'] as const;
export type NotFoundHandling = (typeof NOT_FOUND_HANDLINGS)[number];

export interface AppOptions extends WorkerReadOptions {
  /** Archives by name, as bytes or as their modules' default exports. No others are served, unless `bucket` or `origin` is given too. */
  bundled?: Record<string, ArchiveBytes | Published>;
  /** The path under which the app answers, for a Worker that hands it requests without Hono. */
  basePath?: string;
  /** An R2 binding, or its name in the environment. Default "BUCKET". */
  bucket?: BucketBinding | string;
  /** A static assets binding, or its name, to read from in place of the bucket. Without a bucket, "ASSETS". */
  assets?: AssetsBinding | string;
  /** PDS_ORIGIN: an HTTP or S3 base URL to read from, in place of the bucket. */
  origin?: string;
  /** The AWS_* secrets: sign the requests to `origin`. */
  credentials?: S3Credentials;
  /** PDS_PREFIX: goes before `{archive}.pds` in the object's key. */
  prefix?: string;
  /** PDS_ARCHIVE: serve this one archive at `/`. */
  archive?: string;
  /** PDS_FRONT_PAGE: the archives that the page at `/` links to. By default, the bundled ones. */
  frontPage?: readonly string[];
  /** PDS_SITE: serve this archive of files at `/` as a website, in place of the data routes. */
  site?: string;
  /** PDS_NOT_FOUND: what a site gives for a path without a file. Default "404-page". */
  notFound?: NotFoundHandling;
  /** PDS_CACHE_CONTROL. Default "public, max-age=60". */
  cacheControl?: string;
  /** PDS_CORS_ORIGINS: the origins whose pages may read, or "*". Default none. */
  corsOrigins?: string | readonly string[];
  /** PDS_TOKEN: a bearer token that every request must carry. */
  token?: string;
  /** False serves anyone while there is no token, as PDS_PUBLIC does, but in a Worker Preview too. True overrides PDS_PUBLIC. */
  requireToken?: boolean;
  /** PDS_VERSIONS: also serve kept versions, at `/name@VERSION/`. */
  versions?: boolean;
  /** PDS_LIST: false turns off lists, floors, searches and the explorer. */
  list?: boolean;
}

export const APP_OPTIONS = [
  ...WORKER_READ_OPTIONS,
  'bundled',
  'basePath',
  'bucket',
  'assets',
  'origin',
  'credentials',
  'prefix',
  'archive',
  'frontPage',
  'site',
  'notFound',
  'cacheControl',
  'corsOrigins',
  'token',
  'requireToken',
  'versions',
  'list',
] as const;
