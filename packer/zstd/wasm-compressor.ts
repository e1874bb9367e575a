// zstd.wasm compresses a whole frame in one call, and takes no settings but the level and the dictionary.
// So the dictionary's ID and the frame's checksum are dealt with here.
import type { XXHashAPI } from 'xxhash-wasm';
import { formatBytes } from '../../shared/amounts.ts';
import { dataViewOf } from '../../shared/bytes.ts';
import { LimitError } from '../../shared/errors.ts';
import { MiB } from '../../shared/limits.ts';
import { CHECKSUM_FLAG } from '../../shared/zstd/codec.ts';
import { instantiateZstd, type ZstdExports } from '../../shared/zstd/wasm.ts';
import { wasmZstd } from './builds.ts';
import { type Compressor, compressBound, type FrameSettings } from './compressor.ts';

const TRAINED_DICTIONARY_MAGIC = 0xec30a437;

export class WasmCompressor implements Compressor {
  readonly #zstd: ZstdExports = instantiateZstd(wasmZstd());
  readonly #context = this.#zstd.j();
  readonly #xxhash: XXHashAPI;
  readonly #settings: FrameSettings;
  readonly #dictionaryAt: number = 0;
  /** One allocation, which holds the input and then the frame. */
  #workspace = { at: 0, length: 0 };

  constructor(xxhash: XXHashAPI, settings: FrameSettings) {
    this.#xxhash = xxhash;
    this.#settings = settings;
    if (!settings.dictionary) return;
    this.#dictionaryAt = this.#allocate(settings.dictionary.length);
    const copy = this.#bytes(this.#dictionaryAt, settings.dictionary.length);
    copy.set(settings.dictionary);
    // zstd leaves an ID of 0 out of its frames, which saves four bytes a value.
    if (copy.length >= 8 && dataViewOf(copy).getUint32(0, true) === TRAINED_DICTIONARY_MAGIC)
      copy.fill(0, 4, 8);
  }

  compress(value: Uint8Array): Uint8Array {
    return this.stream([value], value.length)[0];
  }

  compressInto(room: Uint8Array, value: Uint8Array): number {
    const frame = this.compress(value);
    room.set(frame);
    return frame.length;
  }

  stream(parts: Iterable<Uint8Array>, size: number): Uint8Array[] {
    const { level, dictionary, checksum } = this.#settings;
    const room = compressBound(size);
    const from = this.#reserve(size + room);
    let to = from;
    for (const part of parts) {
      this.#bytes(to, part.length).set(part);
      to += part.length;
    }
    const length = this.#zstd.l(
      this.#context,
      to,
      room,
      from,
      size,
      this.#dictionaryAt,
      dictionary?.length ?? 0,
      level,
    );
    if (length < 0)
      throw new LimitError(
        `the WASM zstd failed on ${formatBytes(size)} at level ${level}; install the native one`,
      );
    if (!checksum) return [this.#bytes(to, length)];

    const frame = this.#bytes(to, length + 4);
    frame[4] |= CHECKSUM_FLAG;
    dataViewOf(frame).setUint32(length, this.#checksumOf(this.#bytes(from, size)), true);
    return [frame];
  }

  /** The low half of XXH64. The hasher copies what it is given, so it gets a little at a time. */
  #checksumOf(content: Uint8Array): number {
    const hash = this.#xxhash.create64();
    for (let at = 0; at < content.length; at += MiB) hash.update(content.subarray(at, at + MiB));
    return Number(BigInt.asUintN(32, hash.digest()));
  }

  #reserve(length: number): number {
    if (this.#workspace.length < length) {
      this.#zstd.t(this.#workspace.at);
      this.#workspace = { at: this.#allocate(length), length };
    }
    return this.#workspace.at;
  }

  #allocate(length: number): number {
    const at = length < 2 ** 31 ? this.#zstd.s(length) : 0;
    if (at !== 0) return at;
    throw new LimitError(`the WASM zstd can't hold ${formatBytes(length)} at once; install the native one`);
  }

  /** A view of WASM memory. It is good until the next allocation, which may move that memory. */
  #bytes(at: number, length: number): Uint8Array {
    return new Uint8Array(this.#zstd.f.buffer, at, length);
  }
}
