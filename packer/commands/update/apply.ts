// Applies changes to an archive in a bucket or on disk, as a patch and a new head.
import { tmpdir } from 'node:os';
import { InputError, StorageError } from '../../../shared/errors.ts';
import { TAIL_BYTES } from '../../../shared/format/footer.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import { addressedBytes, isSameTail } from '../../../shared/sources/source.ts';
import type { Table } from '../../../shared/table/table.ts';
import { AppendFile } from '../../files/append-file.ts';
import { Output } from '../../files/output.ts';
import type { Job } from '../../job.ts';
import { headBytes, idOfBytes, PartsFolder } from '../../publish/parts-folder.ts';
import { NEW_HEAD_WARNING, type Publisher, type Release } from '../../publish/publisher.ts';
import type { Version } from '../../publish/versions.ts';
import { withTable } from '../../reader/open.ts';
import { contentIn } from '../../stores/store.ts';
import type { ChangeKind } from '../../writer/patch/edits.ts';
import { type FileSink, type Patch, storePatch, writePatch } from '../../writer/patch/patch.ts';
import { type RequestedChanges, withIndexChanges } from './secondary-changes.ts';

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

/** Writes the patch to a temporary file, for as long as `work` runs. */
export async function withPatch<T>(
  table: Table,
  changes: RequestedChanges,
  job: Job,
  work: (planned: Planned) => Promise<T>,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<T> {
  const indexed = await withIndexChanges(table, changes, job);
  const scratch = AppendFile.scratch(tmpdir());
  try {
    const patch = await writePatch(table, indexed, scratch, job, onChange);
    const { keyCount: keys, root, hints } = patch.layout;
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

/** Sends the patch's files, and gives the head to publish. */
export async function releaseOf(
  publisher: Publisher,
  live: Version,
  table: Table,
  { patch, report }: Planned,
): Promise<Release> {
  const { parts } = publisher;
  checkFolder(table, parts.folder);
  const sink: FileSink = {
    folder: parts.folder,
    put: (bytes) => parts.put(bytes),
    adopt: (id) => parts.adopt(live, id),
  };
  const bytes = await headBytes(await storePatch(table, patch, sink));
  report.bytesSent = parts.bytesSent + bytes.length;
  return { version: idOfBytes(bytes), content: contentIn(bytes), isEmpty: report.keys === 0, isHead: true };
}

export function applyOnDisk(
  path: string,
  changes: RequestedChanges,
  job: Job,
): Promise<PatchReport & { version: string }> {
  return PartsFolder.edit(new Output(path), (parts) =>
    withTable(path, {}, (table) =>
      withPatch(table, changes, job, async ({ patch, report }) => {
        if (!report.modified) return { ...report, version: table.info.version };
        checkFolder(table, parts.name);
        const sink: FileSink = {
          folder: parts.name,
          put: (bytes) => parts.put(bytes),
          adopt: (_, length) => parts.adopt(length),
        };
        const bytes = await headBytes(await storePatch(table, patch, sink));
        // A plain `pds pack` takes no lock.
        if (!isSameTail(table.tail, await table.source.tail(TAIL_BYTES)))
          throw new StorageError(`${table.source.name} was replaced meanwhile, so nothing was changed`, {
            code: 'archive_changed',
          });
        await parts.commit(bytes);
        const warnings = [...report.warnings, ...(table.tail.head ? [] : [NEW_HEAD_WARNING])];
        return { ...report, bytesSent: patch.bytes.size + bytes.length, warnings, version: idOfBytes(bytes) };
      }),
    ),
  );
}

/** A head names one folder, and a writer may add only to its own. */
function checkFolder({ tail, source }: Table, own: string): void {
  if (tail.head && tail.head.folder !== own)
    throw new InputError(
      `${source.name} is a copy of another archive's head; \`pds compact\` gives it bytes of its own`,
    );
}
