import zstd from 'zstd-napi/binding.js';
import { checksum } from '../../shared/format/checksum.ts';

export interface FrameSettings {
  level: number;
  dictionary?: Uint8Array;
  /** zstd's own checksum, for frames that no page vouches for. */
  checksum: boolean;
}

/** Values laid end to end. Its two buffers can move between threads without a copy. */
export interface Batch {
  bytes: Uint8Array<ArrayBuffer>;
  lengths: Uint32Array<ArrayBuffer>;
}

export interface StoredBatch extends Batch {
  checksums: Uint32Array<ArrayBuffer>;
}

/** One reused zstd context. Every frame states its size, which python-pds needs. */
export class Compressor {
  readonly #context = new zstd.CCtx();
  #buffer = new Uint8Array();

  constructor({ level, dictionary, checksum }: FrameSettings) {
    this.#context.setParameter(zstd.CParameter.compressionLevel, level);
    this.#context.setParameter(zstd.CParameter.checksumFlag, Number(checksum));
    this.#context.setParameter(zstd.CParameter.dictIDFlag, 0);
    if (dictionary) this.#context.loadDictionary(dictionary);
  }

  /** One frame, valid until the next call. */
  compress(value: Uint8Array): Uint8Array {
    const out = this.#room(value.length);
    return out.subarray(0, this.#context.compress2(out, value));
  }

  /**
   * One frame of `size` bytes, in pieces that are each valid until the next. Every part ends a zstd
   * block, so parts of unlike content get entropy tables of their own.
   */
  *stream(parts: Iterable<Uint8Array>, size: number): Generator<Uint8Array> {
    this.#context.setPledgedSrcSize(size);
    let left = size;
    for (let part of parts) {
      if (part.length === 0) continue;
      left -= part.length;
      const directive = left === 0 ? zstd.EndDirective.end : zstd.EndDirective.flush;
      for (let unflushed = 1; unflushed > 0 || part.length > 0; ) {
        const out = this.#room(part.length);
        const [pending, produced, consumed] = this.#context.compressStream2(out, part, directive);
        [unflushed, part] = [pending, part.subarray(consumed)];
        yield out.subarray(0, produced);
      }
    }
  }

  #room(length: number): Uint8Array {
    if (this.#buffer.length < bound(length)) this.#buffer = new Uint8Array(bound(length));
    return this.#buffer;
  }
}

/** At least ZSTD_compressBound, without a native call. */
function bound(length: number): number {
  return length + (length >>> 8) + 128;
}

/** The bytes to store for each value, with their checksums. Without a compressor, that is the value. */
export function storeBatch(batch: Batch, compressor: Compressor | undefined): StoredBatch {
  const { lengths } = batch;
  const bytes = compressor
    ? new Uint8Array(lengths.reduce((sum, length) => sum + bound(length), 0))
    : batch.bytes;
  const checksums = new Uint32Array(lengths.length);
  for (let i = 0, from = 0, to = 0; i < lengths.length; i++) {
    const value = batch.bytes.subarray(from, from + lengths[i]);
    const stored = compressor?.compress(value) ?? value;
    if (compressor) bytes.set(stored, to);
    checksums[i] = checksum(stored);
    lengths[i] = stored.length;
    from += value.length;
    to += stored.length;
  }
  return { bytes, lengths, checksums };
}
