import { fileURLToPath } from 'node:url';
import { Cache, hostCache } from '../../shared/cache.ts';
import { ALL_STEMMERS } from '../../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../../shared/derived/search/stemmers.ts';
import { CorruptArchiveError, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { HOST_LIMITS, MiB } from '../../shared/limits.ts';
import { checkOptions } from '../../shared/options.ts';
import { ALL_QUERY_CODE } from '../../shared/reader/all-query-code.ts';
import {
  type Archive,
  applyOptions,
  type LocaleOption,
  READ_OPTIONS,
  type ReadOptions,
} from '../../shared/reader/archive.ts';
import { openWith } from '../../shared/reader/open.ts';
import { addQueryCode } from '../../shared/reader/query-code.ts';
import { inMemory, Reader } from '../../shared/reader/reader.ts';
import { type ArchiveBytes, viewOf } from '../../shared/sources/bytes.ts';
import { HttpSource } from '../../shared/sources/http.ts';
import { CLIENT_RETRIES, retrying } from '../../shared/sources/retry.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Table } from '../../shared/table/table.ts';
import { FileSource } from '../stores/disk/source.ts';
import { inBucket } from '../stores/open.ts';
import { BUCKET_OPTIONS, type BucketOptions, isUrl, parseTarget } from '../stores/target.ts';
import { nodeCodec } from '../zstd/decoder.ts';

addQueryCode(ALL_QUERY_CODE);

addStemmers(ALL_STEMMERS);

export interface OpenOptions extends ReadOptions, LocaleOption, BucketOptions {}

/** For a command that goes through a whole archive: its cache sets how much it reads at once. */
const SCAN_OPTIONS = { cacheBytes: 128 * MiB, revalidate: Infinity };

/** Opens an archive at a path, at an `http(s)://`, `s3://` or `r2://` URL, or in bytes that won't change. */
export async function openArchive(
  location: string | URL | ArchiveBytes,
  options: OpenOptions = {},
): Promise<Archive> {
  checkOptions('openArchive', options, [...READ_OPTIONS, ...BUCKET_OPTIONS, 'locale']);
  const reader = await openReader(location, options);
  return openWith(reader, { locale: options.locale, release: () => reader.context.cache.clear() });
}

export async function openReader(
  location: string | URL | ArchiveBytes,
  options: OpenOptions,
): Promise<Reader> {
  const applied = applyOptions(options, HOST_LIMITS);
  const cache = hostCache(options.cacheBytes);
  const bytes = viewOf(location);
  return new Reader({
    ...applied,
    ...(bytes ? inMemory(bytes) : { source: await sourceFor(location as string | URL, options) }),
    codec: nodeCodec,
    cache,
    id: '',
  });
}

/** Runs one command's work with a reader, and closes `source`. */
async function withReaderOf<T>(source: Source, work: (reader: Reader) => Promise<T>): Promise<T> {
  const reader = new Reader({
    ...applyOptions(SCAN_OPTIONS, HOST_LIMITS),
    source: {
      name: source.name,
      // A scan can't start again when it finds that a cache gave it an old head.
      tail: (length, request) => source.tail(length, { ...request, isFresh: true }),
      read: (...args) => source.read(...args),
      close: () => source.close?.(),
    },
    codec: nodeCodec,
    cache: new Cache(SCAN_OPTIONS.cacheBytes),
    id: '',
  });
  try {
    return await inArchive(source, () => work(reader));
  } finally {
    await reader.close();
  }
}

export async function withReader<T>(
  location: string,
  options: BucketOptions,
  work: (reader: Reader) => Promise<T>,
): Promise<T> {
  return withReaderOf(await sourceFor(location, options), work);
}

/** Runs `work` once, on the version that is current now, so it may have side effects. */
export async function withTable<T>(
  location: string,
  options: BucketOptions,
  work: (table: Table) => Promise<T>,
): Promise<T> {
  return withTableOf(await sourceFor(location, options), work);
}

export function withTableOf<T>(source: Source, work: (table: Table) => Promise<T>): Promise<T> {
  return withReaderOf(source, async (reader) => work(await reader.run((table) => table)));
}

export function isArchive(path: string): Promise<boolean> {
  return withTable(path, {}, async () => true).catch((error) => {
    if (error instanceof CorruptArchiveError) return false;
    throw error;
  });
}

/** Runs `work`, and puts the archive's name before any report of damage that doesn't name one yet. */
export async function inArchive<T>({ name }: Source, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof CorruptArchiveError) || cause.cause instanceof CorruptArchiveError) throw cause;
    const message = cause.message.startsWith(name) ? cause.message : `${name}: ${cause.message}`;
    throw new CorruptArchiveError(message, { cause });
  }
}

export async function sourceFor(location: string | URL, options: BucketOptions): Promise<Source> {
  if (typeof location !== 'string' && !(location instanceof URL))
    throw new InputError('an archive is named by a path or a URL, or given as bytes');
  const text = String(location);
  if (!isUrl(text)) return new FileSource(text);
  if (/^file:/i.test(text)) return new FileSource(fileURLToPath(text));
  if (/^(s3|r2):/i.test(text)) {
    const { store, key, name } = await inBucket(parseTarget(text, options), options);
    return { ...store.source(key), name, close: () => store.close() };
  }
  if (!/^https?:/i.test(text) || !URL.canParse(text)) {
    throw new InputError(`${printable(text)} is not an http(s)://, s3:// or r2:// URL`);
  }
  const url = new URL(text);
  // fetch refuses a URL that holds a password, and would quote it in the error.
  const login = url.username || url.password ? decodeURIComponent(`${url.username}:${url.password}`) : '';
  const auth: Record<string, string> = login
    ? { authorization: `Basic ${Buffer.from(login).toString('base64')}` }
    : {};
  url.username = url.password = '';
  const send = (href: string, init: RequestInit): Promise<Response> =>
    fetch(href, { ...init, headers: { ...init.headers, ...auth } });
  return retrying(new HttpSource(url.href, send), { ...CLIENT_RETRIES, onRetry: options.onRetry });
}
