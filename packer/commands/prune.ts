// `pds prune`: removes the files that nothing needs any more, as every publish does.
import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { fileNameOf } from '../../shared/sources/object-names.ts';
import { Job } from '../job.ts';
import { readState } from '../publish/bucket/state.ts';
import { findUnused, sweepBucket } from '../publish/bucket/sweep.ts';
import { findUnusedOnDisk } from '../publish/disk/sweep.ts';
import { historyAfter, prunedBetween } from '../publish/history.ts';
import { withLocation } from '../publish/location.ts';
import { listCopies, listFiles, markOf, probeKeyOf } from '../publish/names.ts';
import { publish } from '../publish/publish.ts';
import { contentIn } from '../stores/content.ts';
import type { ListedObject, Location } from '../stores/store.ts';
import type { BucketOptions } from '../stores/target.ts';

export interface PruneOptions extends BucketOptions {
  /** Seconds, in place of the grace period. */
  grace?: number;
  keep?: number;
  dryRun?: boolean;
}

export interface PruneSummary {
  /** The versions that are no longer kept. */
  pruned: string[];
  removed: { key: string; size: number }[];
  warnings: string[];
}

type Found = { pruned: string[]; removed: ListedObject[] };

export function prune(given: string, options: PruneOptions = {}): Promise<PruneSummary> {
  const { keep, grace, dryRun } = options;
  const graceMs = grace === undefined ? undefined : 1000 * grace;
  return withLocation(given, options, async (location) => {
    const { pruned, removed } = await (dryRun ? foresee : remove)(location, keep, graceMs);
    return {
      pruned,
      removed: removed.map(({ key, size }) => ({ key, size })),
      warnings: location.store.warnings,
    };
  });
}

async function remove(
  location: Location,
  keep: number | undefined,
  graceMs: number | undefined,
): Promise<Found> {
  const { store } = location;
  const { pruned, removed } = await publish(
    location,
    { keep, isDerived: keep !== undefined },
    new Job(),
    ({ state, commit }) => {
      if (!state.live && state.history.versions.length === 0) throw absent(location);
      return commit();
    },
  );
  if (store.withLock) return { pruned, removed };
  // Only a write shows the store's time.
  const probe = probeKeyOf(location.key);
  await store.put(probe, contentIn(Buffer.from('probe')));
  const files = await listFiles(location).finally(() => store.delete(probe));
  const now = files.get(fileNameOf(probe))?.modified ?? 0;
  files.delete(fileNameOf(probe));
  return { pruned, removed: [...removed, ...(await sweepBucket(location, { files, now, graceMs }))] };
}

/** It writes nothing, so it goes by this machine's clock. */
async function foresee(
  location: Location,
  keep: number | undefined,
  graceMs: number | undefined,
): Promise<Found> {
  if (location.store.withLock) return { pruned: [], removed: await findUnusedOnDisk(location) };
  const [files, copies, state] = [
    await listFiles(location),
    await listCopies(location),
    await readState(location),
  ];
  if (state.history.versions.length === 0) throw absent(location);
  const history = historyAfter(state.history, undefined, state.live && keep, markOf(state.live));
  const pruned = prunedBetween(state.history, history);
  const unused = await findUnused(location, { ...state, history }, copies, {
    files,
    now: Date.now(),
    graceMs,
    pruned,
  });
  return { pruned, removed: [...unused.copies, ...unused.files] };
}

function absent({ name }: Location): ArchiveNotFoundError {
  return new ArchiveNotFoundError(`${name} doesn't exist`);
}
