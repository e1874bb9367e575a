// Rule 4: on disk, unused files go at once, since the folder is often a build's output. The caller holds the lock.
import { CorruptArchiveError, InputError, messageOf } from '../../../shared/errors.ts';
import { FILE_NAME, MAX_HEAD_BYTES, mayBeHead } from '../../../shared/format/head.ts';
import { abandonedIn, TEMPORARY_NAME } from '../../files/temporary-names.ts';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { ListedObject, Location } from '../../stores/store.ts';
import { GRACE_MS } from '../history.ts';
import { inspect } from '../inspect.ts';
import { listFiles, STAGED_SALT } from '../names.ts';
import { type SweepPlan, uncertain } from '../sweep.ts';

const END_BYTES = 32;

export interface DiskSweepOptions {
  /** The files of the head that a commit has just replaced. */
  released?: string[];
  /** How long a staged shard waits for its link. */
  graceMs?: number;
}

/** A file is ours to remove if it is released, temporary, or named by its own hash. Anything else is a stranger's. */
export async function planOnDisk(location: Location, options: DiskSweepOptions = {}): Promise<SweepPlan> {
  const files = await listFiles(location);
  const inUse = await filesInUse(location, [...files.keys()]);
  const [released, { graceMs = GRACE_MS }] = [new Set(options.released), options];
  const unused: ListedObject[] = [];
  for (const [name, file] of files) {
    const isWaiting = FILE_NAME.exec(name)?.[2] === `-${STAGED_SALT}` && Date.now() - file.modified < graceMs;
    if (inUse.has(name) || isWaiting) continue;
    if (released.has(name) || TEMPORARY_NAME.test(name) || (await isNamedByHash(location, name, file)))
      unused.push(file);
  }
  return [unused, abandonedIn(location.store.place)];
}

/** What the archive names, and any head beside it: one that was copied or moved aside still reads from this folder. */
async function filesInUse(location: Location, present: string[]): Promise<Set<string>> {
  if (present.length === 0) return new Set();
  const { store, key } = location;
  try {
    const inUse = new Set((await inspect(location, key, present)).files);
    if (present.every((name) => inUse.has(name))) return inUse;
    for (const other of await store.list(''))
      if (other.key !== key && (await isHeadBeside(location, other)))
        for (const name of (await inspect(location, other.key)).files) inUse.add(name);
    return inUse;
  } catch (error) {
    if (!(error instanceof CorruptArchiveError || error instanceof InputError)) throw error;
    throw uncertain(messageOf(error), 'restore that file, or move it out of the folder');
  }
}

/** A head that is damaged, or of a later version, counts too. */
async function isHeadBeside({ store }: Location, { key, size }: ListedObject): Promise<boolean> {
  const file = size <= MAX_HEAD_BYTES && !TEMPORARY_NAME.test(key) && (await store.head(key));
  if (!file) return false;
  const [content, length] = [storedContent(store.source(key), file), Math.min(file.size, END_BYTES)];
  return mayBeHead(await content.read(0, length), await content.read(file.size - length, length));
}

async function isNamedByHash({ store }: Location, name: string, { key }: ListedObject): Promise<boolean> {
  const file = FILE_NAME.test(name) && (await store.head(key));
  return Boolean(file && name.startsWith(await hashOf(storedContent(store.source(key), file))));
}
