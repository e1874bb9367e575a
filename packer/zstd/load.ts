import { nativeZstd } from './builds.ts';
import type { Zstd } from './compressor.ts';
import { NativeCompressor } from './native-compressor.ts';

/** The native zstd if it is installed, and otherwise the WASM one. */
export async function loadZstd(): Promise<Zstd> {
  const native = nativeZstd();
  if (native) return { isNative: true, compressor: (settings) => new NativeCompressor(native, settings) };
  const { WasmCompressor } = await import('./wasm-compressor.ts');
  const xxhash = await (await import('xxhash-wasm')).default();
  return { isNative: false, compressor: (settings) => new WasmCompressor(xxhash, settings) };
}
