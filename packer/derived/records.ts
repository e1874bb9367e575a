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
import type { SourceRecord } from './derivation.ts';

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

/** In key order. `stored` is the archive's own recipe, `onChange` hears of each record that differs, and `take` of all. */
export async function* recordsAfter(
  table: Table,
  stored: Recipe,
  { rows, remove }: Changes,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
  take = (record: SourceRecord): SourceRecord => record,
): AsyncGenerator<SourceRecord> {
  const [cursor, given] = [new RecordCursor(table, stored), rows()[Symbol.iterator]()];
  let [more, row]: [boolean, Row | undefined] = [await cursor.seek(), given.next().value];
  while (more || row) {
    const [old, now] = [
      more ? identityOf(cursor.at.key) : ALL_KEYS.end,
      row ? identityOf(row.key) : ALL_KEYS.end,
    ];
    const isKept = old < now && !holderOf(cursor.at.key, remove);
    const reading = isKept || old === now ? (cursor.at.inline ?? cursor.at.value()) : undefined;
    const json = reading instanceof Promise ? await reading : reading;
    if (row && now <= old) {
      if (!json || Buffer.compare(json, row.value()) !== 0) onChange?.(json ? 'changed' : 'added', row.key);
      const [own, key] = [row, json && !holderOf(cursor.at.key, remove) ? cursor.at.key : row.key];
      yield take({
        key,
        place: row.place,
        sequence: FIRST_NEW_SEQUENCE + row.sequence,
        value: () => own.value(),
      });
      row = given.next().value;
    } else if (!json) onChange?.('removed', cursor.at.key);
    // Without pages, nothing else has checked the value.
    else
      yield take(
        storedRecord(table, cursor.at.key, table.info.paged ? json : storedValue(cursor.at.key, json).bytes),
      );
    if (old > now) continue;
    const moved = cursor.next();
    more = moved === true || (await moved);
  }
}

export function storedRecord({ source }: Table, key: EncodedKey, json: Uint8Array): SourceRecord {
  return { key, place: wholeOf(source.name), sequence: 0, value: () => json };
}
