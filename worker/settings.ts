// Options and environment variables, checked and merged. An option wins over its variable.

import { toUtf8 } from '../shared/bytes.ts';
import { InputError } from '../shared/errors.ts';
import { checksum } from '../shared/format/checksum.ts';
import { checkInteger, KiB, MiB, type ReadLimits } from '../shared/limits.ts';
import { unknownNames, unknownOptions, warnOnce } from '../shared/option-names.ts';
import { applyOptions, READ_OPTIONS, type ReadOptions } from '../shared/reader/archive.ts';
import { DEFAULT_PIECE_BYTES } from '../shared/sources/pieces.ts';
import type { BucketBinding } from '../shared/sources/r2.ts';
import type { AssetsBinding, ReaderSettings, Runtime, S3Credentials } from './stores.ts';

export interface WorkerReadOptions extends ReadOptions {
  /** PDS_PIECE_BYTES: the size of the pieces that are read and cached. Default 128 KiB; 0 reads exact ranges. */
  pieceBytes?: number;
  /** PDS_STALE: seconds for which an overdue version may answer while it is checked. Default 0. */
  stale?: number;
  /** PDS_CACHE_SCOPE: a name for the bucket that no other bucket has among the Workers of the zone. */
  cacheScope?: string;
}

export const WORKER_READ_OPTIONS = [...READ_OPTIONS, 'pieceBytes', 'stale', 'cacheScope'] as const;

export interface AppOptions extends WorkerReadOptions {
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
  /** PDS_SITE: serve this archive of files at `/` as a website, in place of the data routes. */
  site?: string;
  /** PDS_CACHE_CONTROL. Default "public, max-age=60". */
  cacheControl?: string;
  /** PDS_CORS_ORIGINS: the origins whose pages may read, or "*". Default none. */
  corsOrigins?: string | readonly string[];
  /** PDS_TOKEN: a bearer token that every request must carry. */
  token?: string;
  /** PDS_LIST: false turns off lists, floors and the explorer. */
  list?: boolean;
}

export interface AppSettings extends ReaderSettings {
  /** The bucket's name in the shared cache, given the URL at which the app is mounted. */
  scopeAt(mount: string): string | undefined;
  prefix: string;
  archive: string | undefined;
  site: string | undefined;
  cacheControl: string;
  /** For a kept version, whose answers never change. */
  keptCacheControl: string;
  corsOrigins: string[];
  token: string | undefined;
  list: boolean;
}

export type Env = Record<string, unknown>;

const APP_OPTIONS = [
  ...WORKER_READ_OPTIONS,
  'bucket',
  'assets',
  'origin',
  'credentials',
  'prefix',
  'archive',
  'site',
  'cacheControl',
  'corsOrigins',
  'token',
  'list',
] as const;
const VARIABLES = [
  'ORIGIN',
  'PREFIX',
  'ARCHIVE',
  'SITE',
  'CACHE_CONTROL',
  'CORS_ORIGINS',
  'TOKEN',
  'LIST',
  'REVALIDATE',
  'CACHE_BYTES',
  'MAX_VALUE_BYTES',
  'PIECE_BYTES',
  'STALE',
  'CACHE_SCOPE',
].map((name) => `PDS_${name}`);

export function applyWorkerOptions(
  options: WorkerReadOptions,
  limits: ReadLimits,
): Omit<ReaderSettings, 'store'> {
  const { pieceBytes = DEFAULT_PIECE_BYTES, stale = 0 } = options;
  if (pieceBytes !== 0) checkInteger('pieceBytes, unless it is 0,', pieceBytes, KiB, 4 * MiB);
  if (typeof stale !== 'number' || !(stale >= 0))
    throw new InputError(`stale must be a number of seconds, not ${stale}`);
  return { ...applyOptions(options, limits), pieceBytes, staleSeconds: stale };
}

/** Throws an InputError that names the setting, and never quotes a secret. */
export function settingsFrom(options: AppOptions, env: Env, runtime: Runtime): AppSettings {
  warnOnce(unknownOptions(options, APP_OPTIONS));
  warnOnce(
    unknownNames(
      'setting',
      Object.keys(env).filter((name) => /^pds_/i.test(name)),
      VARIABLES,
    ),
  );
  const token = checkToken(options.token ?? env.PDS_TOKEN);
  const cacheControl = options.cacheControl ?? text(env, 'PDS_CACHE_CONTROL') ?? 'public, max-age=60';
  if (!/^[ -~]+$/.test(cacheControl)) throw new InputError('PDS_CACHE_CONTROL must be one line of ASCII');
  const forAudience = (value: string): string => (token ? asPrivate(value) : value);
  const forEver = `${/\bprivate\b/i.test(cacheControl) ? 'private' : 'public'}, max-age=31536000, immutable`;

  const cacheBytes = options.cacheBytes ?? number(env, 'PDS_CACHE_BYTES');
  const revalidate = options.revalidate ?? number(env, 'PDS_REVALIDATE');
  const maxValueBytes = options.maxValueBytes ?? number(env, 'PDS_MAX_VALUE_BYTES');
  const pieceBytes = options.pieceBytes ?? number(env, 'PDS_PIECE_BYTES');
  const stale = options.stale ?? number(env, 'PDS_STALE');
  const applied = applyWorkerOptions(
    { cacheBytes, revalidate, maxValueBytes, pieceBytes, stale },
    runtime.limits,
  );
  runtime.cache.claim(cacheBytes);

  const { bucket = 'BUCKET', assets = 'ASSETS' } = options;
  const bound = (given: unknown): unknown => (typeof given === 'string' ? env[given] : given);
  const scope = options.cacheScope ?? text(env, 'PDS_CACHE_SCOPE');
  const binding = bindingName(bucket, env);
  if (options.site && options.archive)
    throw new InputError('the options site and archive exclude each other');
  // An app that names its archive serves data, even in a Worker whose other app serves PDS_SITE.
  const site = options.site ?? (options.archive ? undefined : text(env, 'PDS_SITE'));
  return {
    ...applied,
    scopeAt: (mount) => scope ?? (binding && `${binding}${mount}`),
    store: runtime.storeFor({
      bucket: options.assets && !options.bucket ? undefined : bound(bucket),
      assets: options.bucket ? undefined : bound(assets),
      origin: options.origin ?? (options.bucket || options.assets ? undefined : text(env, 'PDS_ORIGIN')),
      credentials: options.credentials ?? credentialsIn(env),
    }),
    prefix: options.prefix ?? text(env, 'PDS_PREFIX') ?? '',
    archive: (site || (options.archive ?? text(env, 'PDS_ARCHIVE')))?.replace(/\.pds$/, ''),
    site: site?.replace(/\.pds$/, '') || undefined,
    cacheControl: forAudience(cacheControl),
    keptCacheControl: forAudience(/\bno-store\b/i.test(cacheControl) ? cacheControl : forEver),
    corsOrigins: originsIn(options.corsOrigins ?? text(env, 'PDS_CORS_ORIGINS') ?? []),
    token,
    list: onOrOff({ PDS_LIST: options.list ?? env.PDS_LIST }, 'PDS_LIST') ?? true,
  };
}

/** The binding's name, with a sum of all the names in `env`, which tells most Workers on one host apart. */
function bindingName(bucket: BucketBinding | string, env: Env): string | undefined {
  const names = Object.keys(env).sort();
  const name = typeof bucket === 'string' ? bucket : names.find((one) => env[one] === bucket);
  return name && `${name}-${checksum(toUtf8(names.join()))}`;
}

/** wrangler.toml may give a variable as a number, a boolean or an array. A blank one counts as unset. */
function text(env: Env, name: string): string | undefined {
  return String(env[name] ?? '').trim() || undefined;
}

function number(env: Env, name: string): number | undefined {
  const value = text(env, name);
  if (value === undefined) return undefined;
  if (!/^\d+(\.\d+)?$/.test(value)) throw new InputError(`${name} must be a number, not "${value}"`);
  return Number(value);
}

function onOrOff(env: Env, name: string): boolean | undefined {
  const value = text(env, name);
  if (value === undefined) return undefined;
  if (/^(on|true|yes|1)$/i.test(value)) return true;
  if (/^(off|false|no|0)$/i.test(value)) return false;
  throw new InputError(`${name} must be "on" or "off", not "${value}"`);
}

/** A blank token is most likely a secret that failed to load, so it must not open the archives. */
function checkToken(given: unknown): string | undefined {
  if (given === undefined) return undefined;
  const token = typeof given === 'string' || typeof given === 'number' ? String(given).trim() : '';
  if (/^[\w.~+/-]+=*$/.test(token)) return token;
  throw new InputError('PDS_TOKEN must not be blank, and may hold only letters, digits and . _ ~ + / - =');
}

function asPrivate(cacheControl: string): string {
  const rest = cacheControl.split(',').filter((part) => !/^\s*(public|private|s-maxage)\b/i.test(part));
  return ['private', ...rest.map((part) => part.trim())].join(', ');
}

function originsIn(given: string | readonly string[]): string[] {
  const names = typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : given;
  return names.map((name) => {
    if (name === '*') return name;
    if (/^[a-z][\w+.-]*:\/\/[^/*?#\s]+\/?$/i.test(name) && URL.canParse(name)) {
      // Browsers send an origin in lower case, without a default port or a slash.
      const { protocol, host } = new URL(name);
      return `${protocol}//${host}`;
    }
    throw new InputError(`PDS_CORS_ORIGINS takes "*" or origins such as https://example.com, not "${name}"`);
  });
}

function credentialsIn(env: Env): S3Credentials | undefined {
  const accessKeyId = text(env, 'AWS_ACCESS_KEY_ID');
  const secretAccessKey = text(env, 'AWS_SECRET_ACCESS_KEY');
  if (!accessKeyId || !secretAccessKey) return undefined;
  return {
    accessKeyId,
    secretAccessKey,
    sessionToken: text(env, 'AWS_SESSION_TOKEN'),
    region: text(env, 'AWS_REGION'),
  };
}
