// Writes an archive anew, perhaps with changes: for a compaction, and for an update that must derive everything again.

import type { EncodedKey } from '../../shared/key.ts';
import type { ArchiveInfo, Table } from '../../shared/table/table.ts';
import { contextFor, type RecordChanges } from '../derived/changes.ts';
import type { EachRecord } from '../derived/derivation.ts';
import { recordsAfter } from '../derived/records.ts';
import { Output } from '../files/output.ts';
import { withoutIndexNote } from '../inputs/metadata.ts';
import type { Job } from '../job.ts';
import type { Draft, Outcome } from '../publish/attempt.ts';
import { draftOfLocalHead, draftOfWhole } from '../publish/drafts.ts';
import type { Transaction } from '../publish/publish.ts';
import { withTable } from '../reader/open.ts';
import { policyOf, type Recipe } from '../recipe/recipe.ts';
import { writeSettingsFrom } from '../writer/options.ts';
import type { ChangeKind } from '../writer/patch/edits.ts';
import { Writer, type WriteSummary } from '../writer/writer.ts';
import { save } from './save.ts';

/** The archive as it is, with the derived data that its recipe names. */
export function noChanges(stored: Recipe): RecordChanges {
  return { rows: () => [], remove: new Set(), stored, recipe: stored, asked: [], policy: policyOf(stored) };
}

/** With `isUpdate`, the archive keeps its dictionary, and stays split if it is. */
export async function rewrite(
  table: Table,
  changes: RecordChanges,
  path: string,
  job: Job,
  {
    isUpdate = false,
    onChange,
  }: { isUpdate?: boolean; onChange?: (kind: ChangeKind, key: EncodedKey) => void } = {},
): Promise<WriteSummary> {
  const [output, { info, tail }] = [new Output(path), table];
  const mode = isUpdate || info.mode === 'none' ? info.mode : undefined;
  const settings = writeSettingsFrom(
    { mode, dense: info.dense, split: isUpdate && tail.head?.isSplit },
    isUpdate ? await table.dictionary() : undefined,
  );
  const writer = new Writer(output.folder, settings, job);
  try {
    // They come in order, so what is derived from them needn't wait for the sort.
    const eachRecord = recordsAfter(table, changes.stored, changes, onChange);
    const records: EachRecord = (take) =>
      eachRecord((record) => {
        writer.add(record.key, record.value(), record.place, record.sequence);
        return take(record);
      });
    const isDeriving = changes.recipe.derived.length > 0;
    job.begin('reading', info.keyCount);
    if (!isDeriving) await records(() => job.advance(1));
    const metadata = changes.metadata ?? withoutIndexNote(await table.metadata());
    const context = {
      ...contextFor(table, changes, job, isUpdate),
      records: isDeriving ? records : undefined,
    };
    return await save(writer, metadata, output, changes.recipe, context);
  } finally {
    writer.close();
  }
}

/** Commits the archive that has been written at `path`. */
export function commitLocal(
  transaction: Transaction,
  path: string,
  kind: Draft['kind'],
  job: Job,
): Promise<{ outcome: Outcome; info: ArchiveInfo }> {
  return withTable(path, {}, async (local) => {
    const draft = await (local.info.files
      ? draftOfLocalHead(transaction, local, kind, path)
      : draftOfWhole(local, kind, job, path));
    return { outcome: await transaction.commit(draft), info: local.info };
  });
}
