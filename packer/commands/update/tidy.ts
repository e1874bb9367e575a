// Once an archive has many files, each update must join two of them, and so sends more than the one before. If most
// of those bytes are no longer used, a compaction is cheaper, so `update` runs one by itself.
import { messageOf, PdsError } from '../../../shared/errors.ts';
import type { Shard } from '../../../shared/format/links.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { isLinked, type Table } from '../../../shared/table/table.ts';
import type { Job } from '../../job.ts';
import type { Destination } from '../../publish/backend.ts';
import { MAX_SMALL_FILES } from '../../writer/patch/patch.ts';
import { compactAt } from '../compact.ts';

/**
 * Gives the step that comes before each try at an update. It compacts at most once, and then has the update start
 * again. Compacting first leaves the update as the newest version, so that one rollback undoes it.
 */
export function tidier(location: Destination, job: Job): (table: Table) => Promise<void> {
  let hasTried = false;
  return async (table) => {
    if (hasTried || !needsCompaction(table)) return;
    hasTried = true;
    const { warnings } = location.store;
    try {
      await compactAt(location, { wants: isOvergrownShard }, job);
      warnings.push('most of the archive was no longer used, so it was compacted before this update');
    } catch (error) {
      if (!(error instanceof PdsError)) throw error;
      warnings.push(
        `most of the archive is no longer used, but it couldn't be compacted: ${messageOf(error)}`,
      );
    }
    throw changed(location.name);
  };
}

/** A split archive is left alone, since its host may not serve the whole file that a compaction makes. */
function needsCompaction(table: Table): boolean {
  if (isLinked(table)) return table.links.shards.some(isOvergrownShard);
  const { files = 0, size, sections } = table.info;
  return !table.tail.head?.isSplit && isOvergrown(files, sections.dead ?? 0, size);
}

function isOvergrownShard({ files, sections }: Shard): boolean {
  return isOvergrown(
    files.length,
    sections.at(-1) ?? 0,
    files.reduce((sum, { length }) => sum + length, 0),
  );
}

function isOvergrown(files: number, deadBytes: number, size: number): boolean {
  return files >= MAX_SMALL_FILES && deadBytes > size / 2;
}
