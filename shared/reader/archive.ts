/// <reference lib="esnext.disposable" preserve="true" />
import { InputError } from '../errors.ts';
import { parseStored } from '../json/parse.ts';
import { decodeKey, encodeKey, encodePrefix, type Key } from '../key.ts';
import { checkInteger, DEFAULT_REVALIDATE_SECONDS, KiB, type ReadLimits } from '../limits.ts';
import { scanValues } from './blocks.ts';
import type { ReaderContext } from './context.ts';
import { type ArchiveInfo, infoOf } from './info.ts';
import { listFolder, MAX_LIST_LIMIT } from './list.ts';
import { locate, lookUp, lookUpMany } from './lookup.ts';
import type { Reader } from './reader.ts';

export interface ReadOptions {
  /** Seconds for which an answer may come from a version that has been replaced. Default 10. */
  revalidate?: number;
  /** The budget for pages, dictionaries and hot values. Default 32 MiB. */
  cacheBytes?: number;
  /** The largest value, or batch of values, to decode. Default 16 MiB in a Worker, 1 GiB elsewhere. */
  maxValueBytes?: number;
}

export const READ_OPTIONS = ['revalidate', 'cacheBytes', 'maxValueBytes'] as const;

/** An open archive. Every call answers from one version of it. */
export interface Archive extends AsyncDisposable {
  /** The parsed value, or undefined. A folder gives its "" member. */
  get<T = unknown>(key: Key): Promise<T | undefined>;
  /** The stored JSON text as UTF-8, with every digit intact. */
  getBytes(key: Key): Promise<Uint8Array | undefined>;
  /** Whether `get` would find a value, without reading it. */
  has(key: Key): Promise<boolean>;
  /** Values in the order of the keys. Neighbours share a read. */
  getMany<T = unknown>(keys: readonly Key[]): Promise<(T | undefined)[]>;
  /** Up to `limit` (1,000) members of a folder. More follow until the cursor is null. */
  list(
    prefix?: Key,
    options?: { limit?: number; cursor?: string | null },
  ): Promise<{ entries: { name: string; type: 'value' | 'folder' }[]; cursor: string | null }>;
  /** Every key at or below `prefix` with its value, in key order. */
  entries<T = unknown>(prefix?: Key): AsyncIterableIterator<{ key: string[]; value: T }>;
  metadata<T = Record<string, unknown>>(): Promise<T>;
  info(): Promise<ArchiveInfo>;
  close(): Promise<void>;
}

/** Checks a caller's options, and gives the parts of a context that they decide. */
export function applyOptions(
  options: ReadOptions,
  limits: ReadLimits,
): Pick<ReaderContext, 'limits' | 'revalidateSeconds'> {
  const { revalidate = DEFAULT_REVALIDATE_SECONDS, maxValueBytes = limits.valueBytes } = options;
  if (typeof revalidate !== 'number' || !(revalidate >= 0)) {
    throw new InputError(`revalidate must be a number of seconds, not ${revalidate}`);
  }
  checkInteger('cacheBytes', options.cacheBytes, 64 * KiB);
  checkInteger('maxValueBytes', maxValueBytes, 1);
  return { limits: { ...limits, valueBytes: maxValueBytes }, revalidateSeconds: revalidate };
}

/** Opens the archive now, so that a missing or damaged one is reported here. `release` runs on close. */
export async function openWith(reader: Reader, release?: () => void): Promise<Archive> {
  const run = reader.run.bind(reader);
  const find = async (key: Key): Promise<Uint8Array | undefined> => {
    const encoded = encodeKey(key);
    const value = await run((view) => lookUp(view, encoded));
    return typeof value === 'string' ? undefined : value.bytes;
  };
  const parse = <T>(bytes: Uint8Array): T => parseStored(bytes, 'a value') as T;
  const close = async (): Promise<void> => {
    release?.();
    await reader.close();
  };

  try {
    await run(() => {});
  } catch (error) {
    await close();
    throw error;
  }
  return {
    async get<T>(key: Key) {
      const bytes = await find(key);
      return bytes && parse<T>(bytes);
    },
    getBytes: async (key) => (await find(key))?.slice(),
    async has(key) {
      const encoded = encodeKey(key);
      return typeof (await run((view) => locate(view, encoded))) !== 'string';
    },
    async getMany<T>(keys: readonly Key[]) {
      if (!Array.isArray(keys)) throw new InputError('getMany takes an array of keys');
      const encoded = keys.map(encodeKey);
      return (await run((view) => lookUpMany(view, encoded))).map((bytes) => bytes && parse<T>(bytes));
    },
    async list(prefix = [], { limit = MAX_LIST_LIMIT, cursor } = {}) {
      checkInteger('limit', limit, 1, MAX_LIST_LIMIT);
      const folder = encodePrefix(prefix);
      const page = await run((view) => listFolder(view, folder, { limit, cursor }));
      return { entries: page.members.map(({ name, type }) => ({ name, type })), cursor: page.cursor };
    },
    async *entries<T>(prefix: Key = []) {
      const encoded = encodePrefix(prefix);
      // Until something is yielded a replacement means a fresh start. After that it is an error.
      const [runs, first] = await run(async (view) => {
        const runs = scanValues(view, encoded);
        return [runs, await runs.next()] as const;
      });
      for (let step = first; !step.done; step = await runs.next()) {
        for (const { key, json } of step.value) {
          yield { key: decodeKey(key), value: parse<T>(json) };
          reader.checkOpen();
        }
      }
    },
    metadata: async <T>() => parseStored(await run((view) => view.metadata()), 'the metadata') as T,
    info: async () => run((view) => infoOf(view.snapshot)),
    close,
    [Symbol.asyncDispose]: close,
  };
}
