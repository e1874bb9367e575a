// An archive's records beside a set of changes: those that differ, and all as they will be.

import { folderOf } from '../../shared/format/manifest.ts';
import { ALL_KEYS, type EncodedKey, holderOf, identityOf, rangeUnder } from '../../shared/key.ts';
import { inBatches } from '../../shared/parallel.ts';
import type { Table } from '../../shared/table/table.ts';
import { storedValue } from '../inputs/archive.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { RecordCursor } from '../recipe/stored.ts';
import type { Row } from '../rows/merge.ts';
import { wholeOf } from '../rows/place.ts';
import type { ChangeKind, Changes } from '../writer/patch/edits.ts';
import type { EachRecord, SourceRecord } from './derivation.ts';

/** Among duplicates, a row of the changes is later than any stored record. */
const FIRST_NEW_SEQUENCE = 2 ** 40;

export interface RecordChange {
  /** Its identity. */
  key: EncodedKey;
  before?: SourceRecord;
  after?: SourceRecord;
}

/** In key order. It reads only the records that the changes name. */
export async function* changedRecords(table: Table, { rows, remove }: Changes): AsyncGenerator<RecordChange> {
  const removals = removedRecords(table, remove);
  let removed = (await removals.next()).value;
  for await (const batch of inBatches(rows(), (row) => row.length)) {
    const olds = await table.getMany(batch.map(({ key }) => identityOf(key)));
    for (const [i, after] of batch.entries()) {
      const [key, old] = [identityOf(after.key), olds[i]];
      for (; removed && removed.key <= key; removed = (await removals.next()).value)
        if (removed.key < key) yield removed;
      if (!old || Buffer.compare(old, after.value()) !== 0)
        yield { key, before: old && storedRecord(table, key, old), after };
    }
  }
  for (; removed; removed = (await removals.next()).value) yield removed;
}

async function* removedRecords(
  table: Table,
  remove: Changes['remove'],
): AsyncGenerator<RecordChange, undefined> {
  const indexes = table.manifest?.derived.map(folderOf) ?? [];
  for (const folder of [...remove].sort()) {
    if (holderOf(folder, remove) !== folder || indexes.includes(folder)) continue;
    const cursor = table.cursor(rangeUnder(folder));
    for (let more = await cursor.seek(); more; more = await cursor.next())
      yield { key: identityOf(cursor.key), before: storedRecord(table, cursor.key, await cursor.value()) };
  }
}

/** `stored` is the archive's own recipe. `onChange` hears of a record that differs just before that is taken. */
export function recordsAfter(
  table: Table,
  stored: Recipe,
  { rows, remove }: Changes,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): EachRecord {
  return async (take) => {
    const [cursor, given] = [new RecordCursor(table, stored), rows()[Symbol.iterator]()];
    const [{ at }, { paged }] = [cursor, table.info];
    let [more, row]: [boolean, Row | undefined] = [await cursor.seek(), given.next().value];
    while (more || row) {
      const old = more ? identityOf(at.key) : ALL_KEYS.end;
      const now = row ? identityOf(row.key) : ALL_KEYS.end;
      const isRemoved = holderOf(at.key, remove) !== undefined;
      const reading = (old < now && !isRemoved) || old === now ? (at.inline ?? at.value()) : undefined;
      const json = reading instanceof Promise ? await reading : reading;
      let pause: Promise<void> | undefined;
      if (row && now <= old) {
        if (!json || Buffer.compare(json, row.value()) !== 0) onChange?.(json ? 'changed' : 'added', row.key);
        pause = take(givenRecord(json && !isRemoved ? at.key : row.key, row));
        row = given.next().value;
      } else if (!json) onChange?.('removed', at.key);
      // Without pages, nothing else has checked the value.
      else pause = take(storedRecord(table, at.key, paged ? json : storedValue(at.key, json).bytes));
      if (pause) await pause;
      if (old > now) continue;
      const moved = cursor.next();
      more = moved === true || (await moved);
    }
  };
}

function givenRecord(key: EncodedKey, row: Row): SourceRecord {
  return { key, place: row.place, sequence: FIRST_NEW_SEQUENCE + row.sequence, value: () => row.value() };
}

export function storedRecord({ source }: Table, key: EncodedKey, json: Uint8Array): SourceRecord {
  return { key, place: wholeOf(source.name), sequence: 0, value: () => json };
}
