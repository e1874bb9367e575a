// Merges sorted runs of rows on disk. Memory holds two small buffers for each run, which take turns.
import { dataViewOf } from '../../shared/bytes.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import {
  type BatchBuilder,
  copyBytes,
  FIELD,
  keyLengthAt,
  placeAt,
  rowBytesAt,
  valueLengthAt,
} from './batch.ts';
import { compareKeys } from './key-order.ts';
import type { Place } from './place.ts';

/** Holds a row's fields and the longest key. */
const CURSOR_BYTES = 64 * KiB;

export interface Row {
  key: EncodedKey;
  /** The key before any move to a folder's "" member. */
  readonly givenKey: EncodedKey;
  readonly length: number;
  /** The row's number in the order of input. */
  readonly sequence: number;
  readonly place: Place;
  value(): Uint8Array;
}

export interface Run {
  spool: AppendFile;
  origins: string[];
  start: number;
  end: number;
}

/** A part of a run in memory. It holds the start of each of its rows, but a large value stays on disk until it is needed. */
interface Chunk {
  run: Run;
  offset: number;
  bytes: Buffer;
  view: DataView;
  /** The chunk before, whose buffer the next one takes. */
  previous: Chunk | undefined;
  /** Whether a `Row` points into it, so that its buffer must stay as it is. */
  isPinned: boolean;
}

/** Where a row lies. It stays good for one step of the merge, and after `toRow` for all. */
export class RowPointer {
  chunk: Chunk;
  at = 0;
  keyLength = 0;

  constructor(chunk: Chunk) {
    this.chunk = chunk;
  }

  get sequence(): number {
    return this.chunk.view.getFloat64(this.at + FIELD.sequence, true);
  }

  /** Whether this key is that of `other`, or lies inside it. */
  isUnder({ chunk, at, keyLength }: RowPointer): boolean {
    return (
      keyLength <= this.keyLength &&
      compareKeys(this.chunk.view, this.at, keyLength, chunk.view, at, keyLength) === 0
    );
  }

  copyTo(batch: BatchBuilder): void {
    const { chunk, at } = this;
    const size = rowBytesAt(chunk.view, at);
    const to = batch.reserve(size);
    if (at + size <= chunk.bytes.length) copyBytes(chunk.view, at, size, batch.view, to);
    else batch.bytes.set(chunk.run.spool.read(chunk.offset + at, size), to);
  }

  toRow(): Row {
    const { at, sequence } = this;
    const { run, offset, bytes, view } = this.chunk;
    this.chunk.isPinned = true;
    const valueAt = at + FIELD.key + this.keyLength;
    const length = valueLengthAt(view, at);
    const key = bytes.toString('latin1', at + FIELD.key, valueAt);
    const value = (): Uint8Array =>
      valueAt + length <= bytes.length
        ? new Uint8Array(bytes.buffer, bytes.byteOffset + valueAt, length)
        : run.spool.read(offset + valueAt, length);
    return { key, givenKey: key, length, sequence, place: placeAt(view, at, run.origins), value };
  }
}

/** All rows by key, and equal keys in the order of input. */
export class Merge {
  /** A binary heap of each run's next row. A sorted array is a heap. */
  readonly #heap: RowPointer[];

  constructor(runs: Run[]) {
    this.#heap = runs.map((run) => new RowPointer(chunkAt(run, run.start)));
    for (const row of this.#heap) row.keyLength = keyLengthAt(row.chunk.view, 0);
    this.#heap.sort((a, b) => (isBefore(a, b) ? -1 : 1));
  }

  /** Undefined at the end. `next` changes it. */
  get row(): RowPointer | undefined {
    return this.#heap[0];
  }

  next(): void {
    const heap = this.#heap;
    let top = heap[0];
    if (!advance(top)) top = heap.pop() as RowPointer;
    if (heap.length === 0) return;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], top)) break;
      heap[at] = heap[child];
    }
    heap[at] = top;
  }
}

function isBefore(a: RowPointer, b: RowPointer): boolean {
  const order = compareKeys(a.chunk.view, a.at, a.keyLength, b.chunk.view, b.at, b.keyLength);
  return order === 0 ? a.sequence < b.sequence : order < 0;
}

/** False at the end of the run. */
function advance(row: RowPointer): boolean {
  const { run, offset, bytes, view } = row.chunk;
  row.at += rowBytesAt(view, row.at);
  if (offset + row.at === run.end) return false;
  if (row.at + FIELD.key > bytes.length || row.at + FIELD.key + keyLengthAt(view, row.at) > bytes.length) {
    row.chunk = chunkAt(run, offset + row.at, row.chunk);
    row.at = 0;
  }
  row.keyLength = keyLengthAt(row.chunk.view, row.at);
  return true;
}

function chunkAt(run: Run, offset: number, previous?: Chunk): Chunk {
  const length = Math.min(CURSOR_BYTES, run.end - offset);
  const reusable = previous?.previous;
  if (previous) previous.previous = undefined;
  const bytes = run.spool.read(offset, length, reusable?.isPinned ? undefined : reusable?.bytes);
  return { run, offset, bytes, view: dataViewOf(bytes), previous, isPinned: false };
}
