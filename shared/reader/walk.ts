// Questions about every key below a folder: the keys at an offset, and their number. Each is a loop over a cursor.
import { CallLimitError } from '../errors.ts';
import { ALL_KEYS, type EncodedKey, type KeyRange } from '../key.ts';
import { checkInteger } from '../options.ts';
import type { Cursor, Table } from '../table/table.ts';
import { RANGE_OPTIONS, type RangeOptions, rangeIn } from './folders.ts';

export interface WalkOptions extends RangeOptions {
  /** How many keys to pass over first, from the last if `reverse` is set. Their values aren't read. */
  offset?: number;
  /** The most keys to give. */
  limit?: number;
}

export const WALK_OPTIONS = [...RANGE_OPTIONS, 'offset', 'limit'] as const;

/** Steps through the keys that the options choose. */
export class Walk {
  readonly cursor: Cursor;
  readonly #isBackward: boolean;
  readonly #offset: number;
  /** How many more keys it may give, after the one that it is on. */
  #left: number;

  /** `from` is a key at which to start, in place of the offset. */
  constructor(table: Table, folder: EncodedKey, options: WalkOptions, from?: EncodedKey) {
    checkInteger('offset', options.offset, 0);
    checkInteger('limit', options.limit, 0);
    const range = rangeIn(folder, options);
    this.#isBackward = options.reverse ?? false;
    this.cursor = table.cursor(from === undefined ? range : restOf(range, from, this.#isBackward));
    this.#offset = from === undefined ? (options.offset ?? 0) : 0;
    this.#left = options.limit ?? Infinity;
  }

  /** Moves to the first key, and tells whether there is one. */
  async start(): Promise<boolean> {
    const { cursor } = this;
    if (this.#left-- === 0 || !(await (this.#isBackward ? cursor.seekBefore() : cursor.seek()))) return false;
    if (this.#offset === 0) return true;
    const skipping = cursor.skip(this.#offset, this.#isBackward);
    return (
      (await withWayOut(skipping, 'use a smaller offset, or start at a name with from or to')) ===
      this.#offset
    );
  }

  step(): boolean | Promise<boolean> {
    return this.#left-- > 0 && (this.#isBackward ? this.cursor.previous() : this.cursor.next());
  }

  value(): Uint8Array | Promise<Uint8Array> {
    return this.cursor.value(this.#left);
  }
}

/** How many keys a walk without an offset or a limit would give. */
export function countKeys(table: Table, folder: EncodedKey, options: RangeOptions): Promise<number> {
  const range = rangeIn(folder, options);
  if (range.start === ALL_KEYS.start && range.end === ALL_KEYS.end)
    return Promise.resolve(table.info.keyCount);
  const count = async (cursor: Cursor): Promise<number> =>
    (await cursor.seek()) ? 1 + (await cursor.skip(Infinity, false)) : 0;
  return withWayOut(count(table.cursor(range)), 'count a smaller folder or range');
}

function restOf({ start, end }: KeyRange, from: EncodedKey, isBackward: boolean): KeyRange {
  const after = `${from}\0`;
  if (isBackward) return { start, end: after < end ? after : end };
  return { start: from > start ? from : start, end };
}

/** A Worker can't tell its plan, so the work is tried, and this advice comes only once Cloudflare has refused a call. */
function withWayOut<T>(work: Promise<T>, wayOut: string): Promise<T> {
  return work.catch((error) => {
    throw error instanceof CallLimitError ? new CallLimitError(wayOut) : error;
  });
}
