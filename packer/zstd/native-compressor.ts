import type { CCtx } from 'zstd-napi/binding.js';
import type { NativeZstd } from './builds.ts';
import { type Compressor, compressBound, type FrameSettings } from './compressor.ts';

/** ZSTD_c_enableDedicatedDictSearch on, and ZSTD_c_useRowMatchFinder off. The binding has no names for them. */
const DEEP_SEARCH = [
  [1005, 1],
  [1011, 2],
];

export class NativeCompressor implements Compressor {
  readonly #zstd: NativeZstd;
  readonly #context: CCtx;
  #buffer = new Uint8Array();

  constructor(
    zstd: NativeZstd,
    { level, minMatch, searchLog, dictionary, checksum, windowLog }: FrameSettings,
  ) {
    this.#zstd = zstd;
    this.#context = new zstd.CCtx();
    this.#context.setParameter(zstd.CParameter.compressionLevel, level);
    this.#context.setParameter(zstd.CParameter.checksumFlag, Number(checksum));
    this.#context.setParameter(zstd.CParameter.dictIDFlag, 0);
    if (windowLog) this.#context.setParameter(zstd.CParameter.windowLog, windowLog);
    if (minMatch) this.#context.setParameter(zstd.CParameter.minMatch, minMatch);
    if (searchLog) {
      this.#context.setParameter(zstd.CParameter.searchLog, searchLog);
      for (const [parameter, value] of DEEP_SEARCH) this.#context.setParameter(parameter, value);
    }
    if (dictionary) this.#context.loadDictionary(dictionary);
  }

  compress(value: Uint8Array): Uint8Array {
    const out = this.#room(value.length);
    return out.subarray(0, this.#context.compress2(out, value));
  }

  compressInto(room: Uint8Array, value: Uint8Array): number {
    return this.#context.compress2(room, value);
  }

  /** Every part ends a zstd block, so parts of unlike content get entropy tables of their own. */
  *stream(parts: Iterable<Uint8Array>, size: number): Generator<Uint8Array> {
    const { end, flush } = this.#zstd.EndDirective;
    this.#context.setPledgedSrcSize(size);
    let left = size;
    for (let part of parts) {
      if (part.length === 0) continue;
      left -= part.length;
      for (let unflushed = 1; unflushed > 0 || part.length > 0; ) {
        const out = this.#room(part.length);
        const [pending, produced, consumed] = this.#context.compressStream2(
          out,
          part,
          left === 0 ? end : flush,
        );
        [unflushed, part] = [pending, part.subarray(consumed)];
        yield out.subarray(0, produced);
      }
    }
  }

  #room(length: number): Uint8Array {
    if (this.#buffer.length < compressBound(length)) this.#buffer = new Uint8Array(compressBound(length));
    return this.#buffer;
  }
}
