import { dataViewOf } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';

const PRIME1 = 0x9e3779b1 | 0;
const PRIME2 = 0x85ebca77 | 0;
const PRIME3 = 0xc2b2ae3d | 0;
const PRIME4 = 0x27d4eb2f;
const PRIME5 = 0x165667b1;

/** Making a DataView costs as much as hashing this many bytes without one. */
const VIEW_BYTES = 256;

const wordAt = (bytes: Uint8Array, view: DataView | undefined, at: number): number =>
  view
    ? view.getInt32(at, true)
    : bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/**
 * XXH32. Unlike CRC-32 it needs no table, which a new isolate would have to build.
 */
export function checksum(bytes: Uint8Array, seed = 0): number {
  return checksumOf(bytes, bytes.length > VIEW_BYTES ? dataViewOf(bytes) : undefined, 0, bytes.length, seed);
}

/** The same for a part of `bytes`. It is quicker with a view of them all. */
export function checksumOf(
  bytes: Uint8Array,
  view: DataView | undefined,
  start: number,
  end: number,
  seed = 0,
): number {
  const { imul } = Math;
  let at = start;
  let hash = (seed + PRIME5) | 0;
  if (end - start >= 16) {
    let a = (seed + PRIME1 + PRIME2) | 0;
    let b = (seed + PRIME2) | 0;
    let c = seed | 0;
    let d = (seed - PRIME1) | 0;
    for (; at + 16 <= end; at += 16) {
      a = (a + imul(wordAt(bytes, view, at), PRIME2)) | 0;
      b = (b + imul(wordAt(bytes, view, at + 4), PRIME2)) | 0;
      c = (c + imul(wordAt(bytes, view, at + 8), PRIME2)) | 0;
      d = (d + imul(wordAt(bytes, view, at + 12), PRIME2)) | 0;
      a = imul((a << 13) | (a >>> 19), PRIME1);
      b = imul((b << 13) | (b >>> 19), PRIME1);
      c = imul((c << 13) | (c >>> 19), PRIME1);
      d = imul((d << 13) | (d >>> 19), PRIME1);
    }
    hash = (rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)) | 0;
  }
  hash = (hash + end - start) | 0;
  for (; at + 4 <= end; at += 4)
    hash = imul(rotate(hash + imul(wordAt(bytes, view, at), PRIME3), 17), PRIME4);
  for (; at < end; at++) hash = imul(rotate(hash + imul(bytes[at], PRIME5), 11), PRIME1);
  hash = imul(hash ^ (hash >>> 15), PRIME2);
  hash = imul(hash ^ (hash >>> 13), PRIME3);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** An archive without pages has no checksums, so there `expected` is undefined. */
export function matches(bytes: Uint8Array, expected: number | undefined): boolean {
  return expected === undefined || checksum(bytes) === expected;
}

export function damaged(what: string): CorruptArchiveError {
  return new CorruptArchiveError(`${what} is damaged: its checksum doesn't match`);
}
