// An external merge sort: memory holds one run of rows while they are added.
import { dataViewOf } from '../../shared/bytes.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import {
  type Batch,
  BatchBuilder,
  bufferOf,
  copyBytes,
  FIELD,
  keyAt,
  keyLengthAt,
  rowBytesAt,
} from './batch.ts';
import { compareKeys, sortRows } from './key-order.ts';
import { Merge, type Row, type Run } from './merge.ts';
import type { Place } from './place.ts';

const RUN_BYTES = 16 * MiB;
const WRITE_BYTES = 512 * KiB;

export class Sorter {
  count = 0;
  readonly #spool: AppendFile;
  readonly #runBytes: number;
  readonly #runs: Run[] = [];
  readonly #open: BatchBuilder;
  #openCount = 0;
  /** Of the last run. */
  #lastKey: EncodedKey = '';

  constructor(folder: string, runBytes = RUN_BYTES) {
    this.#spool = AppendFile.scratch(folder);
    this.#runBytes = runBytes;
    this.#open = new BatchBuilder(runBytes);
  }

  /** `sequence` is for rows that come in another order than the input's. */
  add(key: EncodedKey, value: Uint8Array, place: Place, sequence = this.count): void {
    this.#makeRoom(FIELD.key + key.length + value.length);
    const row = this.#open.add(key, value, place);
    this.#open.view.setFloat64(row + FIELD.sequence, sequence, true);
    this.count++;
    this.#openCount++;
  }

  /** Numbers the rows in the order in which they come, unless they `haveSequences`. */
  addBatch({ bytes, origins }: Batch, haveSequences = false): void {
    this.#makeRoom(bytes.length);
    const open = this.#open;
    const [start, firstOrigin] = [open.reserve(bytes.length), open.origins.length];
    // Out of shared memory, `set` and `copy` move one byte at a time.
    bufferOf(open.bytes).fill(bytes, start, open.length);
    for (const origin of origins) open.origins.push(origin);
    for (let row = start, { view } = open; row < open.length; row += rowBytesAt(view, row)) {
      view.setUint32(row + FIELD.origin, firstOrigin + view.getUint32(row + FIELD.origin, true), true);
      if (!haveSequences) view.setFloat64(row + FIELD.sequence, this.count, true);
      this.count++;
      this.#openCount++;
    }
  }

  /** It can be called again. */
  merge(): Merge {
    this.#spill();
    // This lets the buffer go. All runs share one list of origins.
    this.#open.origins = this.#open.take().origins;
    return new Merge(this.#runs.map((run) => ({ ...run })));
  }

  /** The merge, with an object for each row. */
  *sorted(): Generator<Row, undefined> {
    for (const merge = this.merge(); merge.row; merge.next()) yield merge.row.toRow();
  }

  close(): void {
    this.#spool.close();
  }

  #makeRoom(bytes: number): void {
    if (this.#open.length + bytes > this.#runBytes) this.#spill();
  }

  #spill(): void {
    if (this.#openCount === 0) return;
    const [open, spool, start] = [this.#open, this.#spool, this.#spool.size];
    const rows = startsOfRows(open.view, this.#openCount);
    if (areInOrder(open.view, rows)) spool.append(open.bytes.subarray(0, open.length));
    else {
      sortRows(open.view, rows);
      const out = new Uint8Array(Math.min(WRITE_BYTES, open.length));
      for (let i = 0; i < rows.length; ) i = writeSome(open, rows, i, out, spool);
    }
    // A run that only goes on from the last joins that, and so spares the merge its comparisons.
    const last = this.#runs.at(-1);
    if (last?.end === start && keyAt(open.bytes, open.view, rows[0]) > this.#lastKey) last.end = spool.size;
    else this.#runs.push({ spool, origins: open.origins, start, end: spool.size });
    this.#lastKey = keyAt(open.bytes, open.view, rows[rows.length - 1]);
    [open.length, this.#openCount] = [0, 0];
  }
}

function areInOrder(view: DataView, rows: Uint32Array): boolean {
  for (let i = 1; i < rows.length; i++) {
    const before = rows[i - 1];
    if (compareKeys(view, before, keyLengthAt(view, before), view, rows[i], keyLengthAt(view, rows[i])) > 0)
      return false;
  }
  return true;
}

function startsOfRows(view: DataView, count: number): Uint32Array {
  const rows = new Uint32Array(count);
  for (let i = 1; i < count; i++) rows[i] = rows[i - 1] + rowBytesAt(view, rows[i - 1]);
  return rows;
}

/** Writes the rows from `first` on that fit `out`, or one that is larger. Gives the next to write. */
function writeSome(
  { bytes, view }: BatchBuilder,
  rows: Uint32Array,
  first: number,
  out: Uint8Array,
  spool: AppendFile,
): number {
  const outView = dataViewOf(out);
  let length = 0;
  let i = first;
  for (; i < rows.length; i++) {
    const size = rowBytesAt(view, rows[i]);
    if (length + size > out.length) break;
    copyBytes(view, rows[i], size, outView, length);
    length += size;
  }
  spool.append(
    i > first ? out.subarray(0, length) : bytes.subarray(rows[i], rows[i] + rowBytesAt(view, rows[i])),
  );
  return Math.max(i, first + 1);
}
