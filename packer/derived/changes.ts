// Adds to an update's changes all that follows from them in the archive's derived data.

import { tmpdir } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { folderOf, isIndex, SHARED_FOLDER } from '../../shared/format/manifest.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import type { Recipe } from '../recipe/recipe.ts';
import { hasDerived } from '../recipe/stored.ts';
import type { Row } from '../rows/merge.ts';
import { wholeOf } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import type { Changes } from '../writer/patch/edits.ts';
import type { DeriveContext, RowSink } from './derivation.ts';
import { deriveAll } from './derive-all.ts';
import { deriveDelta } from './derive-delta.ts';
import { rethrowForIndexes } from './index/entries.ts';
import { changedRecords, recordsAfter } from './records.ts';
import { isFixed } from './specs.ts';

/** Once derived data is this share of an archive, to write all anew is quicker than to patch it, and sends little more. */
const REWRITE_SHARE = 0.1;
/** An archive stays similar to itself while an update names fewer than this share of its records. */
const SIMILAR_SHARE = 0.25;

export interface RecordChanges extends Changes, Pick<DeriveContext, 'asked' | 'policy' | 'fileNamed'> {
  /** The archive's recipe, and what that is to be. */
  stored: Recipe;
  recipe: Recipe;
}

export interface PatchChanges extends Changes {
  warnings: string[];
  close(): void;
}

/** Gives nothing if the archive is better written anew. The caller closes the result. */
export async function withDerived(
  table: Table,
  changes: RecordChanges,
  job: Job,
): Promise<PatchChanges | undefined> {
  const { stored, recipe, remove, metadata } = changes;
  const { manifest, info } = table;
  const [isCurrent, isSame] = [hasDerived(table, stored.derived), isDeepStrictEqual(stored, recipe)];
  if (isCurrent && isSame && !manifest?.keys) return { ...changes, warnings: [], close() {} };
  if (!isCurrent && isSame && !metadata && (await changedRecords(table, changes).next()).done)
    return { rows: () => [], remove: new Set(), warnings: [], close() {} };

  const context = contextFor(table, changes, job);
  const attempt = async (
    derive: (sink: RowSink) => ReturnType<typeof deriveDelta>,
  ): Promise<PatchChanges | undefined> => {
    const [sorter, place] = [new Sorter(tmpdir()), wholeOf(table.source.name)];
    let made: Awaited<ReturnType<typeof derive>>;
    try {
      made = await derive((key, json) => sorter.add(key, json, place));
    } catch (error) {
      rethrowForIndexes(error, recipe.derived);
    } finally {
      if (!made) sorter.close();
    }
    return (
      made && {
        ...made,
        metadata,
        remove: new Set([...remove, ...made.replaced]),
        rows: () => merged(changes.rows(), sorter.sorted()),
        close: () => sorter.close(),
      }
    );
  };
  const delta = isCurrent && isSame && (await attempt((sink) => deriveDelta(table, changes, sink, context)));
  if (delta) return delta;

  // The indexes of 0.4 were counted as records.
  const hasOldIndex = !isCurrent && stored.derived.some(isIndex);
  if (hasOldIndex || (manifest?.jsonBytes ?? 0) > REWRITE_SHARE * Number(info.jsonBytes)) return undefined;
  const replaced = [SHARED_FOLDER, ...stored.derived.filter((spec) => !isFixed(spec)).map(folderOf)];
  const records = recordsAfter(table, stored, changes);
  return attempt(async (sink) => ({
    ...(await deriveAll(records, recipe, sink, { ...context, isDense: info.dense })),
    replaced,
  }));
}

/** A compaction owes nothing to the derived data that was there. */
export function contextFor(
  table: Table,
  { asked, policy, fileNamed, rows, remove }: RecordChanges,
  job: Job,
  isUpdate = true,
): DeriveContext {
  let count = remove.size;
  for (const _ of rows()) count++;
  const similar = isUpdate && count < SIMILAR_SHARE * table.info.keyCount ? table.manifest : undefined;
  return {
    asked,
    policy,
    fileNamed,
    similar,
    eachSource: (visit) => visit(table),
    temporaryFolder: tmpdir(),
    job,
  };
}

/** Two runs of rows in key order as one. */
function* merged(first: Iterable<Row>, second: Iterator<Row, undefined>): Generator<Row> {
  let other = second.next().value;
  for (const row of first) {
    for (; other && other.key < row.key; other = second.next().value) yield other;
    yield row;
  }
  for (; other; other = second.next().value) yield other;
}
