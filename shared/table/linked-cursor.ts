// A cursor over shards. It holds one shard's cursor at a time, and the head tells it which comes next.
import type { Shard } from '../format/links.ts';
import { ALL_KEYS, type EncodedKey, type KeyRange } from '../key.ts';
import type { Cursor, ShardedTable } from './table.ts';

/** The position of the first shard whose last key is at or after `probe`. */
export function positionAt(shards: Shard[], probe: string): number {
  let [low, high] = [0, shards.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (shards[middle].last < probe) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class LinkedCursor implements Cursor {
  readonly #table: ShardedTable;
  readonly #range: KeyRange;
  /** The cursor that is on the key, and its shard's position. */
  #inner: Cursor | undefined;
  #position = -1;
  #earlierReads = 0;

  constructor(table: ShardedTable, range: KeyRange) {
    this.#table = table;
    this.#range = range;
  }

  get key(): EncodedKey {
    return this.#inner?.key ?? '';
  }

  get inline(): Uint8Array | undefined {
    return this.#inner?.inline;
  }

  get storedBytes(): number {
    return this.#inner?.storedBytes ?? 0;
  }

  get reads(): number {
    return this.#earlierReads + (this.#inner?.reads ?? 0);
  }

  async seek(probe = ''): Promise<boolean> {
    const { shards } = this.#table.links;
    const at = later(probe, this.#range.start);
    const position = positionAt(shards, at);
    const isInRange =
      position < shards.length && shards[position].first < this.#range.end && at < this.#range.end;
    return isInRange && this.#move(position, (inner) => inner.seek(at));
  }

  async seekBefore(probe = ALL_KEYS.end): Promise<boolean> {
    const { shards } = this.#table.links;
    const at = earlier(probe, this.#range.end);
    let position = positionAt(shards, at);
    if (position === shards.length || shards[position].first >= at) position--;
    const isInRange = position >= 0 && shards[position].last >= this.#range.start && at > this.#range.start;
    return isInRange && this.#move(position, (inner) => inner.seekBefore(at));
  }

  next(): boolean | Promise<boolean> {
    const isLast = !this.#inner || this.key === this.#table.links.shards[this.#position].last;
    return isLast ? this.seek(`${this.key}\0`) : (this.#inner as Cursor).next();
  }

  previous(): boolean | Promise<boolean> {
    const isFirst = !this.#inner || this.key === this.#table.links.shards[this.#position].first;
    return isFirst ? this.seekBefore(this.key) : (this.#inner as Cursor).previous();
  }

  async skip(count: number, isBackward: boolean): Promise<number> {
    const { shards } = this.#table.links;
    const [{ start, end }, step] = [this.#range, isBackward ? -1 : 1];
    for (let made = 0; ; made++) {
      made += await (this.#inner as Cursor).skip(count - made, isBackward);
      if (made === count) return made;
      // The head tells how many keys a shard has, so one that is passed whole isn't opened.
      let position = this.#position + step;
      for (; position in shards; position += step) {
        const { first, last, keyCount } = shards[position];
        if (first < start || last >= end || made + keyCount >= count) break;
        made += keyCount;
      }
      const shard = shards[position];
      if (!shard || !(await (isBackward ? this.seekBefore(`${shard.last}\0`) : this.seek(shard.first))))
        return made;
    }
  }

  value(ahead?: number): Uint8Array | Promise<Uint8Array> {
    return (this.#inner as Cursor).value(ahead);
  }

  /** A move that finds nothing leaves the cursor on its key. */
  async #move(position: number, move: (inner: Cursor) => Promise<boolean>): Promise<boolean> {
    if (this.#inner && position === this.#position) return move(this.#inner);
    const shard = this.#table.links.shards[position];
    const { start, end } = this.#range;
    // No shard can give a key that the head says is another's.
    const range = {
      start: later(shard.first, start),
      end: earlier(`${shard.last}\0`, end),
    };
    const inner = (await this.#table.open(shard)).cursor(range);
    if (!(await move(inner))) return false;
    // To open a shard is a read too.
    this.#earlierReads = this.reads + 1;
    [this.#inner, this.#position] = [inner, position];
    return true;
  }
}

function earlier(a: string, b: string): string {
  if (a < b) return a;
  return b;
}

function later(a: string, b: string): string {
  return earlier(a, b) === a ? b : a;
}
