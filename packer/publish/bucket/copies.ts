// The copies of kept versions, at `name@VERSION.pds`. A copy is made only of what is live, or has been.
import { VERSION_METADATA } from '../../../shared/sources/object-names.ts';
import { ifConflict, ifDenied, type Location, type StoredObject } from '../../stores/store.ts';
import type { Attempt, Draft, State } from '../attempt.ts';
import { type History, keptIn, liveIn, type Version } from '../history.ts';
import { isWriteOf, PUBLISHED_METADATA, versionOf, writesOf } from '../metadata.ts';
import { copyKeyOf, fileKeyOf, listCopies } from '../names.ts';

/** An object that holds a kept version's bytes. */
export async function findBytes(location: Location, kept: Version): Promise<StoredObject | undefined> {
  return (await findCopy(location, kept)) ?? findSpare(location, kept);
}

/** The history's versions, without any whose bytes someone has deleted. */
export async function presentVersions(location: Location, { versions }: History): Promise<Version[]> {
  const copies = await listCopies(location);
  return versions.filter(({ isLive, spare, version }) => isLive || spare || copies.has(version));
}

/**
 * Before a commit to `history`: copies the live version if that keeps it, and gives spares to the versions that need
 * them. A copy's name isn't fresh, so if its version has been pruned before, a stalled writer may be yet to delete it.
 */
export async function secureVersions(
  { location, state, files }: Attempt,
  draft: Draft,
  history: History,
): Promise<void> {
  const { live } = state;
  const liveVersion = liveIn(state.history)?.version;
  const earlierWrites = writesOf(live).slice(versionOf(live) ? 1 : 0);
  for (const one of history.versions) {
    const wasLive = one.version === liveVersion;
    const isNew = !keptIn(state.history, one.version);
    if (!one.isKept || !(wasLive || isNew)) continue;
    // Credentials that can't list are denied an absent object.
    const copy = await (state.isBlind ? findCopy(location, one).catch(ifDenied) : findCopy(location, one));
    if (isNew && !state.isBlind && (copy || earlierWrites.some((write) => isWriteOf(write, one.version)))) {
      const { from } = draft;
      one.spare = (
        await (wasLive || from.kind === 'copy'
          ? files.adopt(one.version)
          : files.put(from.content, one.version))
      ).name;
    }
    if (live && wasLive && !copy) await makeCopy(location, live, one);
  }
}

/** Makes the copies that `listed` lacks, of the live version and of those with a spare. */
export async function restoreCopies(
  location: Location,
  { live, history }: State,
  listed: Map<string, unknown>,
): Promise<void> {
  for (const kept of history.versions.filter(({ isKept, version }) => isKept && !listed.has(version))) {
    const from = kept.isLive ? live : await findSpare(location, kept);
    // If the live object has been replaced, its successor has made the copy.
    if (from) await makeCopy(location, from, kept).catch(ifConflict);
  }
}

async function findCopy(
  { store, key }: Location,
  { version, size }: Version,
): Promise<StoredObject | undefined> {
  const copy = await store.head(copyKeyOf(key, version));
  return copy?.size === size ? copy : undefined;
}

async function findSpare({ store, key }: Location, { spare }: Version): Promise<StoredObject | undefined> {
  return spare === undefined ? undefined : store.head(fileKeyOf(key, spare));
}

function makeCopy({ store, key }: Location, from: StoredObject, kept: Version): Promise<void> {
  const published = new Date(kept.published ?? from.modified).toISOString();
  const metadata = { [VERSION_METADATA]: kept.version, [PUBLISHED_METADATA]: published };
  return store.copy(from, copyKeyOf(key, kept.version), { metadata });
}
