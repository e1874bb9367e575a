// Gives the public Archive over a reader.

import type { SearchOptions } from '../derived/search/types.ts';
import { InputError, LimitError } from '../errors.ts';
import { fileOf, type StoredFile } from '../json/file.ts';
import { parseStored } from '../json/parse.ts';
import { decodeKey, type EncodedKey, type KeyOrPath } from '../key.ts';
import { checkInteger, checkOptions, isPlainObject } from '../options.ts';
import { fileResponse } from '../pages/serve-file.ts';
import type { FindQuery } from '../query/types.ts';
import type { LargeFile } from '../table/table.ts';
import type { Archive, ListEntry, LocaleOption } from './archive.ts';
import {
  floorOf,
  LIST_OPTIONS,
  type ListOptions,
  MAX_LIST_LIMIT,
  type Member,
  storedKeyOf,
} from './folders.ts';
import { joinerFor, type ReferenceOpeners } from './join.ts';
import { type ListPage, pageOfMembers } from './list-page.ts';
import { LocaleView } from './locale.ts';
import { queryCode } from './query-code.ts';
import type { Reader } from './reader.ts';
import { countKeys, WALK_OPTIONS, Walk, type WalkOptions } from './walk.ts';

export interface Opening extends LocaleOption {
  /** Whether another archive's locale is asked for, which this one needn't have. */
  isLocaleOptional?: boolean;
  references?: ReferenceOpeners;
  /** It runs on close. */
  release?(): void;
}

/** Opens the archive now, so that a missing or damaged one is reported here. */
export async function openWith(
  reader: Reader,
  { locale, isLocaleOptional, references = [], release }: Opening = {},
): Promise<Archive> {
  const run = reader.run.bind(reader);
  const bytesAt = async (key: KeyOrPath): Promise<Uint8Array | undefined> => {
    const encoded = view.key(key);
    const value = await run((table) => table.get(encoded));
    return typeof value === 'string' ? undefined : value.bytes;
  };
  const close = async (): Promise<void> => {
    release?.();
    await reader.close();
  };

  let view: LocaleView;
  try {
    await reader.open();
    view = new LocaleView(
      reader.info,
      isLocaleOptional && !reader.info.locales?.includes(String(locale)) ? undefined : locale,
    );
  } catch (error) {
    await close();
    throw error;
  }
  /** The second argument of `get` may be an array's index, where that is given to `map`. */
  const joinerOf = (method: string, options: unknown): ReturnType<typeof joinerFor> | undefined => {
    if (typeof options !== 'object') return undefined;
    checkOptions(method, options as { with?: unknown }, ['with']);
    return 'with' in (options as object)
      ? joinerFor((options as { with: unknown }).with, references, view.locale)
      : undefined;
  };
  const keyAt = (key: EncodedKey): string[] => view.shown(decodeKey(key));

  return {
    async get<T>(key: KeyOrPath, options?: unknown) {
      const join = joinerOf('get', options);
      const bytes = await bytesAt(key);
      return bytes && (join ? (await join([parse<T>(bytes)]))[0] : parse<T>(bytes));
    },
    serveFile: (request) => run((table) => fileResponse(table, request)),
    getBytes: async (key) => (await bytesAt(key))?.slice(),
    async getFile(key) {
      const encoded = view.key(key);
      return run(async (table) => {
        const large = await table.largeFile(encoded);
        // One that is over the limit is refused below.
        if (large && large.size <= reader.context.limits.valueBytes) return wholeOf(large);
        const value = await table.get(encoded);
        return typeof value === 'string' ? undefined : fileOf(value.bytes, encoded);
      });
    },
    async has(key) {
      const encoded = view.key(key);
      return (await run((table) => storedKeyOf(table, encoded))) !== undefined;
    },
    async getMany<T>(keys: readonly KeyOrPath[], options?: unknown) {
      const join = joinerOf('getMany', options);
      if (!Array.isArray(keys)) throw new InputError('getMany takes an array of keys');
      const encoded = keys.map((key) => view.key(key));
      const values = (await run((table) => table.getMany(encoded))).map((bytes) => bytes && parse<T>(bytes));
      return join ? join(values) : values;
    },
    async floor<T>(key: KeyOrPath) {
      const encoded = view.key(key);
      const found = await run((table) => floorOf(table, encoded));
      return found && { key: keyAt(found.key), value: parse<T>(found.value.bytes) };
    },
    async list<T>(...given: Asked<ListOptions>) {
      const [encoded, options] = folderAndOptions(view, 'list', given, LIST_OPTIONS);
      checkInteger('limit', options.limit, 1, MAX_LIST_LIMIT);
      const { items, cursor } = await run((table) => pageOfMembers(table, encoded, options));
      return { entries: items.map(listEntryOf<T>), cursor };
    },
    entries: <T>(...given: Asked<WalkOptions>) =>
      walkWith<{ key: string[]; value: T }>(reader, view, 'entries', given, (walk) => {
        const entryOf = (json: Uint8Array): { key: string[]; value: T } => ({
          key: keyAt(walk.cursor.key),
          value: parse<T>(json),
        });
        const json = walk.value();
        return json instanceof Promise ? json.then(entryOf) : entryOf(json);
      }),
    keys: (...given) => walkWith(reader, view, 'keys', given, ({ cursor }) => keyAt(cursor.key)),
    async count(...given) {
      // A page's own options may be passed as they are, for its total.
      const [encoded, range] = folderAndOptions<WalkOptions>(view, 'count', given, WALK_OPTIONS);
      return run((table) => countKeys(table, encoded, range));
    },
    async search<T>(query: string, options: SearchOptions = {}) {
      checkOptions('search', options, ['limit', 'offset', 'folder', 'filter', 'match', 'values']);
      if ('folder' in options && options.folder === undefined) throw undefinedFolder('search');
      if ('filter' in options && options.filter === undefined)
        throw new InputError('the filter of search is undefined; for all records, pass {}');
      const { search } = await queryCode('search')();
      const answer = await run((table) => search(table, query, view.inFolder(options)));
      const results = answer.results.map(({ value, ...result }) => ({
        ...result,
        key: view.shown(result.key),
        ...(value && { value: parse<T>(value) }),
      }));
      return { ...answer, results };
    },
    async find(given: FindQuery & { with?: unknown } = {}) {
      const [{ find }, { with: fields = [], ...query }] = [await queryCode('find')(), { ...given }];
      const join = joinerFor(fields, references, view.locale);
      const { items, ...answer } = await run((table) =>
        find(table, isPlainObject(given) ? view.inFolder(query) : given),
      );
      const values = await join(items.map(({ value }) => parse(value)));
      return {
        ...answer,
        items: items.map((item, i) => ({ ...item, key: view.shown(item.key), value: values[i] })),
      } as never;
    },
    queryOf: (parameters, fields) => queryCode('queryOf')(reader.info, parameters, fields),
    metadata: async <T>() => parseStored(await run((table) => table.metadata()), 'the metadata') as T,
    info: () => run((table) => structuredClone(table.info)),
    close,
    [Symbol.asyncDispose]: close,
  };
}

type Asked<Options> = [folder?: KeyOrPath, options?: Options];

function folderAndOptions<Options extends object>(
  view: LocaleView,
  method: string,
  given: Asked<Options>,
  known: readonly (keyof Options & string)[],
): [EncodedKey, Options] {
  if (given.length > 0 && given[0] === undefined) throw undefinedFolder(method);
  const [folder = [], options = {} as Options] = given;
  checkOptions(method, options, known);
  return [view.folder(folder), options];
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
  view: LocaleView,
  method: string,
  given: Asked<WalkOptions>,
  itemOf: (walk: Walk) => Item | Promise<Item>,
): AsyncGenerator<Item> {
  const [encoded, options] = folderAndOptions(view, method, given, WALK_OPTIONS);
  // Until something is yielded a replacement means a fresh start. After that it is an error.
  const { table, walk, first } = await reader.run(async (table) => {
    const walk = new Walk(table, encoded, options);
    return { table, walk, first: (await walk.start()) ? await itemOf(walk) : undefined };
  });
  for (let item: Item | undefined = first; item; ) {
    yield item;
    reader.checkOpen();
    try {
      const more = walk.step();
      const next = more === true || (await more) ? itemOf(walk) : undefined;
      item = next instanceof Promise ? await next : next;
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
