import { CorruptArchiveError } from './errors.ts';

const encoder = new TextEncoder();
// Without ignoreBOM, a decoder drops a leading U+FEFF, which is part of a user's text here.
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export function toUtf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Throws a TypeError on bytes that aren't UTF-8. */
export function fromUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

/** A string with one character for each byte. */
export function byteString(bytes: Uint8Array, start: number, end: number): string {
  // V8 copies a string this short as it grows, which is quicker than making a view.
  if (end - start < 13 && end <= bytes.length) {
    let text = '';
    for (let at = start; at < end; at++) text += String.fromCharCode(bytes[at]);
    return text;
  }
  return String.fromCharCode.apply(null, bytes.subarray(start, end) as unknown as number[]);
}

export function dataViewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Exact below 2^53, which every sound offset is. Larger ones fail the caller's range check. */
export function getUint64(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** A growing byte array. */
export class ByteWriter {
  length = 0;
  #bytes = new Uint8Array(256);

  byte(value: number): void {
    if (this.length === this.#bytes.length)
      this.#bytes = concat([this.#bytes, this.#bytes]) as Uint8Array<ArrayBuffer>;
    this.#bytes[this.length++] = value;
  }

  /** Adds a part of `bytes`. A short one is copied in a loop, which is quicker than making a view of it. */
  bytes(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const length = this.length + end - start;
    if (length > this.#bytes.length)
      this.#bytes = concat([this.#bytes, new Uint8Array(length)]) as Uint8Array<ArrayBuffer>;
    const own = this.#bytes;
    if (end - start > 32) own.set(bytes.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end; ) own[to++] = bytes[from++];
    this.length = length;
  }

  /** Unsigned LEB128. Division, because offsets pass 2^32, where shifts wrap. */
  varint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128);
    this.byte(rest);
  }

  uint32(value: number): void {
    for (let shift = 0; shift < 32; shift += 8) this.byte(value >>> shift);
  }

  /** Whether what it has from `from` up to `to` is the same as a part of `bytes`. */
  holds(from: number, to: number, bytes: Uint8Array, start: number, end: number): boolean {
    if (to - from !== end - start) return false;
    for (let i = 0, own = this.#bytes; i < to - from; i++)
      if (own[from + i] !== bytes[start + i]) return false;
    return true;
  }

  /** The bytes so far, valid until the next write. */
  view(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }
}

export class VarintReader {
  at = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  next(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 53 && this.at < this.#bytes.length; scale *= 128) {
      const byte = this.#bytes[this.at++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new CorruptArchiveError('a page holds a number that never ends');
  }

  /** The next bytes, as a view. */
  take(length: number): Uint8Array {
    if (this.at + length > this.#bytes.length)
      throw new CorruptArchiveError('a page holds an entry that is cut short');
    this.at += length;
    return this.#bytes.subarray(this.at - length, this.at);
  }

  uint32(): number {
    const { 0: a, 1: b, 2: c, 3: d } = this.take(4);
    return (a | (b << 8) | (c << 16) | (d << 24)) >>> 0;
  }
}
