// Narrows a sort to the few codes that a page's records can have. It first counts the matches in each stretch of codes, so the
// records before the page are never compared, however deep that lies.
import type { Column } from '../derived/columns/column.ts';
import type { Naturals } from '../derived/columns/digits.ts';
import { FIRST_CODE } from '../derived/columns/rows.ts';
import type { Run } from './code-runs.ts';

const STRETCH_BITS = 10;

export class SortWindow {
  readonly #column: Column;
  readonly #isDescending: boolean;
  /** A stretch has two to the power of this many codes. */
  readonly #shift: number;
  /** For the records without a value, and then for each stretch. */
  readonly #counts: Uint32Array;

  /** The column must have no arrays. */
  constructor(column: Column, isDescending: boolean) {
    this.#column = column;
    this.#isDescending = isDescending;
    this.#shift = Math.max(32 - Math.clz32(column.size) - STRETCH_BITS, 0);
    this.#counts = new Uint32Array((column.size >> this.#shift) + 2);
  }

  add(batch: Uint32Array, count: number): void {
    countStretches(this.#column.codes, this.#shift, batch, count, this.#counts);
  }

  addAll(): void {
    const [{ totals }, counts] = [this.#column, this.#counts];
    for (let i = 0; i < counts.length; i++)
      counts[i] = totals[this.#startOf(i + 1)] - totals[this.#startOf(i)];
  }

  /** The codes that hold the matches from `offset` up to `end`, and how many matches come before those codes. */
  around(offset: number, end: number): { runs: Run[]; before: number } {
    const [counts, { ties }] = [this.#counts, this.#column];
    const last = counts.length - 1;
    // The border that is reached after passing this many stretches.
    const borderAt = (passed: number): number =>
      this.#startOf(this.#isDescending ? last + 1 - passed : 1 + passed);
    let [first, before, passed, sum] = [0, 0, 0, 0];
    // Codes that are tied must stay together.
    for (; passed < last && (sum < end || ties?.[borderAt(passed)]); passed++) {
      sum += counts[this.#isDescending ? last - passed : 1 + passed];
      if (sum <= offset && !ties?.[borderAt(passed + 1)]) [first, before] = [passed + 1, sum];
    }
    const [start, stop] = [borderAt(first), borderAt(passed)].sort((a, b) => a - b);
    const runs = [
      { start: 0, end: sum < end ? FIRST_CODE : 0 },
      { start, end: stop },
    ];
    return { runs: runs.filter((run) => run.end > run.start), before };
  }

  #startOf(position: number): number {
    return position === 0 ? 0 : Math.min(FIRST_CODE + ((position - 1) << this.#shift), this.#column.size);
  }
}

function countStretches(
  codes: Naturals,
  shift: number,
  batch: Uint32Array,
  count: number,
  counts: Uint32Array,
): void {
  for (let i = 0; i < count; i++) counts[Math.max((codes[batch[i]] - FIRST_CODE) >> shift, -1) + 1]++;
}
