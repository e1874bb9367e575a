// Applies changes to the live archive: as a patch and a new head or, where that is cheaper, by writing it anew.

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { filesOfShards, type Links } from '../../../shared/format/links.ts';
import { folderOf } from '../../../shared/format/manifest.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { shellWord } from '../../../shared/shell.ts';
import { addressedBytes } from '../../../shared/sources/tail.ts';
import { isLinked, type ShardedTable, type Table } from '../../../shared/table/table.ts';
import { type RecordChanges, withDerived } from '../../derived/changes.ts';
import { changedRecords } from '../../derived/records.ts';
import { checkEditable, isFixed } from '../../derived/specs.ts';
import { AppendFile } from '../../files/append-file.ts';
import { withTemporaryFolder } from '../../files/temporary.ts';
import type { Job } from '../../job.ts';
import type { Draft, Outcome, PublishOptions } from '../../publish/attempt.ts';
import type { Destination } from '../../publish/backend.ts';
import { draftOfHead } from '../../publish/drafts.ts';
import { liveIn } from '../../publish/history.ts';
import { toCopy } from '../../publish/payload.ts';
import { publish, type Transaction } from '../../publish/publish.ts';
import type { FileSink } from '../../writer/head.ts';
import type { ChangeKind } from '../../writer/patch/edits.ts';
import { outlastingUpdates } from '../../writer/patch/lineage.ts';
import { patchLinked } from '../../writer/patch/linked-patch.ts';
import { type Patch, storePatch, writePatch } from '../../writer/patch/patch.ts';
import type { ShardFolder } from '../../writer/shards.ts';
import { commitLocal, rewrite } from '../rewrite.ts';
import { ifWorthPatching } from './worth-patching.ts';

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

type OnChange = (kind: ChangeKind, key: EncodedKey) => void;

/** A dry run. */
export async function foresee(
  table: Table,
  changes: RecordChanges,
  job: Job,
  onChange: OnChange,
): Promise<PatchReport> {
  if (isLinked(table)) return (await updateLinked(table, changes, undefined, job, onChange)).report;
  return (
    (await withPatch(table, changes, job, async ({ report }) => report, onChange)) ??
    withTemporaryFolder((folder) => rewritten(table, changes, join(folder, 'whole.pds'), job, onChange))
  );
}

/** Writes the patch to a temporary file, for as long as `work` runs. Gives nothing if the archive is better written anew. */
export async function withPatch<T>(
  table: Table,
  changes: RecordChanges,
  job: Job,
  work: (planned: Planned) => Promise<T>,
  onChange?: OnChange,
): Promise<T | undefined> {
  if (changes.recipe.derived.some(isFixed))
    for await (const { key } of changedRecords(table, changes)) checkEditable(changes.recipe.derived, key);
  return ifWorthPatching(table, changes, job, (own) => withWrittenPatch(table, own, job, work, onChange));
}

async function withWrittenPatch<T>(
  table: Table,
  changes: RecordChanges,
  job: Job,
  work: (planned: Planned) => Promise<T>,
  onChange: OnChange | undefined,
): Promise<T | undefined> {
  const all = await withDerived(table, changes, job);
  if (!all) return undefined;
  const scratch = AppendFile.scratch(tmpdir());
  try {
    const patch = await writePatch(table, all, scratch, job, onChange);
    const { root, hints } = patch.layout;
    const keys = table.info.keyCount + patch.counts.added - patch.counts.removed;
    const modified = !patch.isEmpty;
    const bytesSent = modified ? scratch.size + root.length + (hints?.length ?? 0) : 0;
    const size = modified ? addressedBytes(table.tail) + bytesSent : table.info.size;
    const deadBytes = modified ? patch.layout.deadBytes : (table.info.sections.dead ?? 0);
    const warnings = [...all.warnings];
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
    all.close();
  }
}

async function rewritten(
  table: Table,
  changes: RecordChanges,
  path: string,
  job: Job,
  onChange?: OnChange,
): Promise<PatchReport> {
  const [counts, indexes] = [{ added: 0, changed: 0, removed: 0 }, changes.stored.derived.map(folderOf)];
  const count: OnChange = (kind, key) => {
    if (indexes.some((folder) => key.startsWith(folder))) return;
    counts[kind]++;
    onChange?.(kind, key);
  };
  const {
    keys,
    bytesOut: size,
    warnings,
  } = await rewrite(table, changes, path, job, { isUpdate: true, onChange: count });
  return { ...counts, modified: true, keys, size, deadBytes: 0, bytesSent: size, warnings };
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

/** After a lost race, the changes are applied to the winner. */
export function applyChanges(
  location: Destination,
  changesTo: (table: Table) => Promise<RecordChanges>,
  { keep, allow }: PublishOptions,
  job: Job,
): Promise<{ report: PatchReport; outcome: Outcome }> {
  return publish(location, { keep, allow, isDerived: true }, job, (transaction) =>
    transaction.withTable(async (table) => {
      const changes = await changesTo(table);
      if (!isLinked(table))
        return (
          (await withPatch(table, changes, job, (planned) =>
            commitPatch(transaction, table, planned, 'update'),
          )) ??
          withTemporaryFolder(async (folder) => {
            const path = join(folder, 'whole.pds');
            const report = await rewritten(outlastingUpdates(table), changes, path, job);
            return { report, outcome: (await commitLocal(transaction, path, 'update', job)).outcome };
          }, location.backend.workFolder)
        );
      const { files: sink, commit } = transaction;
      checkOwnFolder(table, sink);
      const { report, links } = await updateLinked(table, changes, { source: table.source, sink }, job);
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
  changes: RecordChanges,
  folder: ShardFolder | undefined,
  job: Job,
  onChange?: OnChange,
): Promise<{ report: PatchReport; links: Links }> {
  if (changes.stored.derived.length + changes.recipe.derived.length > 0)
    throw new InputError(
      `a linked archive can't keep an index right; make it one archive, with \`pds pack ${shellWord(table.source.name)} -o whole.pds\``,
    );
  const { shards, counts, bytes } = await patchLinked(table, changes, folder, job, onChange);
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
    warnings: [],
  };
  return {
    report,
    links: { ...table.links, shards, metadata, recipe: table.links.recipe && changes.recipe },
  };
}

/** A head names one folder, and a writer may add only to its own. */
export function checkOwnFolder({ tail, source }: Table, { folder }: FileSink): void {
  if (((tail.head ?? tail.links)?.folder ?? folder) === folder) return;
  const wayOut = tail.links ? 'copy its folder with it' : '`pds compact` gives it bytes of its own';
  throw new InputError(`${source.name} is a copy of another archive's head; ${wayOut}`);
}
