// `pds compact`: rewrites an archive as one whole file, without what updates have left unused.

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { formatCount } from '../../shared/amounts.ts';
import { filesOfShards, type Shard } from '../../shared/format/links.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { MiB } from '../../shared/limits.ts';
import type { Reader } from '../../shared/reader/reader.ts';
import { isLinked, type ShardedTable, type Table } from '../../shared/table/table.ts';
import type { RecordChanges } from '../derived/changes.ts';
import { Output } from '../files/output.ts';
import { withTemporaryFolder } from '../files/temporary.ts';
import { Job, type JobOptions } from '../job.ts';
import type { Destination } from '../publish/backend.ts';
import { contentOf, draftOfHead } from '../publish/drafts.ts';
import { diskDestination, withLocation } from '../publish/location.ts';
import { publish, type Transaction } from '../publish/publish.ts';
import { openReader } from '../reader/open.ts';
import { NO_RECIPE, policyOf, type Recipe } from '../recipe/recipe.ts';
import { hasDerived, recipeOf } from '../recipe/stored.ts';
import { wholeOf } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import type { BucketOptions } from '../stores/target.ts';
import { keysChangedSince, outlastingUpdates } from '../writer/patch/lineage.ts';
import { describeShard } from '../writer/shards.ts';
import { commitLocal, noChanges, rewrite } from './rewrite.ts';
import { applyChanges, checkOwnFolder } from './update/apply.ts';

const UNSPLIT_WARNING =
  'the archive is no longer split, so its host must serve ranges; `pds pack --split` splits it again';
/** What a replay reads at once. */
const REPLAY = { keys: 1024, bytes: 64 * MiB, reads: Infinity };

export interface CompactSummary {
  /** The archive's bytes. They are equal if there was nothing to do. */
  before: number;
  after: number;
  /** Present for a linked archive, and if updates landed meanwhile: that leaves a head over the new file and their patches. */
  files?: number;
  pruned: string[];
  warnings: string[];
}

export function compact(
  given: string,
  options: BucketOptions & JobOptions & { keep?: number } = {},
): Promise<CompactSummary> {
  const job = new Job(options);
  return withLocation(given, options, (location) => compactAt(location, { keep: options.keep }, job));
}

export interface Compaction {
  keep?: number;
  /** Chooses among the shards that have had updates. By default all are rewritten. */
  wants?(shard: Shard): boolean;
}

export function compactAt(location: Destination, compaction: Compaction, job: Job): Promise<CompactSummary> {
  // On disk the new file is made beside the old, so that it takes its place without a copy.
  return withTemporaryFolder(
    (folder) => compactThrough(join(folder, 'whole.pds'), location, compaction, job),
    location.backend.workFolder,
  );
}

/** Keeps the archive at `path` equal to the live one: by a rewrite at first, and after a lost race by a patch. */
function compactThrough(
  path: string,
  location: Destination,
  { keep, wants = () => true }: Compaction,
  job: Job,
): Promise<CompactSummary> {
  let copied: { table: Table; recipe: Recipe } | undefined;
  let warnings: string[] = [];
  let chosen: ChosenShards | undefined;
  return publish(location, { keep, isDerived: true }, job, (transaction) =>
    transaction.withTable(async (table) => {
      const before = table.info.size;
      if (isLinked(table)) {
        const updated = table.links.shards.filter((shard) => shard.files.length > 1 && wants(shard));
        chosen ??= new Map(updated.map(({ files: [{ name }] }) => [name, { path: `${path}.${name}` }]));
        return compactShards(transaction, table, chosen, job);
      }
      const recipe = await recipeOf(table);
      const isCurrent = hasDerived(table, recipe.derived);
      if (!table.tail.head && isCurrent) {
        const { pruned } = await transaction.commit();
        return { before, after: before, pruned, warnings: location.store.warnings };
      }
      const missed =
        isCurrent &&
        isDeepStrictEqual(copied?.recipe, recipe) &&
        copied &&
        (await keysChangedSince(copied.table, table));
      const source = outlastingUpdates(table);
      if (missed) await replay(missed, source, recipe, path, job);
      else ({ warnings } = await rewrite(source, noChanges(recipe), path, job));
      copied = { table, recipe };
      const { outcome, info } = await commitLocal(transaction, path, 'compaction', job);
      const { size: after, files } = info;
      if (table.tail.head?.isSplit) warnings.push(UNSPLIT_WARNING);
      if (files)
        warnings.push(
          `updates landed meanwhile, so the archive is a head over ${formatCount(files, 'file')}${table.info.dense ? '' : '; python-pds reads it only after a compaction that meets none'}`,
        );
      return {
        before,
        after,
        files,
        pruned: outcome.pruned,
        warnings: [...warnings, ...location.store.warnings],
      };
    }),
  );
}

/** The shards that the first try chose, by the names of their first files, each with the path of its new file. */
type ChosenShards = Map<string, { path: string; isWritten?: boolean }>;

/** A shard that has changed since it was chosen stays as it is, so that updates can't hold the rest up. */
async function compactShards(
  { location, files: sink, commit }: Transaction,
  table: ShardedTable,
  chosen: ChosenShards,
  job: Job,
): Promise<CompactSummary> {
  checkOwnFolder(table, sink);
  const shards = [...table.links.shards];
  const opened: Reader[] = [];
  try {
    for (const [i, shard] of shards.entries()) {
      const choice = chosen.get(shard.files[0].name);
      if (!choice) continue;
      const file = choice.path;
      if (!choice.isWritten) await rewrite(await table.open(shard), noChanges(NO_RECIPE), file, job);
      choice.isWritten = true;
      // The commit may have to send the file again, so it stays open until then.
      const local = await opened[opened.push(await openReader(file, {})) - 1].run((one) => one);
      shards[i] = await describeShard(local, [
        await sink.put({ ...contentOf(local, 0, local.tail.size), path: file }),
      ]);
    }
    const draft = opened.length > 0 ? await draftOfHead({ ...table.links, shards }, 'compaction') : undefined;
    const { pruned } = await commit(draft);
    const files = filesOfShards(shards);

    const after = files.reduce((sum, { length }) => sum + length, draft?.size ?? table.tail.size);
    return {
      before: table.info.size,
      after,
      files: files.length,
      pruned,
      warnings: location.store.warnings,
    };
  } finally {
    for (const reader of opened) await reader.close();
  }
}

async function replay(
  { removed, written }: { removed: EncodedKey[]; written: EncodedKey[] },
  table: Table,
  recipe: Recipe,
  path: string,
  job: Job,
): Promise<void> {
  const [sorter, place] = [new Sorter(tmpdir()), wholeOf(table.source.name)];
  try {
    for (let at = 0; at < written.length; ) {
      const keys = written.slice(at, at + REPLAY.keys);
      for (const json of await table.getSome(keys, REPLAY)) {
        if (json instanceof Error) throw json;
        sorter.add(written[at++], json, place);
      }
    }
    const changes: RecordChanges = {
      ...noChanges(recipe),
      // Where these records have taken a second key from another, they must do so again.
      policy: policyOf(recipe) === 'first' ? 'first' : 'last',
      rows: () => sorter.sorted(),
      remove: new Set(removed),
      metadata: await table.metadata(),
    };
    await applyChanges(diskDestination(new Output(path)), async () => changes, {}, job);
  } finally {
    sorter.close();
  }
}
