// Compares two archives by stepping two cursors side by side.
import type { EncodedKey } from '../../shared/key.ts';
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

/** Yields each key of either cursor, with whether each cursor is on it. Both start from their first key. */
export async function* sideBySide(
  left: Pick<Cursor, 'key' | 'seek' | 'next'>,
  right: Pick<Cursor, 'key' | 'seek' | 'next'>,
): AsyncGenerator<{ key: EncodedKey; inLeft: boolean; inRight: boolean }> {
  let [moreLeft, moreRight] = [await left.seek(), await right.seek()];
  while (moreLeft || moreRight) {
    const inLeft = moreLeft && (!moreRight || left.key <= right.key);
    const inRight = moreRight && (!moreLeft || right.key <= left.key);
    yield { key: inLeft ? left.key : right.key, inLeft, inRight };
    if (inLeft) moreLeft = await left.next();
    if (inRight) moreRight = await right.next();
  }
}

/** The keys whose values differ, byte for byte, in key order. */
export async function* differences(older: Table, newer: Table, job: Job): AsyncGenerator<Difference> {
  const [left, right] = [namedCursor(older), namedCursor(newer)];
  job.begin('checking', older.info.keyCount);
  for await (const { key, inLeft, inRight } of sideBySide(left, right)) {
    await job.advance(inLeft ? 1 : 0);
    const json = inRight ? await right.value() : undefined;
    const { storedBytes } = inRight ? right : left;
    if (!inLeft || !json) yield { key, change: inLeft ? 'removed' : 'added', json, storedBytes };
    else if (Buffer.compare(await left.value(), json) !== 0)
      yield { key, change: 'changed', json, storedBytes };
  }
}

/** A cursor whose reports of damage say which of the two archives they are about. */
function namedCursor(table: Table): Pick<Cursor, 'key' | 'storedBytes' | 'seek' | 'next' | 'value'> {
  const cursor = table.cursor();
  return {
    get key() {
      return cursor.key;
    },
    get storedBytes() {
      return cursor.storedBytes;
    },
    seek: () => inArchive(table.source, () => cursor.seek()),
    next: () => inArchive(table.source, () => cursor.next()),
    value: () => inArchive(table.source, () => cursor.value()),
  };
}
