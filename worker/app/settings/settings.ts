// Options and environment variables, checked and merged. An option wins over its variable.

import { ArchiveNotFoundError, InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { checkChoice, nearestAdvice } from '../../../shared/options.ts';
import { viewOf } from '../../../shared/sources/bytes.ts';
import { liveNameOf } from '../../../shared/sources/object-names.ts';
import { applyWorkerOptions } from '../../storage/options.ts';
import type { ReaderSettings } from '../../storage/readers.ts';
import {
  bundledStorage,
  isPublished,
  publishedStorage,
  type S3Credentials,
  type Storage,
} from '../../storage/storage.ts';
import { asPrivate } from '../http/private.ts';
import type { Runtime } from '../runtime.ts';
import { type AppOptions, NOT_FOUND_HANDLINGS, type NotFoundHandling } from './options.ts';

export interface AppSettings extends ReaderSettings {
  storageOf(archive: string): Storage;
  /** The archives to show on the front page, if they are known. */
  names(): string[] | undefined;
  prefix: string;
  archive: string | undefined;
  site: string | undefined;
  notFound: NotFoundHandling;
  cacheControl: string;
  /** For a developer's own machine, unless Cache-Control was set. */
  localCacheControl: string | undefined;
  /** For a kept version, whose answers never change. */
  keptCacheControl: string;
  corsOrigins: string[];
  token: string | undefined;
  list: boolean;
  versions: boolean;
}

export type Env = Record<string, unknown>;

const VARIABLES = [
  'ORIGIN',
  'PREFIX',
  'ARCHIVE',
  'FRONT_PAGE',
  'SITE',
  'NOT_FOUND',
  'CACHE_CONTROL',
  'CORS_ORIGINS',
  'TOKEN',
  'LIST',
  'REVALIDATE',
  'CACHE_BYTES',
  'MAX_VALUE_BYTES',
  'PIECE_BYTES',
  'STALE',
  'ASSETS_PATH',
  'PUBLIC',
  'VERSIONS',
].map((name) => `PDS_${name}`);

const SECRETS = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN', 'AWS_REGION'];
const NO_ENV: Env = {};

/** It can't be told who may read. The message has only the names of settings, so a client may see it. */
export class GuardError extends InputError {}

/**
 * Settings arrive with each request, in its `env`. They are worked out again unless all that they come from is the
 * same as the last time, since a Worker may set `env.BUCKET` for each of its tenants.
 */
export function settingsReader(options: AppOptions, runtime: Runtime): (env?: Env) => AppSettings {
  const { bucket = 'BUCKET', assets = 'ASSETS' } = options;
  const published = Object.values(options.bundled ?? {}).filter(isPublished);
  const names = [bucket, assets, ...published.map(({ binding }) => binding), ...VARIABLES, ...SECRETS].filter(
    (name) => typeof name === 'string',
  );
  let last: { inputs: unknown[]; settings: AppSettings } | undefined;
  return (env = NO_ENV) => {
    if (!last?.inputs.every((input, i) => input === env[names[i]]))
      last = { settings: settingsFrom(options, env, runtime), inputs: names.map((name) => env[name]) };
    return last.settings;
  };
}

/** Throws an InputError that names the setting, and never quotes a secret. */
export function settingsFrom(options: AppOptions, env: Env, runtime: Runtime): AppSettings {
  checkNames(env);
  const token = tokenFrom(options, env);
  const notFound = options.notFound ?? text(env, 'PDS_NOT_FOUND') ?? '404-page';
  checkChoice('PDS_NOT_FOUND', notFound, NOT_FOUND_HANDLINGS);
  const givenCacheControl = options.cacheControl ?? text(env, 'PDS_CACHE_CONTROL');
  const cacheControl = givenCacheControl ?? 'public, max-age=60';
  if (!/^[ -~]+$/.test(cacheControl)) throw new InputError('PDS_CACHE_CONTROL must be one line of ASCII');
  const forAudience = (value: string): string => (token ? asPrivate(value) : value);
  const forEver = `${/\bprivate\b/i.test(cacheControl) ? 'private' : 'public'}, max-age=31536000, immutable`;

  const cacheBytes = options.cacheBytes ?? number(env, 'PDS_CACHE_BYTES');
  const revalidate = options.revalidate ?? number(env, 'PDS_REVALIDATE');
  const maxValueBytes = options.maxValueBytes ?? number(env, 'PDS_MAX_VALUE_BYTES');
  const pieceBytes = options.pieceBytes ?? number(env, 'PDS_PIECE_BYTES');
  const stale = options.stale ?? number(env, 'PDS_STALE');
  const assetsPath = options.assetsPath ?? text(env, 'PDS_ASSETS_PATH');
  const applied = applyWorkerOptions(
    { cacheBytes, revalidate, maxValueBytes, pieceBytes, stale, assetsPath },
    runtime.limits,
  );
  runtime.cache.claim(cacheBytes);

  if (options.site && options.archive)
    throw new InputError('the options site and archive exclude each other');
  // An app that names its archive serves data, even in a Worker whose other app serves PDS_SITE.
  const site = options.site ?? (options.archive ? undefined : text(env, 'PDS_SITE'));
  return {
    ...applied,
    ...storageFrom(options, env, runtime),
    prefix: options.prefix ?? text(env, 'PDS_PREFIX') ?? '',
    archive: (site || (options.archive ?? text(env, 'PDS_ARCHIVE')))?.replace(/\.pds$/, ''),
    site: site?.replace(/\.pds$/, '') || undefined,
    notFound: notFound as NotFoundHandling,
    cacheControl: forAudience(cacheControl),
    localCacheControl: givenCacheControl ? undefined : forAudience('no-cache'),
    keptCacheControl: forAudience(/\bno-store\b/i.test(cacheControl) ? cacheControl : forEver),
    corsOrigins: originsIn(options.corsOrigins ?? text(env, 'PDS_CORS_ORIGINS') ?? []),
    token,
    list: onOrOff('PDS_LIST', options.list ?? env.PDS_LIST) ?? true,
    versions: onOrOff('PDS_VERSIONS', options.versions ?? env.PDS_VERSIONS) ?? false,
  };
}

function storageFrom(
  options: AppOptions,
  env: Env,
  runtime: Runtime,
): Pick<AppSettings, 'storageOf' | 'names'> {
  const { bucket = 'BUCKET', assets = 'ASSETS', bundled } = options;
  const bound = (given: unknown): unknown => (typeof given === 'string' ? env[given] : given);
  // An app that bundles its archives must not serve whatever else the Worker happens to have bound.
  const others =
    bundled && !options.bucket && !options.origin
      ? undefined
      : runtime.storageFor({
          bucket: options.assets && !options.bucket ? undefined : bound(bucket),
          assets: options.bucket ? undefined : bound(assets),
          origin: options.origin ?? (options.bucket || options.assets ? undefined : text(env, 'PDS_ORIGIN')),
          credentials: options.credentials ?? credentialsIn(env),
        });
  const named = options.frontPage ?? text(env, 'PDS_FRONT_PAGE')?.split(',');
  const byName = new Map<string, Storage>();
  for (const [name, given] of Object.entries(bundled ?? {})) {
    const bytes = viewOf(given);
    const storage = bytes
      ? bundledStorage(bytes, bound(assets))
      : isPublished(given) && publishedStorage(given, env);
    if (!storage)
      throw new InputError(`bundled.${name} must be bytes, as from \`import ${name} from './${name}.bin'\``);
    byName.set(name.replace(/\.pds$/, ''), storage);
  }
  return {
    storageOf(archive) {
      const name = liveNameOf(archive);
      const live = byName.get(name);
      // A kept version lies beside the live object.
      if (live?.objectKey && name !== archive)
        return { ...live, objectKey: live.objectKey.replace(/(?=(\.pds)?$)/, archive.slice(name.length)) };
      const storage = byName.get(archive) ?? others;
      if (storage) return storage;
      throw new ArchiveNotFoundError(`${archive} is not bundled`);
    },
    // A bucket is never listed, since an archive's name may be a secret.
    names: () =>
      named?.map((name) => name.trim().replace(/\.pds$/, '')) ??
      (bundled ? [...byName.keys()] : others?.names?.()),
  };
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

function onOrOff(name: string, given: unknown): boolean | undefined {
  const value = text({ given }, 'given');
  if (value === undefined) return undefined;
  if (/^(on|true|yes|1)$/i.test(value)) return true;
  if (/^(off|false|no|0)$/i.test(value)) return false;
  throw new InputError(`${name} must be "on" or "off", not "${value}"`);
}

/** A misspelt name may be that of the token, or of another setting that limits what is served. */
function checkNames(env: Env): void {
  const isMeantForUs = (name: string): boolean => /^pds_|^(pds|psd|dps).?token$/i.test(name);
  const unknown = Object.keys(env).find((name) => isMeantForUs(name) && !VARIABLES.includes(name));
  if (unknown !== undefined)
    throw new GuardError(
      `the setting ${printable(unknown)} is unknown, so nothing is served; ${nearestAdvice(unknown, VARIABLES)}`,
    );
}

/** Undefined only for an app that is declared public. A Worker Preview inherits neither the secret nor the variable. */
function tokenFrom(options: AppOptions, env: Env): string | undefined {
  const token = checkToken(options.token ?? env.PDS_TOKEN);
  const isRequired =
    onOrOff('requireToken', options.requireToken) ??
    ('token' in options || !onOrOff('PDS_PUBLIC', env.PDS_PUBLIC));
  if (token !== undefined || !isRequired) return token;
  const other =
    options.requireToken || 'token' in options
      ? ''
      : ', or to let anyone read, set the variable PDS_PUBLIC to "true"';
  throw new GuardError(
    `there is no token, so nothing is served. Set the secret PDS_TOKEN${other}. A Worker Preview inherits no secrets or variables, and needs its own`,
  );
}

/** A blank token is most likely a secret that failed to load, so it must not open the archives. */
function checkToken(given: unknown): string | undefined {
  if (given === undefined) return undefined;
  const token = typeof given === 'string' || typeof given === 'number' ? String(given).trim() : '';
  if (/^[\w.~+/-]+=*$/.test(token)) return token;
  throw new InputError('PDS_TOKEN must not be blank, and may hold only letters, digits and . _ ~ + / - =');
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
