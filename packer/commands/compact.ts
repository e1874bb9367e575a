// `pds compact`: rewrites an archive as one whole file, without what updates have left unused.
import { join } from 'node:path';
import type { Table } from '../../shared/table/table.ts';
import { Output } from '../files/output.ts';
import { withTemporaryFolder } from '../files/temporary.ts';
import { storedValue } from '../inputs/archive.ts';
import { Job, type JobOptions } from '../job.ts';
import { isOnDisk, withPublisher } from '../publish/location.ts';
import { PartsFolder } from '../publish/parts-folder.ts';
import { contentOf, hashVersion } from '../publish/versions.ts';
import { openReader, withTable } from '../reader/open.ts';
import { wholeOf } from '../rows/place.ts';
import type { BucketOptions } from '../stores/target.ts';
import { writeSettingsFrom } from '../writer/options.ts';
import { Writer } from '../writer/writer.ts';

const UNSPLIT_WARNING =
  'the archive is no longer split, so its host must serve ranges; `pds pack --split` splits it again';

export interface CompactSummary {
  /** The archive's bytes. They are equal if it was one whole file already. */
  before: number;
  after: number;
  pruned: string[];
  warnings: string[];
}

/** If an update lands meanwhile, it starts again from that, so none is lost. */
export async function compact(
  location: string,
  options: BucketOptions & JobOptions & { keep?: number } = {},
): Promise<CompactSummary> {
  const job = new Job(options);
  let summary: CompactSummary = { before: 0, after: 0, pruned: [], warnings: [] };
  /** Gives whether there was anything to do. */
  async function rewrite(table: Table, output: Output): Promise<boolean> {
    summary = { ...summary, before: table.info.size, after: table.info.size };
    if (!table.tail.head) return false;
    const writer = new Writer(
      output,
      writeSettingsFrom({ mode: table.info.mode === 'none' ? 'none' : undefined }),
      job,
    );
    try {
      const [cursor, place] = [table.cursor(), wholeOf(table.source.name)];
      job.begin('reading');
      for (let more = await cursor.seek(); more; more = await cursor.next()) {
        writer.add(cursor.key, storedValue(cursor.key, await cursor.value()).bytes, place);
        await job.advance(cursor.storedBytes);
      }
      const { bytesOut, warnings } = await writer.finish(await table.metadata());
      summary = {
        ...summary,
        after: bytesOut,
        warnings: [...warnings, ...(table.tail.head.isSplit ? [UNSPLIT_WARNING] : [])],
      };
      return true;
    } finally {
      writer.close();
    }
  }

  if (isOnDisk(location, options)) {
    const output = new Output(location);
    await PartsFolder.edit(output, () => withTable(location, {}, (table) => rewrite(table, output)));
    return summary;
  }
  return withTemporaryFolder(async (folder) => {
    const file = join(folder, 'whole.pds');
    const reader = await openReader(file, { revalidate: 0 });
    return withPublisher(location, options, job, async (publisher, warnings) => {
      const { pruned } = await publisher.publish({ keep: options.keep, isDerived: true }, async (live) => {
        if (!(await publisher.withTable(live, (table) => rewrite(table, new Output(file))))) return undefined;
        const whole = await reader.run((table) => table);
        const content = contentOf(whole);
        return { version: await hashVersion(content, job), content, isEmpty: false, isHead: false };
      });
      return { ...summary, pruned, warnings: [...summary.warnings, ...warnings] };
    }).finally(() => reader.close());
  });
}
