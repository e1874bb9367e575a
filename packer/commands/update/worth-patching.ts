// A patch rewrites each leaf that a change lands in, one at a time. Past a point, it is quicker to write the archive anew, and
// that sends little more.

import { tmpdir } from 'node:os';
import type { EncodedKey } from '../../../shared/key.ts';
import { MiB } from '../../../shared/limits.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { RecordChanges } from '../../derived/changes.ts';
import { changedRecords, recordsAfter } from '../../derived/records.ts';

import type { Job } from '../../job.ts';
import { resolveRows } from '../../rows/duplicates.ts';
import type { Row } from '../../rows/merge.ts';
import { Sorter } from '../../rows/sorter.ts';
import { bytesOfLeavesFor } from '../../writer/patch/touched.ts';

/** A patch is too heavy if it has over these shares of an archive's bytes or its keys, unless it is small in any case. */
const HEAVY = { bytes: 0.4, keys: 0.1, leastBytes: MiB, leastRows: 5000 };
const SAMPLES = 8;

/** Runs `patch` with changes that have the same effect, or gives nothing if the archive is better written anew. */
export async function ifWorthPatching<T>(
  table: Table,
  changes: RecordChanges,
  job: Job,
  patch: (changes: RecordChanges) => Promise<T>,
): Promise<T | undefined> {
  const sample: Row[] = [];
  if (!(await isHeavy(table, sampling(changes.rows(), sample)))) return patch(changes);
  let differing = 0;
  for await (const _ of changedRecords(table, { rows: () => sample, remove: new Set() })) differing++;
  if (differing > sample.length / 2) return undefined;
  // A row that is as it was may still be needed, to bring back what is removed.
  if (changes.remove.size > 0) return patch(changes);

  // A whole export mostly repeats what is stored.
  const sorter = new Sorter(tmpdir());
  try {
    let isChanged = false;
    const records = recordsAfter(table, changes.stored, changes, () => {
      isChanged = true;
    });
    await records((record) => {
      if (isChanged) sorter.add(record.key, record.value(), record.place, record.sequence);
      isChanged = false;
      return job.advance(0);
    });
    const fewer = { ...changes, rows: () => resolveRows(sorter.sorted(), 'error') };
    return (await isHeavy(table, fewer.rows())) ? undefined : await patch(fewer);
  } finally {
    sorter.close();
  }
}

async function isHeavy(table: Table, given: Iterable<Row>): Promise<boolean> {
  const [{ size, keyCount }, keys] = [table.info, [] as EncodedKey[]];
  const most = Math.max(HEAVY.keys * keyCount, HEAVY.leastRows);
  // All are passed, for the sake of their sample.
  for (const { key } of given) if (keys.length <= most) keys.push(key);
  return (
    keys.length > most ||
    (await bytesOfLeavesFor(table, keys)) > Math.max(HEAVY.bytes * size, HEAVY.leastBytes)
  );
}

/** Passes the rows on, and keeps some at even steps in `sample`. */
function* sampling(rows: Iterable<Row>, sample: Row[]): Generator<Row> {
  let [position, step] = [0, 1];
  for (const row of rows) {
    if (position++ % step === 0 && sample.push(row) === 2 * SAMPLES) {
      sample.splice(0, Infinity, ...sample.filter((_, i) => i % 2 === 0));
      step *= 2;
    }
    yield row;
  }
}
