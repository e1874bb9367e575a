// Counts the records that have each value of a field.
import quickselect from 'quickselect';
import type { Column } from '../derived/columns/column.ts';
import type { Naturals } from '../derived/columns/digits.ts';
import { FIRST_CODE } from '../derived/columns/rows.ts';

export interface CodeCount {
  code: number;
  count: number;
}

export class FacetCounter {
  readonly #column: Column;
  readonly #counts: Uint32Array;
  /** For arrays, by code: 1 more than the rank that was last counted, since an array may have a value twice. */
  #seen: Uint32Array | undefined;
  /** For dates: the code that each counts as, since an instant may be written in several ways. */
  readonly #levels: Uint32Array | undefined;

  constructor(column: Column, isDate: boolean) {
    this.#column = column;
    this.#counts = new Uint32Array(column.size);
    if (isDate && column.ties) this.#levels = this.#counts.map((_, code) => column.levelOf(code));
  }

  add(batch: Uint32Array, count: number): void {
    const { codes, starts, size } = this.#column;
    if (starts || this.#levels) {
      this.#seen ??= new Uint32Array(size);
      countItems(codes, starts, this.#levels, batch, count, this.#counts, this.#seen);
    } else countCodes(codes, batch, count, this.#counts);
  }

  /** Takes the counts of all records from the column, if it has them. */
  addAll(): boolean {
    if (this.#column.starts || this.#levels) return false;
    const [{ totals }, counts] = [this.#column, this.#counts];
    for (let code = 0; code < counts.length; code++) counts[code] = totals[code + 1] - totals[code];
    return true;
  }

  /** The commonest first, and then in the order of the values. */
  commonest(limit: number): CodeCount[] {
    const [counts, codes] = [this.#counts, [] as number[]];
    const compare = (a: number, b: number): number => counts[b] - counts[a] || a - b;
    const trim = (): void => {
      if (codes.length <= limit) return;
      quickselect(codes, limit - 1, 0, codes.length - 1, compare);
      codes.length = limit;
    };
    for (let code = FIRST_CODE, least = 0; code < counts.length && limit > 0; code++) {
      if (counts[code] <= least || codes.push(code) < 2 * limit + 16) continue;
      trim();
      least = counts[codes[limit - 1]];
    }
    trim();
    return codes.sort(compare).map((code) => ({ code, count: counts[code] }));
  }
}

function countCodes(codes: Naturals, batch: Uint32Array, count: number, counts: Uint32Array): void {
  for (let i = 0; i < count; i++) counts[codes[batch[i]]]++;
}

function countItems(
  codes: Naturals,
  starts: Uint32Array | undefined,
  levels: Uint32Array | undefined,
  batch: Uint32Array,
  count: number,
  counts: Uint32Array,
  seen: Uint32Array,
): void {
  for (let i = 0; i < count; i++) {
    const rank = batch[i];
    for (let at = starts ? starts[rank] : rank, end = starts ? starts[rank + 1] : rank + 1; at < end; at++) {
      const code = levels ? levels[codes[at]] : codes[at];
      counts[code] += +(seen[code] !== rank + 1);
      seen[code] = rank + 1;
    }
  }
}
