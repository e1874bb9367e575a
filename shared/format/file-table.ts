// A dense archive keeps a large stored file as its own bytes, in blocks that lie end to end. A table in its leaf describes
// it. Numbers are varints.
//
//   JSON bytes │ size │ 1 for text, or 0 │ 8 bytes digest │ type's length │ type │ for each block: length │ u32 checksum
//
// A block holds 256 KiB of the file, or the rest of it. It is a zstd frame, unless its length is that of those bytes.
import { ByteWriter, byteString, toUtf8, VarintReader } from '../bytes.ts';
import { CorruptArchiveError, type Label, textOf } from '../errors.ts';
import { isMediaType } from '../json/file.ts';
import { KiB } from '../limits.ts';
import { type Codec, decodeFrame, firstFrame } from '../zstd/codec.ts';
import type { Extent } from './layout.ts';

export const FILE_BLOCK_BYTES = 256 * KiB;
export const FILE_DIGEST_BYTES = 8;
const MAX_TYPE_BYTES = 1024;

export interface FileTable {
  /** The length of the value that `get` gives for it. */
  jsonBytes: number;
  size: number;
  /** Whether that value has `text`, and not `base64`. */
  isText: boolean;
  /** The start of the SHA-256 of that value. */
  digest: Uint8Array;
  type: string;
  /** Their offsets count from the first one's. */
  blocks: Extent[];
}

export function fitsFileTable(type: string): boolean {
  return type.length <= MAX_TYPE_BYTES;
}

export function encodeFileTable({ jsonBytes, size, isText, digest, type, blocks }: FileTable): Uint8Array {
  const writer = new ByteWriter();
  for (const number of [jsonBytes, size, Number(isText)]) writer.varint(number);
  writer.bytes(digest);
  writer.varint(type.length);
  writer.bytes(toUtf8(type));
  for (const { length, checksum = 0 } of blocks) {
    writer.varint(length);
    writer.uint32(checksum);
  }
  return writer.view();
}

/** `storedBytes` is the length that the file's entry gives. */
export function decodeFileTable(bytes: Uint8Array, storedBytes: number, what: Label): FileTable {
  const reader = new VarintReader(bytes);
  const [jsonBytes, size, isText] = [reader.next(), reader.next(), reader.next() === 1];
  const digest = reader.take(FILE_DIGEST_BYTES);
  const type = byteString(reader.take(reader.next()), 0, MAX_TYPE_BYTES);
  const blocks: Extent[] = [];
  let offset = 0;
  while (reader.at < bytes.length) {
    blocks.push({ offset, length: reader.next(), checksum: reader.uint32() });
    offset += blocks[blocks.length - 1].length;
  }
  const isSound =
    isMediaType(type) &&
    size < jsonBytes &&
    offset === storedBytes &&
    blocks.length === Math.ceil(size / FILE_BLOCK_BYTES) &&
    blocks.every(({ length }) => length > 0 && length <= FILE_BLOCK_BYTES);
  if (isSound) return { jsonBytes, size, isText, digest, type, blocks };
  throw new CorruptArchiveError(`${textOf(what)} has a table of blocks that doesn't add up`);
}

/** The file's bytes in the block at `position`, whose stored bytes have been checked. */
export function decodeFileBlock(
  codec: Codec,
  { size }: FileTable,
  position: number,
  stored: Uint8Array,
  what: Label,
): Uint8Array {
  const length = Math.min(FILE_BLOCK_BYTES, size - position * FILE_BLOCK_BYTES);
  if (stored.length === length) return stored;
  const frame = firstFrame(stored, what);
  if (frame.size !== length) throw new CorruptArchiveError(`${textOf(what)} has a block of the wrong size`);
  return decodeFrame(codec, frame, what);
}
