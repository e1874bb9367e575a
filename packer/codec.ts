import zstd from 'zstd-napi/binding.js';
import type { Codec } from '../shared/zstd/codec.ts';

const context = new zstd.DCtx();
const prepared = new WeakMap<Uint8Array, zstd.DDict>();

export const nativeCodec: Codec = {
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
