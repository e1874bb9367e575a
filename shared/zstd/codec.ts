import { dataViewOf, getUint64 } from '../bytes.ts';
import { CorruptArchiveError, type Label, textOf } from '../errors.ts';

/** The zstd that a runtime has: WASM in Workers and browsers, native in Node. */
export interface Codec {
  /** Decodes a frame of exactly `size` bytes into memory that the caller may keep; undefined if it can't. */
  decompress(frame: Uint8Array, size: number, dictionary?: Uint8Array): Uint8Array | undefined;
}

export const ZSTD_MAGIC = 0xfd2fb528;
/** The bit of a frame's fifth byte, its descriptor, which says that a checksum ends the frame. */
export const CHECKSUM_FLAG = 4;
/** The densest block is four bytes that repeat one byte 128 KiB times. */
const MAX_EXPANSION = 32 * 1024;

export interface Frame {
  /** The frame alone, without whatever follows it. */
  bytes: Uint8Array;
  /** The decoded size that it states. */
  size: number;
}

/** What a frame's descriptor says of its header: its length, and how many of its last bytes state the size. */
export function frameHeader(descriptor: number): { length: number; sizeBytes: number } {
  const singleSegment = (descriptor >> 5) & 1;
  const sizeBytes = [singleSegment, 2, 4, 8][descriptor >> 6];
  return { length: 6 - singleSegment + [0, 1, 2, 4][descriptor & 3] + sizeBytes, sizeBytes };
}

/** Finds the first frame in `bytes` by its headers alone (RFC 8878, section 3.1.1). */
export function firstFrame(bytes: Uint8Array, what: Label): Frame {
  const fault = (problem: string): CorruptArchiveError =>
    new CorruptArchiveError(`${textOf(what)} ${problem}`);
  const view = dataViewOf(bytes);
  if (bytes.length < 9 || view.getUint32(0, true) !== ZSTD_MAGIC) throw fault('is not a zstd frame');
  const { length: headerLength, sizeBytes } = frameHeader(bytes[4]);
  const sizeAt = headerLength - sizeBytes;
  if (sizeBytes === 0) throw fault("doesn't state its size");

  let end = headerLength;
  for (let last = false; !last; ) {
    if (end + 3 > bytes.length) throw fault('is cut short');
    const block = view.getUint16(end, true) | (bytes[end + 2] << 16);
    const repeatsOneByte = (block & 6) === 2;
    last = (block & 1) === 1;
    end += 3 + (repeatsOneByte ? 1 : block >> 3);
  }
  if (bytes[4] & CHECKSUM_FLAG) end += 4;
  if (end > bytes.length) throw fault('is cut short');

  let size = bytes[sizeAt];
  if (sizeBytes === 2) size = view.getUint16(sizeAt, true) + 256;
  else if (sizeBytes === 4) size = view.getUint32(sizeAt, true);
  else if (sizeBytes === 8) size = getUint64(view, sizeAt);
  if (size > end * MAX_EXPANSION) throw fault(`claims ${size} bytes, which ${end} bytes of zstd can't hold`);
  return { bytes: end === bytes.length ? bytes : bytes.subarray(0, end), size };
}

export function decodeFrame(codec: Codec, frame: Frame, what: Label, dictionary?: Uint8Array): Uint8Array {
  const decoded = codec.decompress(frame.bytes, frame.size, dictionary);
  if (!decoded) throw new CorruptArchiveError(`${textOf(what)} is damaged: zstd can't decode it`);
  return decoded;
}
