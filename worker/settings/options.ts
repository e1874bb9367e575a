// The options of `createApp` and `openArchive`.
import { InputError } from '../../shared/errors.ts';
import { KiB, MiB, type ReadLimits } from '../../shared/limits.ts';
import { checkInteger } from '../../shared/options.ts';
import { applyOptions, READ_OPTIONS, type ReadOptions } from '../../shared/reader/archive.ts';
import type { ArchiveBytes } from '../../shared/sources/bytes.ts';
import { DEFAULT_PIECE_BYTES } from '../../shared/sources/pieces.ts';
import type { BucketBinding } from '../../shared/sources/r2.ts';
import type { ReaderSettings } from '../storage/readers.ts';
import type { AssetsBinding, S3Credentials } from '../storage/storage.ts';

export interface WorkerReadOptions extends ReadOptions {
  /** PDS_PIECE_BYTES: the size of the pieces that are read and cached. Default 128 KiB; 0 reads exact ranges. */
  pieceBytes?: number;
  /** PDS_STALE: seconds for which an overdue version may answer while it is checked. Default 0. */
  stale?: number;
  /** PDS_ASSETS_PATH: the `base_path` of the static assets. By default, the starts of the app's own path are tried. */
  assetsPath?: string;
}

export const WORKER_READ_OPTIONS = [...READ_OPTIONS, 'pieceBytes', 'stale', 'assetsPath'] as const;

export const NOT_FOUND_HANDLINGS = ['404-page', 'single-page-application', 'none'] as const;
export type NotFoundHandling = (typeof NOT_FOUND_HANDLINGS)[number];

export interface AppOptions extends WorkerReadOptions {
  /** Archives by name, as bytes. No others are served, unless `bucket` or `origin` is given too. */
  bundled?: Record<string, ArchiveBytes>;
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

export function applyWorkerOptions(options: WorkerReadOptions, limits: ReadLimits): ReaderSettings {
  const { pieceBytes = DEFAULT_PIECE_BYTES, stale = 0 } = options;
  if (pieceBytes !== 0) checkInteger('pieceBytes, unless it is 0,', pieceBytes, KiB, 4 * MiB);
  if (typeof stale !== 'number' || !(stale >= 0))
    throw new InputError(`stale must be a number of seconds, not ${stale}`);
  const assetsPath = checkPath('assetsPath', options.assetsPath);
  return { ...applyOptions(options, limits), pieceBytes, staleSeconds: stale, assetsPath };
}

/** A URL's path as `/a/b`, or '' for the top. It may hold nothing that Hono's routes or a URL read in another way. */
export function checkPath(name: string, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const segments = String(given).split('/').filter(Boolean);
  if (segments.every((segment) => /^(?!\.\.?$)[\p{L}\p{M}\p{N}_.~@+-]+$/u.test(segment)))
    return segments.map((segment) => `/${segment}`).join('');
  throw new InputError(`${name} must be a plain path such as /data, not ${JSON.stringify(given)}`);
}
