// A patch rewrites each leaf that a change lands in, one at a time. Past a point, it is quicker to write the archive anew, and
// that sends little more.

import { tmpdir } from 'node:os';
import { MiB } from '../../../shared/limits.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { RecordChanges } from '../../derived/changes.ts';
import { changedRecords } from '../../derived/records.ts';
import { isFixed } from '../../derived/specs.ts';
import type { Job } from '../../job.ts';
import { resolveRows } from '../../rows/duplicates.ts';
import type { Row } from '../../rows/merge.ts';
import { Sorter } from '../../rows/sorter.ts';
import { bytesOfLeavesFor } from '../../writer/patch/touched.ts';

/** A patch is too heavy if it has over these shares of an archive's bytes or its keys, unless it is small in any case. */
const HEAVY = { bytes: 0.4, keys: 0.1, leastBytes: MiB, leastRows: 5000 };
const SAMPLES = 16;

/** Runs `patch` with changes that have the same effect, or gives nothing if the archive is better written anew. */
export async function ifWorthPatching<T>(
  table: Table,
  changes: RecordChanges,
  job: Job,
  patch: (changes: RecordChanges) => Promise<T>,
): Promise<T | undefined> {
  // Only a patch checks that no record of a fixed index changes.
  const count = changes.stored.derived.some(isFixed) ? undefined : await countIfHeavy(table, changes);
  if (count === undefined) return patch(changes);
  const sample: Row[] = [];
  let position = 0;
  for (const row of changes.rows()) if (position++ % Math.ceil(count / SAMPLES) === 0) sample.push(row);
  if ((await countOf(changedRecords(table, { rows: () => sample, remove: new Set() }))) > sample.length / 2)
    return undefined;
  // A row that is as it was may still be needed, to bring back what is removed.
  if (changes.remove.size > 0) return patch(changes);

  // A whole export mostly repeats what is stored.
  const sorter = new Sorter(tmpdir());
  try {
    for await (const { after } of changedRecords(table, changes)) {
      if (after) sorter.add(after.key, after.value(), after.place, after.sequence);
      await job.advance(0);
    }
    const fewer = { ...changes, rows: () => resolveRows(sorter.sorted(), 'error') };
    return (await countIfHeavy(table, fewer)) === undefined ? await patch(fewer) : undefined;
  } finally {
    sorter.close();
  }
}

async function countIfHeavy(table: Table, { rows }: RecordChanges): Promise<number | undefined> {
  const { size, keyCount } = table.info;
  const { bytes, rows: count } = await bytesOfLeavesFor(table, rows());
  const isHeavy =
    bytes > Math.max(HEAVY.bytes * size, HEAVY.leastBytes) ||
    count > Math.max(HEAVY.keys * keyCount, HEAVY.leastRows);
  return isHeavy ? count : undefined;
}

async function countOf(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for await (const _ of items) count++;
  return count;
}
