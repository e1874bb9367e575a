// Turns a batch of rows into value blocks, on any thread. Each value is a frame of its own.
import { dataViewOf } from '../../shared/bytes.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import { FIELD, keyLengthAt, rowBytesAt, valueLengthAt } from '../rows/batch.ts';
import type { Work } from '../threads/threads.ts';
import { type Compressor, compressBound, type FrameSettings } from '../zstd/compressor.ts';
import { loadZstd } from '../zstd/load.ts';

export interface Blocks {
  /** The blocks end to end, as the archive has them. */
  bytes: Uint8Array;
  lengths: Uint32Array;
  checksums: Uint32Array;
}

/** Without `frames`, nothing is compressed. */
export async function start(
  frames: FrameSettings | undefined,
): Promise<(rows: { bytes: Uint8Array }) => Blocks> {
  const compressor = frames && (await loadZstd()).compressor(frames);
  return ({ bytes }) => blocksOf(bytes, compressor);
}

export const COMPRESS: Work<FrameSettings | undefined, { bytes: Uint8Array }, Blocks> = {
  module: import.meta.url,
  start,
};

function blocksOf(rows: Uint8Array, compressor: Compressor | undefined): Blocks {
  const [view, { buffer, byteOffset }] = [dataViewOf(rows), rows];
  let [count, room] = [0, 0];
  for (let row = 0; row < rows.length; row += rowBytesAt(view, row), count++)
    room += LENGTH_PREFIX + compressBound(valueLengthAt(view, row));
  const [bytes, lengths, checksums] = [new Uint8Array(room), new Uint32Array(count), new Uint32Array(count)];
  const out = dataViewOf(bytes);
  let at = 0;
  for (let i = 0, row = 0; i < count; i++, row += rowBytesAt(view, row)) {
    const value = new Uint8Array(
      buffer,
      byteOffset + row + FIELD.key + keyLengthAt(view, row),
      valueLengthAt(view, row),
    );
    const stored = compressor?.compress(value) ?? value;
    out.setUint32(at, stored.length, true);
    bytes.set(stored, at + LENGTH_PREFIX);
    lengths[i] = stored.length;
    checksums[i] = checksum(stored);
    at += LENGTH_PREFIX + stored.length;
  }
  return { bytes: bytes.subarray(0, at), lengths, checksums };
}
