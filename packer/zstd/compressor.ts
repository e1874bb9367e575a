/** How hard zstd works. The WASM zstd heeds only the level. */
export interface Effort {
  level: number;
  /** The shortest match to look for. Records often pack better, and sooner, without the short ones. */
  minMatch?: number;
  /** Tries two to the power of this many places in the dictionary, through a table that is made for that. */
  searchLog?: number;
}

export interface FrameSettings extends Effort {
  dictionary?: Uint8Array;
  /** zstd's own checksum, for frames that have no checksum in a page. */
  checksum: boolean;
  /** How far back matches may lie, as a power of two. Only the native zstd heeds it. */
  windowLog?: number;
}

/** One reused zstd context. Every frame states its size, which python-pds needs. */
export interface Compressor {
  /** One frame, valid until the next call. */
  compress(value: Uint8Array): Uint8Array;
  /** The same into `room`, which has at least `compressBound` bytes. Gives the frame's length. */
  compressInto(room: Uint8Array, value: Uint8Array): number;
  /** One frame that holds all the parts, `size` bytes together. Each piece is valid until the next. */
  stream(parts: Iterable<Uint8Array>, size: number): Iterable<Uint8Array>;
}

/** A build of zstd that compresses. */
export interface Zstd {
  isNative: boolean;
  compressor(settings: FrameSettings): Compressor;
}

/** At least ZSTD_compressBound, without a call into zstd. */
export function compressBound(length: number): number {
  return length + (length >>> 8) + 128;
}
