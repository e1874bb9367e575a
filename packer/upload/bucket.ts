import { InputError } from '../../shared/errors.ts';
import { MiB } from '../../shared/limits.ts';
import type { Source } from '../../shared/sources/source.ts';
import type { Job } from '../job.ts';
import { accountFor, R2_KEYS_ADVICE } from './account.ts';
import { type BucketOptions, formatTarget, parseTarget, type Target } from './target.ts';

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

/** What publishing needs of a store. Every write replaces its object atomically. */
export interface Bucket {
  /** Where the bucket really is, for people. */
  readonly place: string;
  readonly warnings: string[];
  source(key: string): Source;
  head(key: string): Promise<StoredObject | undefined>;
  list(prefix: string): Promise<string[]>;
  put(key: string, content: Content, metadata: Metadata, job: Job): Promise<void>;
  /** Fails if `from` is no longer that object. */
  copy(from: StoredObject, to: string, metadata: Metadata, job: Job): Promise<void>;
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

/** The AWS SDK and wrangler are slow to load, so each is loaded only here, when it is needed. */
async function openBucket(target: Target, options: BucketOptions): Promise<Bucket> {
  if (options.local) return (await import('./local-bucket.ts')).openLocalBucket(target, options.local);
  const account = await accountFor(target, options);
  if (!account) {
    throw new InputError(
      `${formatTarget(target, target.key)} needs S3 keys: ${R2_KEYS_ADVICE}; or pass --local for the bucket of wrangler dev`,
    );
  }
  return new (await import('./s3-bucket.ts')).S3Bucket(target, account);
}

export async function withBucket<T>(
  target: Target,
  options: BucketOptions,
  work: (bucket: Bucket) => Promise<T>,
): Promise<T> {
  const bucket = await openBucket(target, options);
  try {
    return await work(bucket);
  } finally {
    await bucket.close();
  }
}

/** A source for one object, which closes the bucket with itself. */
export async function bucketSource(url: string, options: BucketOptions): Promise<Source> {
  const target = parseTarget(url, options);
  const bucket = await openBucket(target, options);
  return {
    ...bucket.source(target.key),
    name: formatTarget(target, target.key),
    close: () => bucket.close(),
  };
}
