// An external merge sort: memory holds one run of rows while they are added.
import { dataViewOf } from '../../shared/bytes.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import { type Batch, BatchBuilder, bufferOf, FIELD, rowBytesAt } from './batch.ts';
import { sortRows } from './key-order.ts';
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
    open.bytes.set(bytes, start);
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
    this.#open.take();
    return new Merge(this.#runs);
  }

  /** The merge, with an object for each row. */
  *sorted(): Generator<Row> {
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
    const [bytes, view] = [bufferOf(open.bytes), dataViewOf(open.bytes)];
    const rows = new Uint32Array(this.#openCount);
    for (let i = 1; i < rows.length; i++) rows[i] = rows[i - 1] + rowBytesAt(view, rows[i - 1]);
    sortRows(open.bytes, rows);
    const out = Buffer.allocUnsafe(WRITE_BYTES);
    let length = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const size = rowBytesAt(view, row);
      if (length + size > out.length) {
        spool.append(out.subarray(0, length));
        length = 0;
      }
      if (size > out.length) spool.append(bytes.subarray(row, row + size));
      else length += bytes.copy(out, length, row, row + size);
    }
    spool.append(out.subarray(0, length));
    this.#runs.push({ spool, origins: open.origins, start, end: spool.size });
    [open.length, open.origins, this.#openCount] = [0, [], 0];
  }
}
