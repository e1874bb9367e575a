// Rule 3: which of an archive's objects may leave a bucket. When in doubt, an object stays.

import { inParallel } from '../../../shared/parallel.ts';
import type { ListedObject, Location } from '../../stores/store.ts';
import type { State } from '../attempt.ts';
import type { SweepRequest } from '../backend.ts';
import { filesIn, GRACE_MS, historyAfter, prunedBetween, type Version } from '../history.ts';
import { versionOf, writesOf } from '../metadata.ts';
import { listCopies, listFiles, markOf, parseName } from '../names.ts';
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
  const plan = await findUnused(location, { ...state, history }, copies, { ...options, files, pruned });
  if (!dryRun) await remove(location, state, plan);
  return { removed: [...plan.copies, ...plan.files], pruned };
}

interface Plan {
  copies: ListedObject[];
  files: ListedObject[];
}

async function remove(location: Location, state: State, { copies, files }: Plan): Promise<void> {
  // Copies go first, so that none is left without its files.
  for (const objects of [copies, files]) await inParallel(objects, ({ key }) => location.store.delete(key));
  // Another writer may have uploaded a pruned version's bytes again just before its copy went.
  const later = copies.length > 0 ? await readState(location, state) : state;
  if (later !== state) await restoreCopies(location, later, await listCopies(location));
}

async function findUnused(
  location: Location,
  state: State,
  copies: Listing,
  options: SweepOptions & { files: Listing },
): Promise<Plan> {
  const { live, history } = state;
  const { files, graceMs = GRACE_MS, pruned = [] } = options;
  const now = [...files.values()].reduce((time, { modified }) => Math.max(time, modified), options.now);
  const isOld = (time: number): boolean => time <= now - graceMs;
  const needed = await neededFiles(location, state, options);
  for (const { files: names, at = now } of history.released)
    if (!isOld(at)) for (const name of names) needed.add(name);

  const unusedFiles = [...files].filter(([name, { modified }]) => {
    const parsed = parseName(name);
    if (!parsed || needed.has(name)) return false;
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
  return { copies: unusedCopies.flat(), files: unusedFiles.map(([, file]) => file) };
}

/**
 * The live history, the histories of the commits that could still land, and all that those name. A commit could land
 * if it started from the live object, or from a kept version, since a rollback brings an ETag back.
 */
async function neededFiles(
  location: Location,
  { live, history, historyName }: State,
  { files, graceMs }: SweepOptions & { files: Listing },
): Promise<Set<string>> {
  const needed = new Set(historyName ? [historyName] : []);
  const [marks, landed] = [new Set([markOf(live)]), writesOf(live)];
  let versions: Version[] = history.versions;
  do {
    for (const name of filesIn(versions)) needed.add(name);
    if (graceMs === undefined) for (const mark of versions.flatMap((one) => one.marks)) marks.add(mark);
    const pending = [...files.keys()].filter((name) => {
      const { mark = '', write } = parseName(name) ?? {};
      return write && !landed.includes(write) && marks.has(mark) && !needed.has(name);
    });
    for (const name of pending) needed.add(name);
    const histories = await inParallel(pending, (name) => readHistoryFile(location, name));
    versions = histories.flatMap((one) => one?.versions ?? []);
  } while (versions.length > 0);
  return needed;
}
