import { hasCode, StorageError } from '../../shared/errors.ts';
import { MiB } from '../../shared/limits.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Job } from '../job.ts';

export type Metadata = Record<string, string>;

export interface StoredObject {
  key: string;
  size: number;
  etag: string;
  metadata: Metadata;
}

/** Bytes that can be read by range, and that fail rather than change. */
export interface Content {
  size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** A write with a condition happens only if the object has this ETag, or without one, if there is no object. */
export interface Condition {
  etag: string | undefined;
}

/** The store says that it can't write conditionally. */
export class NoConditionsError extends StorageError {}

/** Whether an object was no longer the one that a read, a copy or a condition named. */
export function isConflict(error: unknown): boolean {
  return hasCode(error, 'archive_changed');
}

export function contentIn(bytes: Uint8Array): Content {
  return { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
}

/** What publishing needs of a store. Every write replaces its object atomically. */
export interface Bucket {
  /** Where the bucket really is, for people. */
  readonly place: string;
  readonly warnings: string[];
  source(key: string): Source;
  head(key: string): Promise<StoredObject | undefined>;
  /** `modified` is in milliseconds, by the store's clock. */
  list(prefix: string): Promise<{ key: string; modified: number }[]>;
  put(key: string, content: Content, metadata: Metadata, job: Job, condition?: Condition): Promise<void>;
  /** Fails if `from` is no longer that object. */
  copy(from: StoredObject, to: string, metadata: Metadata, job: Job, condition?: Condition): Promise<void>;
  delete(key: string): Promise<void>;
  close(): Promise<void>;
}

export const CONTENT_TYPE = 'application/octet-stream';

/** R2 wants all parts but the last equal, and at most 10,000 of them. */
export function partBytesFor(size: number): number {
  return Math.max(8, Math.ceil(size / 10_000 / MiB)) * MiB;
}

/** The object's bytes, for as long as it is still that object. */
export function storedContent(source: Source, { etag, size }: StoredObject): Content {
  return { size, read: (offset, length) => source.read(offset, length, { tag: etag, size }) };
}

export async function* partsOf(content: Content): AsyncGenerator<Uint8Array> {
  const partBytes = partBytesFor(content.size);
  for (let at = 0; at < content.size; at += partBytes)
    yield content.read(at, Math.min(partBytes, content.size - at));
}
