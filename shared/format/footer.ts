// The footer closes the lookup section, just before the file's trailing u32 K.
//
//    0 u64 key count        32 u32 M                   48 u32 root length     60 8 bytes index digest
//    8 u64 JSON bytes       36 i32 D                   52 u32 root checksum
//   16 u64 index offset     40 u32 metadata checksum   56 u32 height
//   24 u64 lookup offset    44 u32 dictionary checksum
//
//   68 u32 footer length │ 72 u32 version │ 76 u32 checksum of the bytes before it │ 80 "PDSPAGES"
//
// Version 2 ends a dense archive. That has no index, so both offsets are that of its pages, the digest's place holds a u32
// of the inline limit, and K is ff ff ff ff, which no reader of the index can follow.
//
// Every version ends with that last row, so a damaged footer is never taken for a newer one.
import { byteString, concat, dataViewOf, getUint64, toUtf8 } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { checksum, damaged } from './checksum.ts';
import { uint32 } from './layout.ts';

/** A reader's first read. The writer keeps the root, the footer and K inside it. */
export const TAIL_BYTES = 32 * 1024;
export const FOOTER_BYTES = 88;
export const LOOKUP_VERSION = 1;
export const DENSE_VERSION = 2;
export const NO_INDEX = 0xffffffff;
export const LOOKUP_HEADER_BYTES = 8;
export const INDEX_DIGEST_BYTES = 8;

const SKIPPABLE_FRAME = 0x184d2a5d;
const MAGIC = 'PDSPAGES';
const TRAILER_BYTES = 20;
export const MAX_HEIGHT = 32;

export interface Footer {
  keyCount: number;
  /** The length of every key's JSON text, added up. */
  jsonBytes: number;
  indexOffset: number;
  lookupOffset: number;
  metadataLength: number;
  modeMark: number;
  metadataChecksum: number;
  dictionaryChecksum: number;
  rootLength: number;
  rootChecksum: number;
  /** The levels of pages below the root: 0 when the root holds the keys. */
  height: number;
  /** The start of the SHA-256 of the index frame, which only `verify` reads. */
  indexDigest: Uint8Array;
  /** Only a dense archive has this: the longest value that its writers put inside a leaf. */
  inlineBytes?: number;
}

/** The zstd skippable-frame header that hides `length` bytes of pages and footer from other readers. */
export function encodeLookupHeader(length: number): Uint8Array {
  return concat([uint32(SKIPPABLE_FRAME), uint32(length)]);
}

export function encodeFooter(footer: Footer): Uint8Array {
  const wide = [footer.keyCount, footer.jsonBytes, footer.indexOffset, footer.lookupOffset];
  const words = [
    ...wide.flatMap((value) => [value % 2 ** 32, Math.floor(value / 2 ** 32)]),
    footer.metadataLength,
    footer.modeMark,
    footer.metadataChecksum,
    footer.dictionaryChecksum,
    footer.rootLength,
    footer.rootChecksum,
    footer.height,
  ];
  const body = concat([
    ...words.map(uint32),
    ...(footer.inlineBytes === undefined ? [footer.indexDigest] : [uint32(footer.inlineBytes), uint32(0)]),
    uint32(FOOTER_BYTES),
    uint32(footer.inlineBytes === undefined ? LOOKUP_VERSION : DENSE_VERSION),
  ]);
  return concat([body, uint32(checksum(body)), toUtf8(MAGIC)]);
}

/**
 * Reads the footer from the last bytes of an archive of `size` bytes. Gives undefined when there is
 * none, and the version alone when it is one that this reader doesn't know.
 */
export function decodeFooter(tail: Uint8Array, size: number): Footer | number | undefined {
  const end = tail.length - 4;
  if (end < TRAILER_BYTES || byteString(tail, end - MAGIC.length, end) !== MAGIC) return undefined;
  const view = dataViewOf(tail);
  const length = view.getUint32(end - 20, true);
  const start = end - length;
  if (length < TRAILER_BYTES || start < 0) throw damaged('the footer');
  if (checksum(tail.subarray(start, end - 12)) !== view.getUint32(end - 12, true))
    throw damaged('the footer');
  const version = view.getUint32(end - 16, true);
  const isDense = version === DENSE_VERSION;
  if (version !== LOOKUP_VERSION && !isDense) return version;
  if (length !== FOOTER_BYTES) throw new CorruptArchiveError(`the footer is ${length} bytes long`);

  const footer: Footer = {
    keyCount: getUint64(view, start),
    jsonBytes: getUint64(view, start + 8),
    indexOffset: getUint64(view, start + 16),
    lookupOffset: getUint64(view, start + 24),
    metadataLength: view.getUint32(start + 32, true),
    modeMark: view.getInt32(start + 36, true),
    metadataChecksum: view.getUint32(start + 40, true),
    dictionaryChecksum: view.getUint32(start + 44, true),
    rootLength: view.getUint32(start + 48, true),
    rootChecksum: view.getUint32(start + 52, true),
    height: view.getUint32(start + 56, true),
    indexDigest: tail.subarray(start + 60, start + 60 + INDEX_DIGEST_BYTES),
    ...(isDense && { inlineBytes: view.getUint32(start + 60, true) }),
  };
  if (view.getUint32(end, true) !== (isDense ? NO_INDEX : size - 4 - footer.indexOffset)) {
    throw new CorruptArchiveError(
      "the trailing length doesn't agree with the footer: it is damaged, or bytes were added or lost",
    );
  }
  const rootOffset = size - 4 - FOOTER_BYTES - footer.rootLength;
  if (
    8 + footer.metadataLength + Math.max(footer.modeMark, 0) > footer.indexOffset ||
    footer.indexOffset > footer.lookupOffset ||
    footer.lookupOffset + (isDense ? 0 : LOOKUP_HEADER_BYTES) > rootOffset ||
    footer.rootLength > start ||
    footer.height > MAX_HEIGHT
  ) {
    throw new CorruptArchiveError('the footer describes sections that overlap');
  }
  return footer;
}
