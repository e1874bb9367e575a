/// <reference lib="esnext.disposable" preserve="true" />
// The public Archive, which all three entries give.

import type { SearchAnswer, SearchOptions } from '../derived/search/types.ts';
import { InputError, LimitError } from '../errors.ts';
import { fileOf, type StoredFile } from '../json/file.ts';
import { parseStored } from '../json/parse.ts';
import { decodeKey, type EncodedKey, encodeGivenFolder, encodeGivenKey, type KeyOrPath } from '../key.ts';
import { DEFAULT_REVALIDATE_SECONDS, KiB, type ReadLimits } from '../limits.ts';
import { checkInteger, checkOptions } from '../options.ts';
import { queryOf } from '../query/parameters.ts';
import type { Findable, FindQuery } from '../query/types.ts';
import type { ArchiveInfo, LargeFile } from '../table/table.ts';
import {
  floorOf,
  LIST_OPTIONS,
  type ListOptions,
  MAX_LIST_LIMIT,
  type Member,
  type RangeOptions,
  storedKeyOf,
} from './folders.ts';
import { type ListPage, pageOfMembers } from './list-page.ts';
import type { Reader, ReaderContext } from './reader.ts';
import { countKeys, WALK_OPTIONS, Walk, type WalkOptions } from './walk.ts';

export interface ReadOptions {
  /** Seconds for which an answer may come from a version that has been replaced. Default 10. */
  revalidate?: number;
  /** The budget for pages, dictionaries and hot values. Default 32 MiB, or with `find` outside a Worker 256 MiB. */
  cacheBytes?: number;
  /** The largest value, or batch of values, to decode. Default 16 MiB in a Worker, 1 GiB elsewhere. */
  maxValueBytes?: number;
}

export const READ_OPTIONS = ['revalidate', 'cacheBytes', 'maxValueBytes'] as const;

export interface ListEntry<Value = unknown> {
  name: string;
  type: 'value' | 'folder';
  /** With the option `values`, unless this is a folder or is too large. */
  value?: Value;
  /** In place of a value that is over `maxValueBytes`. */
  tooLarge?: true;
}

/** An open archive, whose values are of the type `Stored`, and whose `find` fields are `Field`. Every call answers from one version of it. */
export interface Archive<Stored = unknown, Field extends string = string>
  extends Findable<Stored, Field>,
    AsyncDisposable {
  /** The parsed value, or undefined. A folder gives its "" member. */
  get<T = Stored>(key: KeyOrPath): Promise<T | undefined>;
  /** The stored JSON text as UTF-8, with every digit intact. */
  getBytes(key: KeyOrPath): Promise<Uint8Array | undefined>;
  /** A file that was packed with `--files`, or undefined if the key is absent. Any other value is an InputError. */
  getFile(key: KeyOrPath): Promise<StoredFile | undefined>;
  /** Whether `get` would find a value, without reading it. */
  has(key: KeyOrPath): Promise<boolean>;
  /** Values in the order of the keys. Neighbours share a read. */
  getMany<T = Stored>(keys: readonly KeyOrPath[]): Promise<(T | undefined)[]>;
  /** The last value in the key's folder at or before the key, or undefined. */
  floor<T = Stored>(key: KeyOrPath): Promise<{ key: string[]; value: T } | undefined>;
  /** A page of a folder's members. More follow until the cursor is null. */
  list<T = Stored>(
    folder?: KeyOrPath,
    options?: ListOptions,
  ): Promise<{ entries: ListEntry<T>[]; cursor: string | null }>;
  /** Every key at or below `folder` with its value, in key order. The options choose among those. */
  entries<T = Stored>(
    folder?: KeyOrPath,
    options?: WalkOptions,
  ): AsyncIterableIterator<{ key: string[]; value: T }>;
  /** The keys that `entries` would give. No value is fetched. */
  keys(folder?: KeyOrPath, options?: WalkOptions): AsyncIterableIterator<string[]>;
  /** How many keys `entries` would give. */
  count(folder?: KeyOrPath, range?: RangeOptions): Promise<number>;
  /** The records that best match some words. The archive must have been packed with `search`. */
  search<T = Stored>(query: string, options?: SearchOptions<Stored, Field>): Promise<SearchAnswer<T>>;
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

/** A page or a Worker that never calls `find` doesn't load it. */
let finding: typeof import('../query/find.ts') | undefined;

/** Opens the archive now, so that a missing or damaged one is reported here. `release` runs on close. */
export async function openWith(reader: Reader, release?: () => void): Promise<Archive> {
  const run = reader.run.bind(reader);
  const bytesAt = async (key: KeyOrPath): Promise<Uint8Array | undefined> => {
    const encoded = encodeGivenKey(key);
    const value = await run((table) => table.get(encoded));
    return typeof value === 'string' ? undefined : value.bytes;
  };
  const close = async (): Promise<void> => {
    release?.();
    await reader.close();
  };

  try {
    await reader.open();
  } catch (error) {
    await close();
    throw error;
  }
  return {
    async get<T>(key: KeyOrPath) {
      const bytes = await bytesAt(key);
      return bytes && parse<T>(bytes);
    },
    getBytes: async (key) => (await bytesAt(key))?.slice(),
    async getFile(key) {
      const encoded = encodeGivenKey(key);
      return run(async (table) => {
        const large = await table.largeFile(encoded);
        // One that is over the limit is refused below.
        if (large && large.size <= reader.context.limits.valueBytes) return wholeOf(large);
        const value = await table.get(encoded);
        return typeof value === 'string' ? undefined : fileOf(value.bytes, encoded);
      });
    },
    async has(key) {
      const encoded = encodeGivenKey(key);
      return (await run((table) => storedKeyOf(table, encoded))) !== undefined;
    },
    async getMany<T>(keys: readonly KeyOrPath[]) {
      if (!Array.isArray(keys)) throw new InputError('getMany takes an array of keys');
      const encoded = keys.map(encodeGivenKey);
      return (await run((table) => table.getMany(encoded))).map((bytes) => bytes && parse<T>(bytes));
    },
    async floor<T>(key: KeyOrPath) {
      const encoded = encodeGivenKey(key);
      const found = await run((table) => floorOf(table, encoded));
      return found && { key: decodeKey(found.key), value: parse<T>(found.value.bytes) };
    },
    async list<T>(...given: Asked<ListOptions>) {
      const [encoded, options] = folderAndOptions('list', given, LIST_OPTIONS);
      checkInteger('limit', options.limit, 1, MAX_LIST_LIMIT);
      const { items, cursor } = await run((table) => pageOfMembers(table, encoded, options));
      return { entries: items.map(listEntryOf<T>), cursor };
    },
    entries: <T>(...given: Asked<WalkOptions>) =>
      walkWith(reader, 'entries', given, async (walk) => ({
        key: decodeKey(walk.cursor.key),
        value: parse<T>(await walk.value()),
      })),
    keys: (...given) => walkWith(reader, 'keys', given, ({ cursor }) => decodeKey(cursor.key)),
    async count(...given) {
      // A page's own options may be passed as they are, for its total.
      const [encoded, range] = folderAndOptions<WalkOptions>('count', given, WALK_OPTIONS);
      return run((table) => countKeys(table, encoded, range));
    },
    async search<T>(query: string, options: SearchOptions = {}) {
      checkOptions('search', options, ['limit', 'offset', 'folder', 'filter', 'values']);
      if ('folder' in options && options.folder === undefined) throw undefinedFolder('search');
      // A page or a Worker that never searches doesn't load this.
      const { search } = await import('../derived/search/search.ts');
      const answer = await run((table) => search(table, query, options));
      const results = answer.results.map(({ value, ...result }) =>
        value ? { ...result, value: parse<T>(value) } : result,
      );
      return { ...answer, results };
    },
    async find(query: FindQuery = {}) {
      finding ??= await import('../query/find.ts');
      const { find } = finding;
      const { items, ...answer } = await run((table) => find(table, query));
      return { ...answer, items: items.map((item) => ({ ...item, value: parse(item.value) })) } as never;
    },
    queryOf: (parameters, fields) => queryOf(reader.info, parameters, fields),
    metadata: async <T>() => parseStored(await run((table) => table.metadata()), 'the metadata') as T,
    info: () => run((table) => structuredClone(table.info)),
    close,
    [Symbol.asyncDispose]: close,
  };
}

type Asked<Options> = [folder?: KeyOrPath, options?: Options];

function folderAndOptions<Options extends object>(
  method: string,
  given: Asked<Options>,
  known: readonly (keyof Options & string)[],
): [EncodedKey, Options] {
  if (given.length > 0 && given[0] === undefined) throw undefinedFolder(method);
  const [folder = [], options = {} as Options] = given;
  checkOptions(method, options, known);
  return [encodeGivenFolder(folder), options];
}

/** A folder often stands for one customer's records, so a missing value must not widen it to everyone's. */
function undefinedFolder(method: string): InputError {
  return new InputError(
    `the folder of ${method} is undefined; for the whole archive, pass []`,
    'invalid_key',
  );
}

async function* walkWith<Item extends object>(
  reader: Reader,
  method: string,
  given: Asked<WalkOptions>,
  itemOf: (walk: Walk) => Item | Promise<Item>,
): AsyncGenerator<Item> {
  const [encoded, options] = folderAndOptions(method, given, WALK_OPTIONS);
  // Until something is yielded a replacement means a fresh start. After that it is an error.
  const { table, walk, first } = await reader.run(async (table) => {
    const walk = new Walk(table, encoded, options);
    return { table, walk, first: (await walk.start()) ? await itemOf(walk) : undefined };
  });
  for (let item = first; item; ) {
    yield item;
    reader.checkOpen();
    try {
      item = (await walk.step()) ? await itemOf(walk) : undefined;
    } catch (error) {
      throw await reader.explain(error, table);
    }
  }
}

async function wholeOf(file: LargeFile): Promise<StoredFile> {
  const bytes = new Uint8Array(file.size);
  let at = 0;
  for await (const part of file.read(0, file.size)) {
    bytes.set(part, at);
    at += part.length;
  }
  return { type: file.type, bytes };
}

function listEntryOf<T>({ name, type, value }: ListPage<Member>['items'][number]): ListEntry<T> {
  if (value instanceof LimitError) return { name, type, tooLarge: true };
  return value ? { name, type, value: parse<T>(value) } : { name, type };
}

function parse<T>(bytes: Uint8Array): T {
  return parseStored(bytes, 'a value') as T;
}
