// Works out a history where the live object names none, as pds-edge 0.2 or another tool leaves it. The next commit
// records the result. The copies give the versions, since a copy is only made of what has been live.

import { inParallel } from '../../../shared/parallel.ts';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { Location, StoredObject } from '../../stores/store.ts';
import { ifDamaged } from '../../stores/store.ts';
import { filesIn, type History, type Version } from '../history.ts';
import { inspect } from '../inspect.ts';
import { isWriteOf, PUBLISHED_METADATA, versionOf, writesOf } from '../metadata.ts';
import { listCopies, listFiles, parseName } from '../names.ts';
import { readHistoryFile } from './history-file.ts';

/** 0.2 put these on a copy: when a rollback last restored it, and the write that it was made ahead of. */
const RESTORED_METADATA = 'pds-restored';
const FOLLOWS_METADATA = 'pds-follows';

type Dated = Version & { published: number };
type Copy = Dated & { restored: number };

export async function recoverHistory(
  location: Location,
  live: StoredObject | undefined,
): Promise<{ history: History; historyName?: string }> {
  const names = [...(await listFiles(location)).keys()].filter(parseName);
  const files = names.filter((name) => !parseName(name)?.write);
  const last = await lastHistory(location, names);
  const kept = inOrder(await readCopies(location, live, files), last?.history);

  const position = kept.findIndex(({ version }) => version === versionOf(live));
  const versions = kept.map((one, i) =>
    i <= position ? { ...one, isLive: i === position, isRolledBack: i < position } : one,
  );
  if (live && position < 0) versions.unshift({ ...(await describe(location, live, files)), isLive: true });
  const named = filesIn(versions);
  const unnamed = files.filter((name) => !named.has(name));
  const released = unnamed.length > 0 ? [{ files: unnamed, at: live?.modified }] : [];
  return { history: { versions, released, keep: last?.history.keep }, historyName: last?.name };
}

/** An object that can't be read may be a head that names any of `files`. */
export async function describe(location: Location, object: StoredObject, files: string[]): Promise<Dated> {
  const published = Date.parse(object.metadata[PUBLISHED_METADATA]) || object.modified;
  const facts = (await inspect(location, object.key, files).catch(ifDamaged)) ?? { files };
  return { version: versionOf(object), size: object.size, published, marks: [], ...facts };
}

/** An object counts only if its name is that of its own version. One that has no metadata to say so is hashed. */
async function readCopies(
  location: Location,
  live: StoredObject | undefined,
  files: string[],
): Promise<Copy[]> {
  const { store } = location;
  const copies = await inParallel([...(await listCopies(location))], async ([version, { key }]) => {
    const copy = await store.head(key);
    if (!copy || wasNeverLive(copy, live)) return [];
    if (version !== (versionOf(copy) || (await hashOf(storedContent(store.source(key), copy))))) return [];
    const restored = Date.parse(copy.metadata[RESTORED_METADATA]) || 0;
    return { ...(await describe(location, copy, files)), version, isKept: true, restored };
  });
  return copies.flat();
}

/** 0.2 made a copy before its commit. If the live object's writes show no such commit, the writer was killed. */
function wasNeverLive(copy: StoredObject, live: StoredObject | undefined): boolean {
  const [writes, version] = [writesOf(live), versionOf(copy)];
  const at = writes.indexOf(copy.metadata[FOLLOWS_METADATA]);
  return at >= 0 && version !== versionOf(live) && !writes.slice(0, at).some((id) => isWriteOf(id, version));
}

/** The history that another tool's write has cut off. A commit removes its parent's file, which shows that it landed. */
async function lastHistory(
  location: Location,
  names: string[],
): Promise<{ name: string; history: History } | undefined> {
  const landed = await inParallel(names, async (name) => {
    const history = parseName(name)?.write
      ? await readHistoryFile(location, name).catch(ifDamaged)
      : undefined;
    if (!history || names.includes(history.parent as string)) return [];
    return { name, history, time: Math.max(...history.versions.map(({ published = 0 }) => published)) };
  });
  return landed.flat().sort((a, b) => b.time - a.time)[0];
}

/** Newest first. A copy's metadata is written once, so `last` knows better what has happened to it since. */
function inOrder(copies: Copy[], last: History | undefined): Version[] {
  const known = (last?.versions ?? []).flatMap(({ version, isRolledBack = false, hasUpdates, isRescued }) => {
    const copy = copies.find((one) => one.version === version);
    return copy ? { ...copy, isRolledBack, hasUpdates, isRescued } : [];
  });
  const others = copies
    .filter((copy) => !known.some(({ version }) => version === copy.version))
    .sort((a, b) => b.published - a.published);
  const newest = Math.max(...known.map(({ published }) => published));
  const all: Copy[] = [
    ...others.filter(({ published }) => published > newest),
    ...known,
    ...others.filter(({ published }) => published <= newest),
  ];
  return all.map(({ restored, ...one }, i) => {
    const isUndone = all.slice(i + 1).some((older) => older.restored > Math.max(one.published, restored));
    return { ...one, isRolledBack: one.isRolledBack ?? isUndone };
  });
}
