// Rule 3: which of an archive's objects may leave a bucket. When in doubt, an object stays.
import { inParallel } from '../../../shared/parallel.ts';
import type { ListedObject, Location } from '../../stores/store.ts';
import type { State } from '../attempt.ts';
import { filesIn, GRACE_MS, type Version } from '../history.ts';
import { versionOf, writesOf } from '../metadata.ts';
import { listCopies, markOf, parseName } from '../names.ts';
import { restoreCopies } from './copies.ts';
import { readHistoryFile } from './history-file.ts';
import { readState } from './state.ts';

export interface SweepOptions {
  /** The archive's folder, by name. */
  files: Map<string, ListedObject>;
  /** A time that the store's clock showed before `files` was listed. */
  now: number;
  /** In place of the grace period. It is also the user's word that no writer has been stalled for longer. */
  graceMs?: number;
  /** The versions that this writer's commit has pruned. Their copies go at once. */
  pruned?: string[];
}

/** Gives what it removed. The state is read after the listings, so no commit can name a listed object unnoticed. */
export async function sweepBucket(
  location: Location,
  options: SweepOptions,
  known?: State,
): Promise<ListedObject[]> {
  const listed = await listCopies(location);
  const state = await readState(location, known);
  await restoreCopies(location, state, listed);
  const { copies, files } = await findUnused(location, state, listed, options);
  // Copies go first, so that none is left without its files.
  for (const objects of [copies, files]) await inParallel(objects, ({ key }) => location.store.delete(key));
  // Another writer may have uploaded a pruned version's bytes again just before its copy went.
  const later = copies.length > 0 ? await readState(location, state) : state;
  if (later !== state) await restoreCopies(location, later, await listCopies(location));
  return [...copies, ...files];
}

export async function findUnused(
  location: Location,
  state: State,
  copies: Map<string, ListedObject>,
  options: SweepOptions,
): Promise<{ copies: ListedObject[]; files: ListedObject[] }> {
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
  { files, graceMs }: SweepOptions,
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
