// Finds the values that may have been given more than once, in memory that has a bound. Most values aren't, and so
// need no place in the table of stored ones.
import { dataViewOf } from '../../shared/bytes.ts';
import type { EncodedKey } from '../../shared/key.ts';
import type { AppendFile } from '../files/append-file.ts';
import { FIELD, isInside, rowBytesAt } from '../rows/batch.ts';

const SLOTS_A_VALUE = 16;
/** 64 MiB. With more values than suit that, more of them only seem repeated. */
const MAX_SLOT_BITS = 28;

export class Repeats {
  /** No more than this many values may be repeated. */
  readonly most: number;
  /** Two bits for each slot: whether a hash led there, and whether a second one did. */
  readonly #marks: Uint8Array;
  readonly #mask: number;
  readonly #unshared: EncodedKey[];

  /** `hashes` holds a u32 for each value. No value in the folders of `unshared` counts as repeated. */
  constructor(hashes: AppendFile, unshared: EncodedKey[] = []) {
    this.#unshared = unshared;
    const count = hashes.size / 4;
    const bits = Math.min(Math.ceil(Math.log2(SLOTS_A_VALUE * (count + 1))), MAX_SLOT_BITS);
    this.#mask = 2 ** bits - 1;
    this.#marks = new Uint8Array(2 ** bits / 4);
    let seconds = 0;
    for (const chunk of hashes.chunks()) seconds += this.#mark(dataViewOf(chunk));
    this.most = Math.min(2 * seconds, count);
  }

  /** For each of `count` rows, 1 if its value may be repeated. In a loop of their own, the waits for memory overlap. */
  among(rows: DataView, count: number): Uint8Array {
    const flags = new Uint8Array(count);
    for (let i = 0, row = 0; i < count; i++, row += rowBytesAt(rows, row)) {
      const slot = rows.getInt32(row + FIELD.hash, true) & this.#mask;
      flags[i] = (this.#marks[slot >> 2] >> (2 * (slot & 3) + 1)) & 1;
    }
    for (const folder of this.#unshared)
      for (let i = 0, row = 0; i < count; i++, row += rowBytesAt(rows, row))
        if (flags[i] && isInside(rows, row, folder)) flags[i] = 0;
    return flags;
  }

  /** Gives how many of these hashes found their slot marked already. */
  #mark(hashes: DataView): number {
    const [marks, end] = [this.#marks, hashes.byteLength];
    let seconds = 0;
    for (let at = 0; at < end; at += 4) {
      const slot = hashes.getInt32(at, true) & this.#mask;
      const shift = 2 * (slot & 3);
      const isSecond = (marks[slot >> 2] >> shift) & 1;
      marks[slot >> 2] |= (1 + isSecond) << shift;
      seconds += isSecond;
    }
    return seconds;
  }
}
