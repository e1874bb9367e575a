// One field of every record, in memory: a code for each value, which is its place in the field's dictionary.
import type { VersionCache } from '../../table/table.ts';
import type { Naturals } from './digits.ts';

/** To list the records by code costs about as much as this many scans. */
const SCANS_A_LIST = 6;

export interface Items {
  /** By rank, or with `starts`, each record's one after another. */
  codes: Naturals;
  /** If any record has an array: for each record, 1 more than its array's length, or 0 if it has one item and no array. */
  shapes?: Naturals;
  /** With `shapes`: where each record's codes start, and then where the last one's end. */
  starts?: Uint32Array;
}

export class Column implements Items {
  readonly codes: Naturals;
  readonly shapes: Naturals | undefined;
  readonly starts: Uint32Array | undefined;
  /** How many codes there are, and how many records. */
  readonly size: number;
  readonly count: number;
  /** By code: 1 if it sorts level with the code before. */
  readonly ties: Uint8Array | undefined;
  readonly byteLength: number;
  readonly #name: string;
  #totals: Uint32Array | undefined;
  #scans = 0;

  constructor(name: string, { codes, shapes, starts }: Items, size: number, ties?: Uint8Array) {
    this.#name = name;
    this.codes = codes;
    this.shapes = shapes;
    this.starts = starts;
    this.size = size;
    this.count = (shapes ?? codes).length;
    this.ties = ties;
    this.byteLength = [codes, shapes, starts, ties].reduce(
      (sum, part) => sum + (part?.byteLength ?? 0),
      4 * size,
    );
  }

  /** By code: how many items have an earlier code. */
  get totals(): Uint32Array {
    this.#totals ??= totalsOf(this);
    return this.#totals;
  }

  /**
   * The ranks of the records that have the first code, then of those that have the next, and so on. It gives nothing until the
   * scans that it would have saved have cost as much as it does. So a cold request never pays for it. Nor is it worth
   * the room of anything else.
   */
  ranksByCode(cache: VersionCache): Uint32Array | undefined {
    const name = `${this.#name} by code`;
    const known = cache.get<Uint32Array>(name);
    if (known || ++this.#scans < SCANS_A_LIST || 4 * this.codes.length > cache.room()) return known;
    this.#scans = 0;
    const ranks = listByCode(this, this.totals.slice());
    cache.set(name, ranks);
    return ranks;
  }

  /** The first of the codes that sort level with this one. */
  levelOf(code: number): number {
    let first = code;
    while (this.ties?.[first]) first--;
    return first;
  }
}

export function startsOf(shapes: Naturals): Uint32Array {
  const starts = new Uint32Array(shapes.length + 1);
  for (let i = 0; i < shapes.length; i++) starts[i + 1] = starts[i] + (shapes[i] === 0 ? 1 : shapes[i] - 1);
  return starts;
}

function totalsOf({ codes, size }: Column): Uint32Array {
  const totals = new Uint32Array(size + 1);
  for (let i = 0, { length } = codes; i < length; i++) totals[codes[i] + 1]++;
  for (let code = 0; code < size; code++) totals[code + 1] += totals[code];
  return totals;
}

function listByCode({ codes, starts }: Column, next: Uint32Array): Uint32Array {
  const ranks = new Uint32Array(codes.length);
  for (let at = 0, rank = 0; at < codes.length; at++) {
    if (!starts) rank = at;
    else while (starts[rank + 1] <= at) rank++;
    ranks[next[codes[at]]++] = rank;
  }
  return ranks;
}
