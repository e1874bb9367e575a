// Compares two archives by stepping two cursors side by side.
import { ALL_KEYS, type EncodedKey } from '../../shared/key.ts';
import type { Cursor, Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import { inArchive } from '../reader/open.ts';

export interface Difference {
  key: EncodedKey;
  change: 'added' | 'removed' | 'changed';
  /** The newer value, if there is one. */
  json?: Uint8Array;
  /** What that value takes in its archive, or else what the removed one took. */
  storedBytes: number;
}

/** The keys whose values differ, byte for byte, in key order. */
export async function* differences(older: Table, newer: Table, job: Job): AsyncGenerator<Difference> {
  const [left, right] = [new Side(older), new Side(newer)];
  job.begin('checking', older.info.keyCount);
  await left.start();
  await right.start();
  // Most keys need no read, and are the same on both sides, so nothing is awaited unless it is a promise.
  for (;;) {
    const { key } = left.key < right.key ? left : right;
    if (key === ALL_KEYS.end) return;
    const [inLeft, inRight] = [left.key === key, right.key === key];
    const json = inRight ? (right.cursor.inline ?? (await right.value())) : undefined;
    if (!inLeft || !json || Buffer.compare(left.cursor.inline ?? (await left.value()), json) !== 0) {
      const { storedBytes } = (inRight ? right : left).cursor;
      yield { key, change: !inLeft ? 'added' : json ? 'changed' : 'removed', json, storedBytes };
    }
    const waits = [inLeft && left.step(), inRight && right.step(), job.advance(Number(inLeft))];
    if (waits[0] || waits[1] || waits[2]) await Promise.all(waits);
  }
}

/** One archive's cursor, whose reports of damage say which of the two they are about. */
class Side {
  readonly cursor: Cursor;
  /** After the last key, one that follows all keys. */
  key: EncodedKey = ALL_KEYS.end;
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
    this.cursor = table.cursor();
  }

  start(): Promise<void> {
    return this.#arrive(this.cursor.seek());
  }

  step(): Promise<void> | undefined {
    try {
      const moved = this.cursor.next();
      if (moved !== true) return this.#arrive(moved);
    } catch (error) {
      return this.#arrive(Promise.reject(error));
    }
    this.key = this.cursor.key;
    return undefined;
  }

  value(): Promise<Uint8Array> {
    return inArchive(this.#table.source, () => this.cursor.value());
  }

  async #arrive(moved: boolean | Promise<boolean>): Promise<void> {
    this.key = (await inArchive(this.#table.source, () => moved)) ? this.cursor.key : ALL_KEYS.end;
  }
}
