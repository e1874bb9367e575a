// All that the layers above see of one version of an archive. The other files in this folder are private.

import type { LimitError } from '../errors.ts';
import type { FindField } from '../format/column-settings.ts';
import type { CompressionMode } from '../format/layout.ts';
import type { Links, Shard } from '../format/links.ts';
import type { Manifest } from '../format/manifest.ts';
import type { SearchSettings } from '../format/search-settings.ts';
import type { EncodedKey, Key, KeyRange } from '../key.ts';
import type { ReadLimits } from '../limits.ts';
import type { Source, Tail } from '../sources/source.ts';

export interface Table {
  /** Where the bytes come from, and the tail that pins their version. */
  readonly source: Source;
  readonly tail: Tail;
  readonly info: ArchiveInfo;
  /** Starts the cache key of anything that is made from this version. */
  readonly id: string;
  /** The most reads that one key takes, once the archive is open. */
  readonly readsAKey: number;
  readonly manifest: Manifest | undefined;
  /** The same version, with its derived rows as keys like any other. */
  unhidden(): Table;
  /** The value at a key. A folder gives its "" member. `reserve` takes the place of the operation's own. */
  get(key: EncodedKey, reserve?: Reserve): Value | Promise<Value | Absence>;
  /** The same, but the value isn't cached, since the caller keeps another form of it. */
  read(key: EncodedKey, reserve?: Reserve): Promise<Value | Absence>;
  /** Each key's JSON text, or undefined. Values that lie near each other come in one read. */
  getMany(keys: readonly EncodedKey[]): Promise<(Uint8Array | undefined)[]>;
  /**
   * The JSON text of the first keys, as many as the budget allows and always one. Every key must have a value.
   * One that is over the limit gives its error.
   */
  getSome(keys: readonly EncodedKey[], budget: Budget): Promise<(Uint8Array | LimitError)[]>;
  /** The file at a key, if a dense archive keeps it in blocks. Only its leaf is read. */
  largeFile(key: EncodedKey): Promise<LargeFile | undefined>;
  /**
   * A cursor that stays inside `range`. It is on no key until it has been moved. It passes over derived rows, unless the whole
   * range lies in an index.
   */
  cursor(range?: KeyRange): Cursor;
  /** How many records sort before `probe`. Only for a dense archive that isn't linked. */
  rank?(probe: string): Promise<number>;
  /** The metadata's JSON text. */
  metadata(): Promise<Uint8Array>;
  dictionary(): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

/** An archive that has a manifest, and so isn't linked. */
export interface WholeTable extends Table {
  readonly manifest: Manifest;
  readonly cache: VersionCache;
  readonly limits: ReadLimits;
  /** Asks for memory in the operation's name. */
  reserve: Reserve;
  /** The records that have these numbers of records before them. Only for a dense archive. */
  recordsAt(ranks: readonly number[]): Promise<{ key: EncodedKey; json: Uint8Array }[]>;
}

/** What has been made from one version, by name. When the budget is spent, minor items go first. */
export interface VersionCache {
  /** The bytes that can be added without pushing out more than minor items. */
  room(): number;
  get<T extends Sized>(name: string): T | undefined;
  set(name: string, item: Sized): void;
  /** Requests that want the same item share one load. */
  load<T extends Sized>(name: string, load: () => Promise<T>, isMinor?: boolean): T | Promise<T>;
}

export interface Sized {
  byteLength: number;
}

/** A stored file that can be read in parts, whatever its size. */
export interface LargeFile {
  readonly type: string;
  readonly size: number;
  /** Hex digits that change with the type or the bytes. */
  readonly digest: string;
  /** Fetches the first of these bytes now, so that a fault shows before anything has been sent. */
  prepare(start: number, end: number): Promise<void>;
  /**
   * These bytes, in parts that have been checked. A part may be cached, so don't change it. Its memory may also be used
   * for the next part, so copy it if you need it for longer.
   */
  read(start: number, end: number): AsyncIterable<Uint8Array>;
}

/** Asks for memory for a large piece of work. If it returns a promise, that must be awaited first. */
export type Reserve = (bytes: number) => Promise<void> | undefined;

/** A linked archive. */
export interface ShardedTable extends Table {
  readonly links: Links;
  open(shard: Shard): Table | Promise<Table>;
}

export function isLinked(table: Table): table is ShardedTable {
  return table.tail.links !== undefined;
}

/** Steps through keys in order. Each move tells whether the cursor is now on a key. */
export interface Cursor {
  readonly key: EncodedKey;
  /** The bytes that the key's value takes in the archive. For one inside a leaf, that is its share of the leaf. */
  readonly storedBytes: number;
  /** The key's JSON text, if that lies inside the leaf. It is a view of the leaf: don't change it. */
  readonly inline: Uint8Array | undefined;
  /** How many times this cursor has gone to storage for pages. */
  readonly reads: number;
  /** Moves to the first key at or after `probe`, or to the first of its range. */
  seek(probe?: string): Promise<boolean>;
  /** Moves to the last key before `probe`, or to the last of its range. */
  seekBefore(probe?: string): Promise<boolean>;
  next(): boolean | Promise<boolean>;
  previous(): boolean | Promise<boolean>;
  /**
   * Makes `count` moves at once, without looking at the keys between, and gives how many it could make. If that is
   * fewer, it may be on any key.
   */
  skip(count: number, isBackward: boolean): Promise<number>;
  /** The key's JSON text. Up to `ahead` values that follow, in the direction of the last move, are fetched with it. */
  value(ahead?: number): Uint8Array | Promise<Uint8Array>;
}

export interface Value {
  /** The JSON text. It may be cached: don't change it. */
  bytes: Uint8Array;
  /** The HTTP app stores its ETag here, so that it hashes a hot value once. */
  etag?: string;
}

export type Absence = 'absent' | 'folder';

export interface Budget {
  bytes: number;
  reads: number;
}

export interface ArchiveInfo {
  mode: CompressionMode;
  /** How many records it has. An index's entries aren't counted. */
  keyCount: number;
  /** The archive's size in bytes. */
  size: number;
  /** The version that `pds upload` recorded or, without one, a tag that changes with the archive. */
  version: string;
  /** Whether it has the lookup section, with pages and checksums. */
  paged: boolean;
  /** Whether small values lie inside those pages. python-pds can't read such an archive. */
  dense: boolean;
  /** The size of all values as JSON text. Only a paged archive records it. */
  jsonBytes: number | null;
  /** Where the bytes go. These add up to `size`. Only a head has `dead`: about what updates have left unused. */
  sections: {
    metadata: number;
    dictionary: number;
    values: number;
    index: number;
    pages: number;
    dead?: number;
  };
  /** For a head, the number of its files. `size` includes them. */
  files?: number;
  /** For a linked archive, the number of its shards. */
  shards?: number;
  /** For an archive with search: its settings, how many records it has, and the size of its index as JSON text. */
  search?: SearchSettings & { filters: string[]; records: number; jsonBytes: number };
  /** For an archive with `locales`: its languages, the default first. */
  locales?: string[];
  /** For an archive with `find`: the fields that a query may use, and those of the point. */
  find?: { fields: FindField[]; point?: string[] };
  /** For an archive with indexes: the folder of each, its fields, and how many entries it has. */
  indexes?: { folder: Key; fields: string[]; pick?: string[]; entries: number }[];
}

export interface SectionShare {
  name: string;
  bytes: number;
  /** From 0 to 1. */
  share: number;
  percent: string;
}

/** The sections that an archive has, in file order, for a picture of where its bytes go. */
export function sectionShares({ sections, size }: ArchiveInfo): SectionShare[] {
  return Object.entries(sections)
    .filter(([, bytes]) => bytes > 0)
    .map(([name, bytes]) => ({
      name,
      bytes,
      share: bytes / size,
      percent: `${((100 * bytes) / size).toFixed(1)}%`,
    }));
}
