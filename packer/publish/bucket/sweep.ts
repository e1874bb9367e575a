// Rule 3: which of an archive's objects may leave a bucket. When in doubt, an object stays.

import { CorruptArchiveError } from '../../../shared/errors.ts';
import { inParallel } from '../../../shared/parallel.ts';
import type { ListedObject, Location } from '../../stores/store.ts';
import type { State } from '../attempt.ts';
import type { SweepRequest } from '../backend.ts';
import { filesIn, GRACE_MS, historyAfter, prunedBetween, type Version } from '../history.ts';
import { versionOf, writesOf } from '../metadata.ts';
import { listCopies, listFiles, markOf, parseName } from '../names.ts';
import { carryOut, type SweepPlan, uncertain } from '../sweep.ts';
import { restoreCopies } from './copies.ts';
import { readHistoryFile } from './history-file.ts';
import { readState } from './state.ts';

export interface SweepOptions extends SweepRequest {
  /** A time that the store's clock showed before the archive's folder was listed. */
  now: number;
  /** That listing, if the caller has made it. */
  files?: Listing;
  /** The versions that this writer's commit has pruned. Their copies go at once. */
  pruned?: string[];
}

type Listing = Map<string, ListedObject>;

/** The state is read after the listings, so no commit can name a listed object unnoticed. */
export async function sweepBucket(
  location: Location,
  options: SweepOptions,
  known?: State,
): Promise<{ removed: ListedObject[]; pruned: string[] }> {
  const { dryRun } = options;
  const [files, copies] = [options.files ?? (await listFiles(location)), await listCopies(location)];
  const state = await readState(location, known);
  const history = dryRun
    ? historyAfter(state.history, undefined, state.live && dryRun.keep, markOf(state.live))
    : state.history;
  const pruned = options.pruned ?? prunedBetween(state.history, history);
  if (!dryRun) await restoreCopies(location, state, copies);
  const plan = await planInBucket(location, { ...state, history }, copies, { ...options, files, pruned });
  const removed = await carryOut(location.store, plan, dryRun !== undefined);
  // Another writer may have uploaded a pruned version's bytes again just before its copy went.
  const later = !dryRun && plan[0].length > 0 ? await readState(location, state) : state;
  if (later !== state) await restoreCopies(location, later, await listCopies(location));
  return { removed, pruned };
}

/** Copies go first, so that none is left without its files. */
async function planInBucket(
  location: Location,
  state: State,
  copies: Listing,
  options: SweepOptions & { files: Listing },
): Promise<SweepPlan> {
  const { live, history } = state;
  if (!live)
    throw uncertain(
      `${location.name} is missing, and may only have been moved`,
      'put it back, or roll back to a kept version',
    );
  const { files, graceMs = GRACE_MS, pruned = [] } = options;
  const now = [...files.values()].reduce((time, { modified }) => Math.max(time, modified), options.now);
  const isOld = (time: number): boolean => time <= now - graceMs;
  const inUse = await filesInUse(location, state, options);
  for (const { files: names, at = now } of history.released)
    if (!isOld(at)) for (const name of names) inUse.add(name);

  const unusedFiles = [...files].filter(([name, { modified }]) => {
    const parsed = parseName(name);
    if (!parsed || inUse.has(name)) return false;
    // No reader wants a history that a later commit has replaced.
    if (writesOf(live).includes(parsed.write as string)) return true;
    return isOld(modified) && parsed.mark !== markOf(live);
  });
  const unusedCopies = await inParallel([...copies], async ([version, copy]) => {
    if (history.versions.some((one) => one.version === version)) return [];
    if (pruned.includes(version)) return copy;
    // An object that doesn't give this version as its own is a stranger's.
    return isOld(copy.modified) && versionOf(await location.store.head(copy.key)) === version ? copy : [];
  });
  return [unusedCopies.flat(), unusedFiles.map(([, file]) => file)];
}

/**
 * The live history, the histories of the commits that could still land, and all that those name. A commit could land
 * if it started from the live object, or from a kept version, since a rollback brings an ETag back.
 */
async function filesInUse(
  location: Location,
  { live, history, historyName }: State,
  { files, graceMs }: SweepOptions & { files: Listing },
): Promise<Set<string>> {
  const inUse = new Set(historyName ? [historyName] : []);
  const [marks, landed] = [new Set([markOf(live)]), writesOf(live)];
  let versions: Version[] = history.versions;
  do {
    for (const name of filesIn(versions)) inUse.add(name);
    if (graceMs === undefined) for (const mark of versions.flatMap((one) => one.marks)) marks.add(mark);
    const pending = [...files.keys()].filter((name) => {
      const { mark = '', write } = parseName(name) ?? {};
      return write && !landed.includes(write) && marks.has(mark) && !inUse.has(name);
    });
    for (const name of pending) inUse.add(name);
    const histories = await inParallel(pending, (name) =>
      readHistoryFile(location, name).catch((error) => {
        if (!(error instanceof CorruptArchiveError)) throw error;
        throw uncertain(error.message, 'make sure that nothing is publishing, and delete that object');
      }),
    );
    versions = histories.flatMap((one) => one?.versions ?? []);
  } while (versions.length > 0);
  return inUse;
}
