// A field's values in order. Those of the main layer lie in blocks, of which only the needed ones are fetched, and the few that
// updates have added are slipped in between.
import { fromUtf8 } from '../../bytes.ts';
import { CHAR, JsonScanner } from '../../json/scanner.ts';
import { KiB } from '../../limits.ts';
import { inParallel } from '../../parallel.ts';
import { countBefore, firstNotBefore } from '../../sorted.ts';
import { type BlockList, type ColumnName, type DeltaField, malformedColumns, PART, rowKey } from './rows.ts';
import type { RowStore } from './store.ts';
import type { Scalar } from './values.ts';

/** A block ends once its JSON text has this length. */
export const BLOCK_BYTES = 256 * KiB;
/** What the blocks that one operation fetches at a time may take, stored and decoded. */
const LOADING_BYTES = 12 * BLOCK_BYTES;
/** A block of up to this size keeps the values that have been parsed. A facet gives the same ones again and again. */
const SMALL_BYTES = 64 * KiB;

type Added = Pick<DeltaField, 'values' | 'places'>;

export class Dictionary {
  readonly size: number;
  readonly #store: RowStore;
  readonly #column: ColumnName;
  readonly #main: BlockList;
  readonly #added: Added;

  constructor(
    store: RowStore,
    column: ColumnName,
    main: BlockList,
    added: Added = { values: [], places: [] },
  ) {
    this.size = main.starts[main.starts.length - 1] + added.values.length;
    this.#store = store;
    this.#column = column;
    this.#main = main;
    this.#added = added;
  }

  /** How many values `isBefore` is true of. Those must be the first ones. */
  async countWhile(isBefore: (value: Scalar) => boolean): Promise<number> {
    const [{ firsts, starts }, { values }] = [this.#main, this.#added];
    const added = firstNotBefore(values.length, (i) => isBefore(values[i]));
    const number = firstNotBefore(firsts.length, (i) => isBefore(firsts[i])) - 1;
    if (number < 0) return added;
    const block = await this.#block(number);
    return added + starts[number] + firstNotBefore(block.count, (i) => isBefore(block.at(i)));
  }

  async valuesAt(positions: ArrayLike<number>): Promise<Scalar[]> {
    const [{ starts }, { values, places }] = [this.#main, this.#added];
    const found: Scalar[] = new Array(positions.length);
    /** For each block: pairs of a place in `found`, and one in the block. */
    const wanted = new Map<number, number[]>();
    for (let i = 0; i < positions.length; i++) {
      const added = firstNotBefore(places.length, (j) => places[j] + j < positions[i]);
      if (places[added] + added === positions[i]) {
        found[i] = values[added];
        continue;
      }
      const number = countBefore(starts, positions[i] - added + 1) - 1;
      const pairs = wanted.get(number) ?? [];
      if (pairs.push(i, positions[i] - added - starts[number]) === 2) wanted.set(number, pairs);
    }
    await this.#inBlocks([...wanted.keys()], (block, number) => {
      const pairs = wanted.get(number) as number[];
      for (let at = 0; at < pairs.length; at += 2) found[pairs[at]] = block.at(pairs[at + 1]);
    });
    return found;
  }

  /** The positions from `start` up to `end` whose values pass the test, in order. */
  async positionsWhere(start: number, end: number, test: (value: Scalar) => boolean): Promise<Uint32Array> {
    const [{ starts }, { values, places }] = [this.#main, this.#added];
    const [from, to] = [start, end].map(
      (position) => position - firstNotBefore(places.length, (j) => places[j] + j < position),
    );
    const found = places
      .map((place, j) => place + j)
      .filter((position, j) => position >= start && position < end && test(values[j]));
    const numbers = [...starts.keys()].filter((number) => starts[number] < to && starts[number + 1] > from);
    await this.#inBlocks(numbers, (block, number) => {
      for (let i = Math.max(from, starts[number]); i < Math.min(to, starts[number + 1]); i++)
        if (test(block.at(i - starts[number]))) found.push(i + countBefore(places, i + 1));
    });
    return Uint32Array.from(found).sort();
  }

  async #inBlocks(numbers: number[], visit: (block: Block, number: number) => void): Promise<void> {
    const missing = numbers.filter((number) => !this.#store.cache.get(this.#keyOf(number))).length;
    if (missing > 0) await this.#store.reserve(Math.min(2 * missing * BLOCK_BYTES, LOADING_BYTES));
    await inParallel(numbers, async (number) => visit(await this.#block(number), number));
  }

  #keyOf(number: number): string {
    return rowKey(this.#column, PART.dictionary, number);
  }

  #block(number: number): Block | Promise<Block> {
    const [key, { starts }] = [this.#keyOf(number), this.#main];
    return this.#store.cache.load(
      key,
      async () => new Block(await this.#store.read(key), starts[number + 1] - starts[number]),
      true,
    );
  }
}

/** A JSON array that is kept as text, which takes a fraction of the memory that its values would. */
class Block {
  readonly count: number;
  readonly byteLength: number;
  readonly #json: Uint8Array;
  /** Where each value starts, and then where another would. */
  readonly #starts: Uint32Array;
  readonly #parsed: Scalar[] | undefined;

  constructor(json: Uint8Array, count: number) {
    if (!(count > 0 && count < json.length)) throw malformedColumns();
    this.count = count;
    this.#json = json;
    this.#starts = startsIn(json, count);
    this.#parsed = json.length <= SMALL_BYTES ? new Array(count) : undefined;
    this.byteLength = json.length + 4 * count + (this.#parsed ? json.length + 32 * count : 0);
  }

  at(position: number): Scalar {
    const value =
      this.#parsed?.[position] ??
      JSON.parse(fromUtf8(this.#json.subarray(this.#starts[position], this.#starts[position + 1] - 1)));
    if (this.#parsed) this.#parsed[position] = value;
    return value;
  }
}

function startsIn(json: Uint8Array, count: number): Uint32Array {
  const [scanner, starts] = [new JsonScanner(json), new Uint32Array(count + 1)];
  try {
    for (let i = 0; i < count; i++) {
      scanner.expect(i === 0 ? CHAR.openBracket : CHAR.comma);
      starts[i] = scanner.skipValue();
    }
    scanner.expect(CHAR.closeBracket);
  } catch {
    throw malformedColumns();
  }
  starts[count] = scanner.at;
  return starts;
}
