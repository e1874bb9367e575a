// The one interface to a place that holds objects: a folder, an S3 or R2 bucket, or the bucket of `wrangler dev`.
// A store knows nothing of archives. test/stores/contract.test.ts holds every store to what this file says.
import { CorruptArchiveError, DeniedError, hasCode, StorageError } from '../../shared/errors.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Job } from '../job.ts';
import type { Content } from './content.ts';

export type Metadata = Record<string, string>;

export interface ListedObject {
  key: string;
  size: number;
  /** When it was written, in milliseconds by the store's clock. */
  modified: number;
}

export interface StoredObject extends ListedObject {
  /** It may come back when the same bytes do. */
  etag: string;
  metadata: Metadata;
}

export interface PutOptions {
  /** A copy without a condition may also keep its source's other names, as on SeaweedFS. */
  metadata?: Metadata;
  /**
   * Write only if the key still holds this object or, for `null`, holds none. Otherwise it is a conflict. If the object
   * has been deleted, MinIO writes all the same.
   */
  replaces?: StoredObject | null;
  /**
   * Lets a write that has a condition go in parts. Not every store heeds the condition then, so try it on a probe first.
   * Without this, such a write is one request.
   */
  inParts?: boolean;
  /** Send the request that replaces the object only once. Otherwise a store may send it again if its answer is lost. */
  once?: boolean;
  /** Counts the bytes, and can abort the write. */
  job?: Job;
}

/** Every write replaces its object atomically. */
export interface Store {
  /** Where the store really is, for people. */
  readonly place: string;
  readonly warnings: string[];
  /** A store that lacks one of these ignores `metadata`, refuses `list`, or ignores `replaces`. */
  readonly has: { metadata: boolean; listing: boolean; conditions: boolean };
  /** Only where `inParts` matters: a write over `part` bytes is better in parts, and one over `request` must be. */
  readonly sizes?: { part: number; request: number };
  source(key: string): Source;
  head(key: string): Promise<StoredObject | undefined>;
  /** The objects whose keys start with `prefix`, and have no slash after it. */
  list(prefix: string): Promise<ListedObject[]>;
  put(key: string, content: Content, options?: PutOptions): Promise<void>;
  /** It is a conflict if `from` is no longer that object. */
  copy(from: StoredObject, to: string, options?: PutOptions): Promise<void>;
  /** An absent object is no error. */
  delete(key: string): Promise<void>;
  close(): Promise<void>;
}

/** One key in a store. */
export interface Location {
  store: Store;
  key: string;
  /** The URL or the path, for messages. */
  name: string;
}

export interface LockingStore extends Store {
  /**
   * Runs `work` while no other process holds the lock on `key`. If `work` stalls and loses the lock, each write
   * through `locked` is a conflict.
   */
  withLock<T>(key: string, work: (locked: LockingStore) => Promise<T>): Promise<T>;
  /** Sets an object's time to now. It is a conflict if there is none. */
  touch(key: string): Promise<void>;
}

export interface DiskLocation extends Location {
  store: LockingStore;
}

/** A write that was sent `once` got no clear answer. It may have landed, or may yet land. */
export class UnansweredError extends StorageError {}

/** The store says that it can't write conditionally. */
export class NoConditionsError extends StorageError {}

/** Whether an object was no longer the one that a read, a copy or a condition named. */
export function isConflict(error: unknown): boolean {
  return hasCode(error, 'archive_changed');
}

/** Unlike the ETag alone, this tells two writes of the same bytes apart, if their metadata differs. */
export function isSameObject(a: StoredObject | undefined, b: StoredObject | undefined): boolean {
  const metadataOf = (object?: StoredObject): string => `${Object.entries(object?.metadata ?? {}).sort()}`;
  return a?.etag === b?.etag && metadataOf(a) === metadataOf(b);
}

/** For `catch`, where being denied is as good as finding nothing. */
export function ifDenied(error: unknown): undefined {
  if (error instanceof DeniedError) return undefined;
  throw error;
}

/** For `catch`, where another writer's change leaves nothing to do. */
export function ifConflict(error: unknown): undefined {
  if (isConflict(error)) return undefined;
  throw error;
}

/** For `catch`, where a damaged object tells nothing, and the caller has a safe course for that. */
export function ifDamaged(error: unknown): undefined {
  if (error instanceof CorruptArchiveError) return undefined;
  throw error;
}
