// Turns a batch of rows into value blocks, on any thread. Each value is a frame of its own.
import { dataViewOf } from '../../shared/bytes.ts';
import { checksumOf } from '../../shared/format/checksum.ts';
import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import { copyBytes, FIELD, keyLengthAt, rowBytesAt, valueLengthAt } from '../rows/batch.ts';
import { REUSED_BYTES, type Work } from '../threads/threads.ts';
import { type Compressor, compressBound, type FrameSettings } from '../zstd/compressor.ts';
import { loadZstd } from '../zstd/load.ts';

export interface CompressedBatch {
  /** The blocks end to end, as the archive has them. */
  bytes: Uint8Array;
  lengths: Uint32Array;
  checksums: Uint32Array;
}

/** Without `frames`, nothing is compressed. */
export async function start(
  frames: FrameSettings | undefined,
): Promise<(rows: { bytes: Uint8Array }) => CompressedBatch> {
  const compressor = frames && (await loadZstd()).compressor(frames);
  let kept = new Uint8Array();
  return ({ bytes }) => {
    // A block is longer than its value by less than a row's fields and a 256th.
    const most = compressBound(bytes.length);
    const room = most <= kept.length ? kept : new Uint8Array(most);
    if (room.length <= REUSED_BYTES) kept = room;
    return blocksOf(bytes, room, compressor);
  };
}

export const COMPRESS: Work<FrameSettings | undefined, { bytes: Uint8Array }, CompressedBatch> = {
  module: import.meta.url,
  start,
};

function blocksOf(rows: Uint8Array, bytes: Uint8Array, compressor: Compressor | undefined): CompressedBatch {
  const [view, { buffer, byteOffset }] = [dataViewOf(rows), rows];
  let [count, longest] = [0, 0];
  for (let row = 0; row < rows.length; row += rowBytesAt(view, row), count++)
    longest = Math.max(longest, valueLengthAt(view, row));
  const [lengths, checksums] = [new Uint32Array(count), new Uint32Array(count)];
  const frame = new Uint8Array(compressor ? compressBound(longest) : 0);
  const [out, frameView] = [dataViewOf(bytes), dataViewOf(frame)];
  let at = 0;
  for (let i = 0, row = 0; i < count; i++, row += rowBytesAt(view, row)) {
    const valueAt = row + FIELD.key + keyLengthAt(view, row);
    let length = valueLengthAt(view, row);
    if (compressor) {
      length = compressor.compressInto(frame, new Uint8Array(buffer, byteOffset + valueAt, length));
      copyBytes(frameView, 0, length, out, at + LENGTH_PREFIX);
    } else copyBytes(view, valueAt, length, out, at + LENGTH_PREFIX);
    out.setUint32(at, length, true);
    out.setUint32(at + 4, 0);
    at += LENGTH_PREFIX + length;
    lengths[i] = length;
    checksums[i] = checksumOf(bytes, out, at - length, at);
  }
  return { bytes: bytes.subarray(0, at), lengths, checksums };
}
