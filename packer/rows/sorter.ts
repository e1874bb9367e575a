// An external merge sort: memory holds one run while adding, and one small buffer a run while merging.
//
// A row on disk:  u32 key length │ u32 value length │ f64 sequence │ u32 origin │ u32 line │ u32 column │ key │ value
import { dataViewOf } from '../../shared/bytes.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import { orderOf } from './key-order.ts';
import type { Place } from './place.ts';

const HEADER_BYTES = 28;
/** That is fewer rows than `orderOf` can take. */
const RUN_BYTES = 32 * MiB;
/** Holds a header and the longest key. */
const CURSOR_BYTES = 64 * KiB;

export interface Row {
  key: EncodedKey;
  /** The key before any move to a folder's "" member. */
  readonly givenKey: EncodedKey;
  readonly length: number;
  /** The row's number in the order of input. */
  readonly sequence: number;
  readonly place: Place;
  /** The value, or its start. */
  value(most?: number): Uint8Array;
}

class SpooledRow implements Row {
  key: EncodedKey;
  readonly length: number;
  readonly #run: Run;
  readonly #chunk: Buffer;
  readonly #at: number;
  readonly #valueAt: number;
  readonly #chunkOffset: number;

  constructor(run: Run, chunk: Buffer, chunkOffset: number, at: number) {
    this.#valueAt = at + HEADER_BYTES + chunk.readUInt32LE(at);
    this.key = chunk.toString('latin1', at + HEADER_BYTES, this.#valueAt);
    this.length = chunk.readUInt32LE(at + 4);
    this.#run = run;
    this.#chunk = chunk;
    this.#at = at;
    this.#chunkOffset = chunkOffset;
  }

  get givenKey(): EncodedKey {
    return this.#chunk.toString('latin1', this.#at + HEADER_BYTES, this.#valueAt);
  }

  get sequence(): number {
    return this.#chunk.readDoubleLE(this.#at + 8);
  }

  get place(): Place {
    const word = (offset: number): number => this.#chunk.readUInt32LE(this.#at + offset);
    return { origin: this.#run.origins[word(16)], line: word(20), column: word(24) };
  }

  /** Where in the spool the next row starts. */
  get end(): number {
    return this.#chunkOffset + this.#valueAt + this.length;
  }

  /** A large value stays on disk until it is asked for. */
  value(most = Infinity): Uint8Array {
    const length = Math.min(this.length, most);
    if (this.#valueAt + length <= this.#chunk.length)
      return new Uint8Array(this.#chunk.buffer, this.#chunk.byteOffset + this.#valueAt, length);
    return this.#run.spool.read(this.#chunkOffset + this.#valueAt, length);
  }
}

interface Run {
  spool: AppendFile;
  origins: string[];
  start: number;
  end: number;
}

function* rowsOf(run: Run): Generator<Row> {
  for (let offset = run.start; offset < run.end; ) {
    const start = offset;
    const chunk = run.spool.read(start, Math.min(CURSOR_BYTES, run.end - start));
    for (let at = 0; at + HEADER_BYTES <= chunk.length; at = offset - start) {
      if (at + HEADER_BYTES + chunk.readUInt32LE(at) > chunk.length) break;
      const row = new SpooledRow(run, chunk, start, at);
      offset = row.end;
      yield row;
    }
  }
}

export class Sorter {
  count = 0;
  readonly #spool: AppendFile;
  readonly #runBytes: number;
  readonly #origins: string[] = [];
  readonly #runs: Run[] = [];
  #rows = new Uint8Array();
  #view = dataViewOf(this.#rows);
  #keys: EncodedKey[] = [];
  /** Where each row of the open run starts, and then where the last one ends. */
  #bounds = [0];

  constructor(folder: string, runBytes = RUN_BYTES) {
    this.#spool = AppendFile.scratch(folder);
    this.#runBytes = runBytes;
  }

  /** `sequence` is for rows that come in another order than the input's. */
  add(key: EncodedKey, value: Uint8Array, place: Place, sequence = this.count): void {
    const size = HEADER_BYTES + key.length + value.length;
    if (this.#bounds[this.#keys.length] + size > this.#runBytes) this.#spill();
    // Pages that are never touched cost nothing, so a small input doesn't pay for a whole run.
    if (this.#rows.length < size) this.#useRows(Math.max(size, this.#runBytes));
    if (place.origin !== this.#origins.at(-1)) this.#origins.push(place.origin);

    const rows = this.#rows;
    const at = this.#bounds[this.#keys.length];
    const view = this.#view;
    view.setUint32(at, key.length, true);
    view.setUint32(at + 4, value.length, true);
    view.setFloat64(at + 8, sequence, true);
    view.setUint32(at + 16, this.#origins.length - 1, true);
    view.setUint32(at + 20, place.line, true);
    view.setUint32(at + 24, place.column, true);
    for (let i = 0; i < key.length; i++) rows[at + HEADER_BYTES + i] = key.charCodeAt(i);
    rows.set(value, at + HEADER_BYTES + key.length);
    this.count++;
    this.#keys.push(key);
    this.#bounds.push(at + size);
  }

  /** All rows by key, and equal keys in the order in which they were added. It can be called again. */
  *sorted(): Generator<Row> {
    this.#spill();
    this.#useRows(0);
    const before = (a: Row, b: Row): boolean => (a.key === b.key ? a.sequence < b.sequence : a.key < b.key);
    // A binary heap of each run's next row. A sorted array is a heap.
    const heap = this.#runs.map(rowsOf).map((rest) => ({ row: rest.next().value as Row, rest }));
    heap.sort((a, b) => (before(a.row, b.row) ? -1 : 1));
    while (heap.length > 0) {
      let top = heap[0];
      yield top.row;
      top.row = top.rest.next().value;
      if (!top.row) top = heap.pop() as typeof top;
      if (heap.length === 0) return;
      let at = 0;
      for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
        if (child + 1 < heap.length && before(heap[child + 1].row, heap[child].row)) child++;
        if (!before(heap[child].row, top.row)) break;
        heap[at] = heap[child];
      }
      heap[at] = top;
    }
  }

  close(): void {
    this.#spool.close();
  }

  #useRows(bytes: number): void {
    this.#rows = new Uint8Array(bytes);
    this.#view = dataViewOf(this.#rows);
  }

  #spill(): void {
    const [keys, bounds, spool] = [this.#keys, this.#bounds, this.#spool];
    if (keys.length === 0) return;
    const start = spool.size;
    const { buffer } = this.#rows;
    for (const i of orderOf(keys)) spool.append(new Uint8Array(buffer, bounds[i], bounds[i + 1] - bounds[i]));
    this.#runs.push({ spool, origins: this.#origins, start, end: spool.size });
    this.#keys = [];
    this.#bounds = [0];
  }
}
