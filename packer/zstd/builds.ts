// The two builds of zstd that Node can use. Each is loaded when it is first asked for.

import { createRequire } from 'node:module';
import type * as Binding from 'zstd-napi/binding.js';
import { ZSTD_WASM } from './wasm.generated.ts';

export type NativeZstd = typeof Binding;

export const NO_NATIVE_ZSTD_WARNING =
  'the native zstd is not installed, so this used the slower WASM one; to get it, let your package manager run the install script of zstd-napi: `npm approve-scripts zstd-napi && npm rebuild zstd-napi`, `pnpm approve-builds zstd-napi && pnpm rebuild zstd-napi` or `bun pm trust zstd-napi`';

let native: NativeZstd | null | undefined;
let wasm: WebAssembly.Module | undefined;

/** Undefined where zstd-napi's install script didn't run, or its binary doesn't suit this machine. */
export function nativeZstd(): NativeZstd | undefined {
  if (native === undefined) {
    try {
      native = createRequire(import.meta.url)('zstd-napi/binding.js');
    } catch {
      native = null;
    }
  }
  return native ?? undefined;
}

/** The module that Workers and browsers decode with. It also compresses. It is in the code, so that it survives a bundler. */
export function wasmZstd(): WebAssembly.Module {
  wasm ??= new WebAssembly.Module(Buffer.from(ZSTD_WASM, 'base64'));
  return wasm;
}
