// Reads what a commit starts from: the live object, and the history that it names.

import { hashOf, storedContent } from '../../stores/content.ts';
import {
  ifConflict,
  ifDamaged,
  ifDenied,
  isSameObject,
  type Location,
  type StoredObject,
} from '../../stores/store.ts';
import type { State } from '../attempt.ts';
import { committedAt, liveIn, withLiveVersion } from '../history.ts';
import { HISTORY_METADATA, NO_HISTORY, versionOf } from '../metadata.ts';
import { readHistoryFile } from './history-file.ts';
import { describe, recoverHistory } from './recover.ts';

/** `known` is used again if the live object is still the same. */
export async function readState(location: Location, known?: State): Promise<State> {
  const { store, key } = location;
  for (let live = await store.head(key); ; ) {
    if (known && isSameObject(live, known.live)) return known;
    const recorded = live && (await recordedState(location, live));
    if (recorded) return recorded;
    const recovered = await recoverHistory(location, live).catch(ifConflict);
    // A history's file goes once a later commit has landed, so it may only be this live object that is old.
    const now = await store.head(key);
    if (recovered && isSameObject(live, now)) return { live, ...recovered };
    live = now;
  }
}

/** For credentials that can't list. */
export async function readBlindState(location: Location): Promise<State> {
  const live = await location.store.head(location.key).catch(ifDenied);
  const versions = live ? [{ ...(await describe(location, live, [])), isLive: true }] : [];
  return { live, history: { versions, released: [] }, isBlind: true };
}

/** Hashes a live object that another tool wrote. */
export async function identifyLive({ store, key }: Location, state: State): Promise<void> {
  const { live, history } = state;
  if (live && liveIn(history)?.version === '')
    state.history = withLiveVersion(history, await hashOf(storedContent(store.source(key), live)));
}

async function recordedState(location: Location, live: StoredObject): Promise<State | undefined> {
  const [name, version] = [live.metadata[HISTORY_METADATA], versionOf(live)];
  if (name === NO_HISTORY) {
    const versions = [{ version, size: live.size, files: [], marks: [], isLive: true }];
    return { live, history: committedAt({ versions, released: [] }, live.modified) };
  }
  // A damaged history is worked out again from the copies, as a lost one is.
  const stored = name ? await readHistoryFile(location, name).catch(ifDamaged) : undefined;
  if (!stored || liveIn(stored)?.version !== version) return undefined;
  return { live, history: committedAt(stored, live.modified), historyName: name };
}
