// The bytes of an object that is to be written.
import { createHash } from 'node:crypto';
import { MiB } from '../../shared/limits.ts';
import { VERSION_LENGTH } from '../../shared/sources/object-names.ts';
import type { Pin, Source } from '../../shared/sources/source.ts';
import type { Job } from '../job.ts';

export const CONTENT_TYPE = 'application/octet-stream';

/** Bytes that can be read by range, and that fail rather than change. */
export interface Content {
  size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
  /** A synced file of our own that holds these bytes, and never changes. A store on disk may link to it. */
  path?: string;
}

export function contentIn(bytes: Uint8Array): Content {
  return { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
}

/** An object's bytes, for as long as it is still that object. */
export function storedContent(source: Source, { etag, size }: { etag: string; size: number }): Content {
  const pin: Pin = { tag: etag, size };
  return { size, read: (offset, length) => source.read(offset, length, pin) };
}

/** R2 wants all parts but the last equal, and at most 10,000 of them. */
export function partBytesFor(size: number): number {
  return Math.max(8, Math.ceil(size / 10_000 / MiB)) * MiB;
}

export async function* partsOf(content: Content): AsyncGenerator<Uint8Array> {
  const partBytes = partBytesFor(content.size);
  for (let at = 0; at < content.size; at += partBytes)
    yield content.read(at, Math.min(partBytes, content.size - at));
}

/** The start of the SHA-256, which names a version or a file. */
export async function hashOf(content: Content, job?: Job): Promise<string> {
  const hash = createHash('sha256');
  for await (const part of partsOf(content)) {
    hash.update(part);
    await job?.advance(0);
  }
  return hash.digest('hex').slice(0, VERSION_LENGTH);
}
