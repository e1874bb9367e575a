// The isolate's one decoder, where a bundler gives a .wasm import as a compiled module.
import { wasmCodec } from '../shared/zstd/wasm.ts';
import zstd from '../shared/zstd/zstd.wasm';

export const codec = wasmCodec(zstd);
