import type { DDict } from 'zstd-napi/binding.js';
import type { Codec } from '../../shared/zstd/codec.ts';
import { wasmCodec } from '../../shared/zstd/wasm.ts';
import { type NativeZstd, nativeZstd, wasmZstd } from './builds.ts';

let chosen: Codec | undefined;

/** Decodes with the native zstd if it is installed, and otherwise with WASM. */
export const nodeCodec: Codec = {
  decompress(frame, size, dictionary) {
    if (!chosen) {
      const zstd = nativeZstd();
      chosen = zstd ? nativeCodec(zstd) : wasmCodec(wasmZstd());
    }
    return chosen.decompress(frame, size, dictionary);
  },
};

function nativeCodec(zstd: NativeZstd): Codec {
  const context = new zstd.DCtx();
  const prepared = new WeakMap<Uint8Array, DDict>();
  return {
    decompress(frame, size, dictionary) {
      const decoded = new Uint8Array(size);
      try {
        if (dictionary && !prepared.has(dictionary)) prepared.set(dictionary, new zstd.DDict(dictionary));
        const digested = dictionary && prepared.get(dictionary);
        const length = digested
          ? context.decompressUsingDDict(decoded, frame, digested)
          : context.decompress(decoded, frame);
        return length === size ? decoded : undefined;
      } catch {
        return undefined;
      }
    },
  };
}
