// Drives the zstd.wasm of @bokuweb/zstd-wasm directly, because that package's loader fetches or
// compiles at run time, which Workers forbid. The one-letter names are those of its minified build
// (dist/web/zstd.js has the map), and are why package.json pins its exact version.

import { formatBytes } from '../amounts.ts';
import { LimitError } from '../errors.ts';
import { MiB } from '../limits.ts';
import type { Codec } from './codec.ts';

export interface ZstdExports {
  f: WebAssembly.Memory;
  /** __wasm_call_ctors */
  g(): void;
  /** ZSTD_createCCtx */
  j(): number;
  /** ZSTD_compress_usingDict */
  l(
    context: number,
    to: number,
    room: number,
    from: number,
    length: number,
    dict: number,
    dictLength: number,
    level: number,
  ): number;
  /** ZSTD_createDCtx */
  n(): number;
  /** ZSTD_decompress_usingDict */
  q(
    context: number,
    to: number,
    size: number,
    from: number,
    length: number,
    dict: number,
    dictLength: number,
  ): number;
  /** malloc */
  s(size: number): number;
  /** free */
  t(at: number): void;
}

const WASM_PAGE = 64 * 1024;
/** With the decoder's own state, this fits the 16 MiB that an instance starts with. */
const WORKSPACE_BYTES = 8 * MiB;
/** zstd can write its output over a frame as it reads it, if the frame ends a few blocks further on. */
const IN_PLACE_MARGIN = MiB;

export function instantiateZstd(module: WebAssembly.Module): ZstdExports {
  const abort = (): never => {
    throw new Error('zstd.wasm aborted');
  };
  const resizeHeap = (wanted: number): number => {
    try {
      zstd.f.grow(Math.ceil(((wanted >>> 0) - zstd.f.buffer.byteLength) / WASM_PAGE));
      return 1;
    } catch {
      return 0;
    }
  };
  const imports = { a: { a: abort, b: abort, c: abort, d: abort, e: resizeHeap } };
  const zstd = new WebAssembly.Instance(module, imports).exports as unknown as ZstdExports;
  zstd.g();
  return zstd;
}

/** One instance, with one allocation laid out as: dictionary, output, frame. In a tight one, the last two overlap. */
class Decoder {
  readonly #zstd: ZstdExports;
  readonly #context: number;
  readonly #workspace: Uint8Array;
  #resident: Uint8Array | undefined;

  constructor(module: WebAssembly.Module, workspaceBytes: number) {
    this.#zstd = instantiateZstd(module);
    this.#context = this.#zstd.n();
    const start = workspaceBytes < 2 ** 31 ? this.#zstd.s(workspaceBytes) : 0;
    if (start === 0)
      throw new LimitError(`zstd needs ${formatBytes(workspaceBytes)}, more than this runtime gives`);
    this.#workspace = new Uint8Array(this.#zstd.f.buffer, start, workspaceBytes);
  }

  /** The result is a view of the workspace. */
  decode(frame: Uint8Array, size: number, dictionary: Uint8Array | undefined): Uint8Array | undefined {
    const workspace = this.#workspace;
    if (dictionary && dictionary !== this.#resident) {
      workspace.set(dictionary);
      this.#resident = dictionary;
    }
    // A frame without a dictionary, such as a page, leaves the resident one in place if there is room.
    if (!dictionary && (this.#resident?.length ?? 0) + frame.length + size > workspace.length)
      this.#resident = undefined;
    const to = this.#resident?.length ?? 0;
    const from = Math.min(to + size, workspace.length - frame.length);
    workspace.set(frame, from);
    const base = workspace.byteOffset;
    const result = this.#zstd.q(
      this.#context,
      base + to,
      size,
      base + from,
      frame.length,
      base,
      dictionary?.length ?? 0,
    );
    return result === size ? workspace.subarray(to, to + size) : undefined;
  }
}

export function wasmCodec(module: WebAssembly.Module): Codec {
  let shared: Decoder | undefined;
  return {
    decompress(frame, size, dictionary) {
      const needed = (dictionary?.length ?? 0) + frame.length + size;
      if (needed <= WORKSPACE_BYTES) {
        shared ??= new Decoder(module, WORKSPACE_BYTES);
        return shared.decode(frame, size, dictionary)?.slice();
      }
      // WASM memory never shrinks, so a large frame gets an instance that is collected with its output.
      const decodeIn = (bytes: number): Uint8Array | undefined =>
        new Decoder(module, bytes).decode(frame, size, dictionary);
      const tight = (dictionary?.length ?? 0) + Math.max(size + IN_PLACE_MARGIN, frame.length);
      // zstd stops if the output would catch up with the frame, as it can in one with a great many empty blocks.
      return (tight < needed ? decodeIn(tight) : undefined) ?? decodeIn(needed);
    },
  };
}
