// Rows travel in batches: one buffer of them, end to end, which can go to a thread or to disk as it is.
//
//   u16 key length │ u16 role │ u32 value length │ u32 hash │ u32 origin │ u32 line │ u32 column │ f64 sequence │ key │ value
import { dataViewOf } from '../../shared/bytes.ts';
import { checksumOf } from '../../shared/format/checksum.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { REUSED_BYTES } from '../threads/threads.ts';
import type { Place } from './place.ts';

/** Where each field lies in a row. */
export const FIELD = {
  /** 0, unless a dense writer has put something else in place of the value. */
  role: 2,
  valueLength: 4,
  hash: 8,
  origin: 12,
  line: 16,
  column: 20,
  sequence: 24,
  key: 32,
} as const;
export const BATCH_BYTES = REUSED_BYTES / 2;
/** The hash covers this much of a value, as a sample does. */
export const HASHED_BYTES = 128 * KiB;

/** Its bytes are good only until its maker starts the next. */
export interface Batch {
  bytes: Uint8Array;
  /** The names that its rows' origins stand for. */
  origins: string[];
}

export function keyLengthAt(view: DataView, row: number): number {
  return view.getUint16(row, true);
}

export function keyAt(bytes: Uint8Array, view: DataView, row: number): EncodedKey {
  return bufferOf(bytes).toString('latin1', row + FIELD.key, row + FIELD.key + keyLengthAt(view, row));
}

export function valueLengthAt(view: DataView, row: number): number {
  return view.getUint32(row + FIELD.valueLength, true);
}

export function rowBytesAt(view: DataView, row: number): number {
  return FIELD.key + keyLengthAt(view, row) + valueLengthAt(view, row);
}

export function isInside(rows: DataView, row: number, folder: EncodedKey): boolean {
  if (keyLengthAt(rows, row) < folder.length) return false;
  for (let i = 0; i < folder.length; i++)
    if (rows.getUint8(row + FIELD.key + i) !== folder.charCodeAt(i)) return false;
  return true;
}

export function placeAt(view: DataView, row: number, origins: string[]): Place {
  const word = (field: number): number => view.getUint32(row + field, true);
  return { origin: origins[word(FIELD.origin)], line: word(FIELD.line), column: word(FIELD.column) };
}

/** For the few consumers that need each row as an object. */
export function* rowsIn({
  bytes,
  origins,
}: Batch): Generator<{ key: EncodedKey; json: Uint8Array; place: Place }> {
  const [view, buffer] = [dataViewOf(bytes), bufferOf(bytes)];
  for (let row = 0; row < bytes.length; row += rowBytesAt(view, row)) {
    const valueAt = row + FIELD.key + keyLengthAt(view, row);
    yield {
      key: buffer.toString('latin1', row + FIELD.key, valueAt),
      json: bytes.subarray(valueAt, valueAt + valueLengthAt(view, row)),
      place: placeAt(view, row, origins),
    };
  }
}

export function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}

/** Up to this many bytes are copied sooner in a loop than by a call, which needs a view made for it. */
const LOOP_BYTES = 128;

export function copyBytes(from: DataView, start: number, length: number, to: DataView, at: number): void {
  if (length > LOOP_BYTES) {
    const bytes = new Uint8Array(from.buffer, from.byteOffset + start, length);
    new Uint8Array(to.buffer, to.byteOffset + at, length).set(bytes);
    return;
  }
  // Eight bytes at a time, of which the last may overlap those before.
  const last = length - 8;
  for (let i = 0; i < last; i += 8) to.setBigInt64(at + i, from.getBigInt64(start + i, true), true);
  if (last >= 0) to.setBigInt64(at + last, from.getBigInt64(start + last, true), true);
  else for (let i = 0; i < length; i++) to.setUint8(at + i, from.getUint8(start + i));
}

/**
 * A copy of `bytes` with room for `needed`. It reaches the `usual` size in a few long steps, and not at once, since each
 * large buffer brings a full collection of the heap nearer, even one that is never touched.
 */
export function grown(bytes: Uint8Array, needed: number, usual: number): Uint8Array<ArrayBuffer> {
  const step = Math.min(bytes.length === 0 ? 34 * KiB : 16 * needed, usual);
  const larger = new Uint8Array(Math.max(step, needed, needed > usual ? 2 * bytes.length : 0));
  larger.set(bytes);
  return larger;
}

export class BatchBuilder {
  length = 0;
  bytes = new Uint8Array();
  view = dataViewOf(this.bytes);
  origins: string[] = [];
  readonly #usualBytes: number;
  /** What the last value was copied from. The next one mostly lies there too. */
  #source: Uint8Array = this.bytes;
  #sourceView = this.view;

  constructor(usualBytes = BATCH_BYTES + 16 * KiB) {
    this.#usualBytes = usualBytes;
  }

  /** The key is the first `keyLength` bytes of `key`, and the value lies in `json` from `start` to `end`. */
  addBytes(
    key: Uint8Array,
    keyLength: number,
    json: Uint8Array,
    start: number,
    end: number,
    place: Place,
  ): void {
    const row = this.#add(keyLength, json, start, end, place, 0);
    for (let i = 0, { bytes } = this; i < keyLength; i++) bytes[row + FIELD.key + i] = key[i];
  }

  /** Gives where the row starts. */
  add(key: EncodedKey, json: Uint8Array, place: Place, role = 0): number {
    const row = this.#add(key.length, json, 0, json.length, place, role);
    for (let i = 0, { bytes } = this; i < key.length; i++) bytes[row + FIELD.key + i] = key.charCodeAt(i);
    return row;
  }

  /** Makes room for a row that the caller copies in, and gives where it starts. */
  reserve(size: number): number {
    if (this.length + size > this.bytes.length) {
      const larger = grown(this.bytes.subarray(0, this.length), this.length + size, this.#usualBytes);
      [this.bytes, this.view] = [larger, dataViewOf(larger)];
    }
    this.length += size;
    return this.length - size;
  }

  take(): Batch {
    const batch = { bytes: this.bytes.subarray(0, this.length), origins: this.origins };
    [this.length, this.origins] = [0, []];
    if (this.bytes.length > REUSED_BYTES)
      [this.bytes, this.view] = [new Uint8Array(), dataViewOf(new Uint8Array())];
    return batch;
  }

  #add(keyLength: number, json: Uint8Array, start: number, end: number, place: Place, role: number): number {
    const row = this.reserve(FIELD.key + keyLength + end - start);
    const { bytes, view, origins } = this;
    const valueAt = row + FIELD.key + keyLength;
    if (end - start === json.length) bytes.set(json, valueAt);
    else copyBytes(this.#viewOf(json), start, end - start, view, valueAt);
    const hash = checksumOf(bytes, view, valueAt, valueAt + Math.min(end - start, HASHED_BYTES));
    if (origins.length === 0 || place.origin !== origins[origins.length - 1]) origins.push(place.origin);
    view.setUint16(row, keyLength, true);
    view.setUint16(row + FIELD.role, role, true);
    view.setUint32(row + FIELD.valueLength, end - start, true);
    view.setUint32(row + FIELD.hash, hash, true);
    view.setUint32(row + FIELD.origin, origins.length - 1, true);
    view.setUint32(row + FIELD.line, place.line, true);
    view.setUint32(row + FIELD.column, place.column, true);
    view.setFloat64(row + FIELD.sequence, 0, true);
    return row;
  }

  #viewOf(source: Uint8Array): DataView {
    if (source !== this.#source) [this.#source, this.#sourceView] = [source, dataViewOf(source)];
    return this.#sourceView;
  }
}

export function* chained(runs: Iterable<Batch>[]): Generator<Batch> {
  for (const batches of runs) yield* batches;
}
