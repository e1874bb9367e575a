// Applies changes to the live archive, as a patch and a new head.

import { tmpdir } from 'node:os';
import { InputError } from '../../../shared/errors.ts';
import { filesOfShards, type Links } from '../../../shared/format/links.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { answersFor, rangeUnder } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import { addressedBytes } from '../../../shared/sources/tail.ts';
import { isLinked, type ShardedTable, type Table } from '../../../shared/table/table.ts';
import { AppendFile } from '../../files/append-file.ts';
import type { Job } from '../../job.ts';
import type { Draft, Outcome, PublishOptions } from '../../publish/attempt.ts';
import type { Destination } from '../../publish/backend.ts';
import { draftOfHead } from '../../publish/drafts.ts';
import { liveIn } from '../../publish/history.ts';
import { toCopy } from '../../publish/payload.ts';
import { publish, type Transaction } from '../../publish/publish.ts';
import type { FileSink } from '../../writer/head.ts';
import type { ChangeKind } from '../../writer/patch/edits.ts';
import { patchLinked } from '../../writer/patch/linked-patch.ts';
import { type Patch, storePatch, writePatch } from '../../writer/patch/patch.ts';
import type { ShardFolder } from '../../writer/shards.ts';
import { type IndexedChanges, type RequestedChanges, withIndexChanges } from './secondary-changes.ts';

export interface PatchReport extends Record<ChangeKind, number> {
  /** Whether anything differs, the metadata included. */
  modified: boolean;
  /** The archive after the change: its keys, its bytes, and about how many of those nothing points at. */
  keys: number;
  size: number;
  deadBytes: number;
  /** The bytes of the patch and the head. */
  bytesSent: number;
  warnings: string[];
}

export interface Planned {
  patch: Patch;
  report: PatchReport;
}

/** The changes, with all that follows from them in this version of the archive. The caller closes them. */
async function prepared(table: Table, changes: RequestedChanges, job: Job): Promise<IndexedChanges> {
  const remove = new Set(changes.remove);
  for (const folder of changes.replace ?? []) if (await kindOf(table, folder)) remove.add(folder);
  for (const key of changes.withdrawn ?? []) {
    const cursor = table.cursor(rangeUnder(key));
    if ((await cursor.seek()) && answersFor(cursor.key, key)) remove.add(cursor.key);
  }
  const advice = (await changes.advise?.(table)) ?? [];
  const indexed = await withIndexChanges(table, { ...changes, remove }, job);
  const all = table.searchNote
    ? await (await import('./search-changes.ts')).withSearchChanges(table, indexed, job)
    : indexed;
  return { ...all, warnings: [...advice, ...indexed.warnings] };
}

/** A dry run. */
export async function foresee(
  table: Table,
  changes: RequestedChanges,
  job: Job,
  onChange: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<PatchReport> {
  if (!isLinked(table)) return withPatch(table, changes, job, async ({ report }) => report, onChange);
  return (await updateLinked(table, await prepared(table, changes, job), undefined, job, onChange)).report;
}

/** Writes the patch to a temporary file, for as long as `work` runs. */
export async function withPatch<T>(
  table: Table,
  changes: RequestedChanges,
  job: Job,
  work: (planned: Planned) => Promise<T>,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<T> {
  const indexed = await prepared(table, changes, job);
  const scratch = AppendFile.scratch(tmpdir());
  try {
    const patch = await writePatch(table, indexed, scratch, job, onChange);
    const { keyCount, root, hints } = patch.layout;
    const keys = keyCount - (indexed.searchNote?.keys ?? 0);
    const modified = !patch.isEmpty;
    const bytesSent = modified ? scratch.size + root.length + (hints?.length ?? 0) : 0;
    const size = modified ? addressedBytes(table.tail) + bytesSent : table.info.size;
    const deadBytes = modified ? patch.layout.deadBytes : (table.info.sections.dead ?? 0);
    const warnings = [...indexed.warnings, ...patch.warnings];
    if (modified && deadBytes > size / 2 && deadBytes > MiB) {
      const command = table.tail.head?.isSplit ? 'packing it again with --split' : '`pds compact`';
      warnings.push(
        `${Math.round((100 * deadBytes) / size)}% of the archive is no longer used, so ${command} would pay`,
      );
    }
    return await work({
      patch,
      report: { ...patch.counts, modified, keys, size, deadBytes, bytesSent, warnings },
    });
  } finally {
    scratch.close();
    indexed.close();
  }
}

/** Sends the patch's files, and commits its head. `table` is the transaction's. */
export async function commitPatch(
  { state, files, commit }: Transaction,
  table: Table,
  { patch, report }: Planned,
  kind: Draft['kind'],
): Promise<{ report: PatchReport; outcome: Outcome }> {
  if (!report.modified) {
    // As with a whole file that is unchanged, an upload with --keep still makes the live version a kept one.
    const [live, from] = [liveIn(state.history), state.live];
    const outcome = await commit(
      kind === 'replacement' && live?.version && from ? { ...live, kind, from: toCopy(from) } : undefined,
    );
    return { report, outcome: { ...outcome, version: outcome.version || table.info.version } };
  }
  checkOwnFolder(table, files);
  const draft = await draftOfHead(await storePatch(table, patch, files), kind);
  const outcome = await commit(draft);
  return { report: { ...report, bytesSent: files.bytesSent + draft.size }, outcome };
}

/** After a lost race, the changes are applied to the winner. `before` sees the live archive at the start of each try. */
export function applyChanges(
  location: Destination,
  changes: RequestedChanges,
  { keep, allow }: PublishOptions,
  job: Job,
  before?: (table: Table) => Promise<void>,
): Promise<{ report: PatchReport; outcome: Outcome }> {
  return publish(location, { keep, allow, isDerived: true }, job, (transaction) =>
    transaction.withTable(async (table) => {
      await before?.(table);
      if (!isLinked(table))
        return withPatch(table, changes, job, (planned) =>
          commitPatch(transaction, table, planned, 'update'),
        );
      const { files: sink, commit } = transaction;
      checkOwnFolder(table, sink);
      const { report, links } = await updateLinked(
        table,
        await prepared(table, changes, job),
        { source: table.source, sink },
        job,
      );
      const draft = report.modified ? await draftOfHead(links, 'update') : undefined;
      const outcome = await commit(draft);
      const bytesSent = draft ? sink.bytesSent + draft.size : 0;
      return {
        report: { ...report, bytesSent },
        outcome: { ...outcome, version: outcome.version || table.info.version },
      };
    }),
  );
}

/** Patches the shards that change. Without a `folder`, it only reports. */
async function updateLinked(
  table: ShardedTable,
  changes: IndexedChanges,
  folder: ShardFolder | undefined,
  job: Job,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<{ report: PatchReport; links: Links }> {
  const { shards, counts, bytes, warnings } = await patchLinked(
    table,
    changes,
    folder,
    job,
    onChange,
  ).finally(() => changes.close());
  const { metadata = table.links.metadata } = changes;
  const modified =
    counts.added + counts.changed + counts.removed > 0 ||
    Buffer.compare(metadata, table.links.metadata) !== 0;
  const report = {
    ...counts,
    modified,
    keys: table.info.keyCount + counts.added - counts.removed,
    size: filesOfShards(shards).reduce(
      (sum, { length }) => sum + length,
      table.tail.size + (folder ? 0 : bytes),
    ),
    deadBytes: shards.reduce((sum, { sections }) => sum + (sections.at(-1) as number), 0),
    bytesSent: modified ? bytes + table.tail.size : 0,
    warnings: [...changes.warnings, ...warnings],
  };
  return { report, links: { ...table.links, shards, metadata } };
}

/** A head names one folder, and a writer may add only to its own. */
export function checkOwnFolder({ tail, source }: Table, { folder }: FileSink): void {
  if (((tail.head ?? tail.links)?.folder ?? folder) === folder) return;
  const wayOut = tail.links ? 'copy its folder with it' : '`pds compact` gives it bytes of its own';
  throw new InputError(`${source.name} is a copy of another archive's head; ${wayOut}`);
}
