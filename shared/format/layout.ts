// The layout shared with python-pds. Integers are little-endian; docs/format.md is the specification.
//
//   u32 M │ metadata │ i32 D │ dictionary │ (u64 V │ value)… │ index frame │ lookup section │ u32 K
//                                                            └────────── K bytes ───────────┘
import { concat, dataViewOf } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';

export const MODES = ['zstd_dict', 'zstd_no_dict', 'none'] as const;
export type CompressionMode = (typeof MODES)[number];

/** The u64 before each value. */
export const LENGTH_PREFIX = 8;
/** A header with `{}` for metadata, and K. */
export const SMALLEST_ARCHIVE = 14;

/** A run of bytes in the archive. */
export interface Extent {
  offset: number;
  length: number;
  checksum?: number;
}

export interface Header {
  mode: CompressionMode;
  metadata: Extent;
  /** Empty unless the mode is `zstd_dict`. */
  dictionary: Extent;
  valuesOffset: number;
}

/** D: the dictionary's length, or a negative mark for a mode without one. */
export function modeMark(mode: CompressionMode, dictionaryLength: number): number {
  return { zstd_dict: dictionaryLength, zstd_no_dict: -1, none: -2 }[mode];
}

export function headerFrom(metadataLength: number, mark: number): Header {
  if (mark === 0 || mark < -2) throw new CorruptArchiveError(`the dictionary length ${mark} names no mode`);
  const dictionary = { offset: 8 + metadataLength, length: Math.max(mark, 0) };
  return {
    mode: mark > 0 ? 'zstd_dict' : mark === -1 ? 'zstd_no_dict' : 'none',
    metadata: { offset: 4, length: metadataLength },
    dictionary,
    valuesOffset: dictionary.offset + dictionary.length,
  };
}

export function encodeHeader(
  mode: CompressionMode,
  metadata: Uint8Array,
  dictionary: Uint8Array,
): Uint8Array {
  return concat([uint32(metadata.length), metadata, uint32(modeMark(mode, dictionary.length)), dictionary]);
}

export function uint32(value: number): Uint8Array {
  const bytes = new Uint8Array(4);
  dataViewOf(bytes).setUint32(0, value, true);
  return bytes;
}
