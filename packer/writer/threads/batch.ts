import { checksum } from '../../../shared/format/checksum.ts';
import { type Compressor, compressBound } from '../../zstd/compressor.ts';

/** Values laid end to end. Its two buffers can move between threads without a copy. */
export interface Batch {
  bytes: Uint8Array<ArrayBuffer>;
  lengths: Uint32Array<ArrayBuffer>;
}

export interface StoredBatch extends Batch {
  checksums: Uint32Array<ArrayBuffer>;
}

/** The bytes to store for each value, with their checksums. Without a compressor, that is the value. */
export function storeBatch(batch: Batch, compressor: Compressor | undefined): StoredBatch {
  const { lengths } = batch;
  const bytes = compressor
    ? new Uint8Array(lengths.reduce((sum, length) => sum + compressBound(length), 0))
    : batch.bytes;
  const checksums = new Uint32Array(lengths.length);
  for (let i = 0, from = 0, to = 0; i < lengths.length; i++) {
    const value = new Uint8Array(batch.bytes.buffer, from, lengths[i]);
    const stored = compressor?.compress(value) ?? value;
    if (compressor) bytes.set(stored, to);
    checksums[i] = checksum(stored);
    lengths[i] = stored.length;
    from += value.length;
    to += stored.length;
  }
  return { bytes, lengths, checksums };
}
