/// <reference lib="esnext.disposable" preserve="true" />
// The public Archive, which all three entries give.

import type { SearchAnswer, SearchOptions } from '../derived/search/types.ts';
import { InputError } from '../errors.ts';
import type { StoredFile } from '../json/file.ts';
import type { KeyOrPath } from '../key.ts';
import { DEFAULT_REVALIDATE_SECONDS, KiB, type ReadLimits } from '../limits.ts';
import { checkInteger } from '../options.ts';
import type { Findable } from '../query/types.ts';
import type { Where } from '../query/where-types.ts';
import type { ArchiveInfo } from '../table/table.ts';
import type { ListOptions, RangeOptions } from './folders.ts';
import type { ReaderContext } from './reader.ts';
import type { Joined } from './stored-type.ts';
import type { WalkOptions } from './walk.ts';

export interface ReadOptions {
  /** Seconds for which an answer may come from a version that has been replaced. Default 10. */
  revalidate?: number;
  /** The budget for pages, dictionaries and hot values. Default 32 MiB, or with `find` outside a Worker 256 MiB. */
  cacheBytes?: number;
  /** The largest value, or batch of values, to decode. Default 16 MiB in a Worker, 1 GiB elsewhere. */
  maxValueBytes?: number;
}

export interface LocaleOption {
  /** For an archive with `locales`: the language whose pages to give. Default: the first. */
  locale?: string;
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
// An archive only gives, so one with narrow types may pass as one with wide ones. TypeScript can't see that through `find`.
export interface Archive<
  // biome-ignore lint/suspicious/noTsIgnore: whether it is an error depends on the user's TypeScript
  /** @ts-ignore */
  out Stored = unknown,
  // biome-ignore lint/suspicious/noTsIgnore: as above
  /** @ts-ignore */
  out Field extends string = string,
  // biome-ignore lint/suspicious/noTsIgnore: as above
  /** @ts-ignore */
  out References = Record<never, never>,
> extends Findable<Stored, Field, References>,
    AsyncDisposable {
  /** The parsed value, or undefined. A folder gives its "" member. */
  get<const With extends keyof References>(
    key: KeyOrPath,
    options: { with: readonly With[] },
  ): Promise<Joined<Stored, References, With> | undefined>;
  get<T = Stored>(key: KeyOrPath): Promise<NoInfer<T> | undefined>;
  /** The stored JSON text as UTF-8, with every digit intact. */
  getBytes(key: KeyOrPath): Promise<Uint8Array | undefined>;
  /** A file that was packed with `--files`, or undefined if the key is absent. Any other value is an InputError. */
  getFile(key: KeyOrPath): Promise<StoredFile | undefined>;
  /** Answers a request for an image or a linked file that the archive holds for its pages. */
  serveFile(request: Request): Promise<Response>;
  /** Whether `get` would find a value, without reading it. */
  has(key: KeyOrPath): Promise<boolean>;
  /** Values in the order of the keys. Neighbours share a read. */
  getMany<const With extends keyof References>(
    keys: readonly KeyOrPath[],
    options: { with: readonly With[] },
  ): Promise<(Joined<Stored, References, With> | undefined)[]>;
  getMany<T = Stored>(keys: readonly KeyOrPath[]): Promise<(NoInfer<T> | undefined)[]>;
  /** The last value in the key's folder at or before the key, or undefined. */
  floor<T = Stored>(key: KeyOrPath): Promise<{ key: string[]; value: NoInfer<T> } | undefined>;
  /** A page of a folder's members. More follow until the cursor is null. */
  list<T = Stored>(
    folder?: KeyOrPath,
    options?: ListOptions,
  ): Promise<{ entries: ListEntry<NoInfer<T>>[]; cursor: string | null }>;
  /** Every key at or below `folder` with its value, in key order. The options choose among those. */
  entries<T = Stored>(
    folder?: KeyOrPath,
    options?: WalkOptions,
  ): AsyncIterableIterator<{ key: string[]; value: NoInfer<T> }>;
  /** The keys that `entries` would give. No value is fetched. */
  keys(folder?: KeyOrPath, options?: WalkOptions): AsyncIterableIterator<string[]>;
  /** How many keys `entries` would give. */
  count(folder?: KeyOrPath, range?: RangeOptions): Promise<number>;
  /** The records that best match some words. The archive must have been packed with `search`. */
  search<T = Stored>(
    query: string,
    options?: SearchOptions<Where<Stored, Field>>,
  ): Promise<SearchAnswer<NoInfer<T>>>;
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
