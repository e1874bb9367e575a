// Collects one page of records in some order, without sorting those before or after it.
import quickselect from 'quickselect';
import type { Column } from '../derived/columns/column.ts';
import { FIRST_CODE } from '../derived/columns/rows.ts';
import { keeperOf } from './column-filter.ts';
import type { Filter } from './scan.ts';

/** Records with lower keys come first. */
export interface Order {
  keyOf(rank: number): number;
  /** A quick filter that keeps at least the records whose keys are up to this one. */
  upTo?(key: number): Filter['keep'] | undefined;
}

export const BY_RANK: Order = { keyOf: (rank) => rank };

/** An array sorts by the item that would come first. */
export function columnOrder(column: Column, isDescending: boolean): Order {
  const { codes, starts, size, ties } = column;
  const keyOfCode = (code: number): number =>
    code < FIRST_CODE ? size : isDescending ? size - column.levelOf(code) : column.levelOf(code);
  const least = (rank: number, from: Uint32Array): number => {
    let key = size;
    for (let at = from[rank]; at < from[rank + 1]; at++) key = Math.min(key, keyOfCode(codes[at]));
    return key;
  };
  return {
    keyOf: starts ? (rank) => least(rank, starts) : (rank) => keyOfCode(codes[rank]),
    upTo(key) {
      if (key === size) return undefined;
      let end = isDescending ? size : key + 1;
      while (ties?.[end]) end++;
      return keeperOf(column, [{ start: isDescending ? size - key : FIRST_CODE, end }]);
    },
  };
}

export class PageCollector {
  readonly #first: Order;
  readonly #compare: (a: number, b: number) => number;
  readonly #offset: number;
  readonly #wanted: number;
  /** The best so far. When it is full, the worse half goes. */
  readonly #held: Uint32Array;
  #count = 0;
  /** The last record that the page would have, were it to end now. */
  #last: { rank: number; key: number; keep: Filter['keep'] | undefined } | undefined;

  /** At most `most` records will come. The rank breaks the ties that `orders` leave. */
  constructor(orders: Order[], offset: number, limit: number, most: number) {
    this.#first = orders[0];
    this.#compare = (a, b) => {
      for (let i = 0; i < orders.length; i++) {
        const difference = orders[i].keyOf(a) - orders[i].keyOf(b);
        if (difference !== 0) return difference;
      }
      return a - b;
    };
    this.#offset = offset;
    this.#wanted = offset + limit;
    this.#held = new Uint32Array(Math.min(2 * this.#wanted + 16, most + 1));
  }

  /** It changes the batch. */
  add(batch: Uint32Array, count: number): void {
    const [first, held] = [this.#first, this.#held];
    for (let i = 0, kept = this.#last?.keep?.(batch, count) ?? count; i < kept; i++) {
      const [rank, last] = [batch[i], this.#last];
      if (last) {
        const key = first.keyOf(rank);
        if (key > last.key || (key === last.key && this.#compare(rank, last.rank) > 0)) continue;
      }
      held[this.#count++] = rank;
      if (this.#count === held.length) this.#trim();
    }
  }

  ranks(): number[] {
    const end = Math.min(this.#wanted, this.#count);
    if (this.#offset >= end) return [];
    this.#select(end - 1, this.#count);
    if (this.#offset > 0) this.#select(this.#offset, end);
    return Array.from(this.#held.subarray(this.#offset, end)).sort(this.#compare);
  }

  #trim(): void {
    this.#select(this.#wanted - 1, this.#count);
    this.#count = this.#wanted;
    const rank = this.#held[this.#wanted - 1];
    const key = this.#first.keyOf(rank);
    this.#last = { rank, key, keep: key === this.#last?.key ? this.#last.keep : this.#first.upTo?.(key) };
  }

  /** Puts the record that belongs at `position` there, with the better ones before it. */
  #select(position: number, end: number): void {
    quickselect(this.#held as unknown as number[], position, 0, end - 1, this.#compare);
  }
}
