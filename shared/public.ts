// What all three entry points export.

export type { SearchAnswer, SearchOptions, SearchResult, SnippetPart } from './derived/search/types.ts';
export {
  ArchiveNotFoundError,
  CorruptArchiveError,
  type ErrorCode,
  InputError,
  KeyNotFoundError,
  LimitError,
  PdsError,
  StorageError,
} from './errors.ts';
export type { CompressionMode } from './format/layout.ts';
export type { Key, KeyOrPath } from './key.ts';
export { foldKey, ipKey, keyOfPath, numberKey } from './key-helpers.ts';
export type { Heading, Image, PageNode } from './pages/tree.ts';
export type { FacetCount, FindAnswer, FindItem, FindQuery } from './query/types.ts';
export type { Where } from './query/where-types.ts';
export type { Archive, ListEntry, ReadOptions } from './reader/archive.ts';
export type { ListOptions, RangeOptions } from './reader/folders.ts';
export type { WalkOptions } from './reader/walk.ts';
export type { ArchiveBytes } from './sources/bytes.ts';
export type { ArchiveInfo } from './table/table.ts';
