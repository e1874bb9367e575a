// A record's rank is its place among the records that the archive has now. Columns are put in that order as they are loaded,
// so that a query knows nothing of layers.
import { firstNotBefore } from '../../sorted.ts';
import type { Naturals } from './digits.ts';

/** Records whose numbers and ranks both follow each other. */
interface Stretch {
  number: number;
  rank: number;
  count: number;
}

export class Ranks {
  /** How many records there are. */
  readonly count: number = 0;
  /** In the order of ranks. */
  readonly stretches: Stretch[] = [];
  readonly #byNumber: Stretch[];

  /** Of the `main` layer's records, some are `gone`. `places` has, for each of the delta's, how many of those come before it. */
  constructor(main: number, gone: number[], places: number[]) {
    for (let number = 0, left = 0, came = 0; number < main || came < places.length; ) {
      const end = Math.min(gone[left] ?? main, places[came] ?? main, main);
      const stretch =
        end > number
          ? { number, count: end - number }
          : places[came] <= number || number >= main
            ? { number: main + came++, count: 1 }
            : undefined;
      if (stretch) this.stretches.push({ ...stretch, rank: this.count });
      else left++;
      this.count += stretch?.count ?? 0;
      number = stretch ? Math.max(number, end) : number + 1;
    }
    this.#byNumber = this.stretches.toSorted((a, b) => a.number - b.number);
  }

  numberAt(rank: number): number {
    const all = this.stretches;
    const stretch = all[firstNotBefore(all.length, (i) => all[i].rank <= rank) - 1];
    return stretch.number + rank - stretch.rank;
  }

  /** The record must not be gone. */
  rankOf(number: number): number {
    const all = this.#byNumber;
    const stretch = all[firstNotBefore(all.length, (i) => all[i].number <= number) - 1];
    return stretch ? stretch.rank + number - stretch.number : 0;
  }

  /** From the order of numbers to that of ranks. If records have several items, `starts` tells where each one's start. */
  arranged<T extends Naturals | Int32Array>(items: T, starts?: Uint32Array): T {
    const parts = this.stretches.map(({ number, count }) =>
      items.subarray(starts?.[number] ?? number, starts?.[number + count] ?? number + count),
    );
    if (parts[0]?.length === items.length) return items;
    const arranged = new (items.constructor as new (length: number) => T)(
      parts.reduce((sum, { length }) => sum + length, 0),
    );
    for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) arranged.set(parts[i], at);
    return arranged;
  }
}
