// Rule 4: on disk, unused files go at once, since the folder is often a build's output. The caller holds the lock.
import { PdsError } from '../../../shared/errors.ts';
import { FILE_NAME, MAX_HEAD_BYTES } from '../../../shared/format/head.ts';
import { TEMPORARY_NAME } from '../../files/append-file.ts';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { ListedObject, Location } from '../../stores/store.ts';
import { GRACE_MS } from '../history.ts';
import { inspect } from '../inspect.ts';
import { listFiles, STAGED_SALT } from '../names.ts';

/** The files that the object at `key` names in the archive's folder: none, unless it is a sound head. */
export async function filesNamedBy(location: Location, key: string): Promise<string[]> {
  try {
    return (await inspect(location, key))?.files ?? [];
  } catch (error) {
    if (error instanceof PdsError && error.code !== 'storage_unavailable') return [];
    throw error;
  }
}

/** A file is ours to remove if it is among `released`, or its name is its own hash. Any head beside it can keep it. */
export async function findUnusedOnDisk(location: Location, released: string[] = []): Promise<ListedObject[]> {
  const { store, key } = location;
  const files = await listFiles(location);
  const keepFilesOf = async (head: string): Promise<void> => {
    if (files.size > 0) for (const name of await filesNamedBy(location, head)) files.delete(name);
  };
  await keepFilesOf(key);
  for (const other of files.size > 0 ? await store.list('') : [])
    if (other.key !== key && other.size <= MAX_HEAD_BYTES) await keepFilesOf(other.key);

  const [unused, old] = [[] as ListedObject[], new Set(released)];
  for (const [name, file] of files) {
    // A staged shard waits for its link, as in a bucket.
    if (name.endsWith(`-${STAGED_SALT}.bin`) && !old.has(name) && Date.now() - file.modified < GRACE_MS)
      continue;
    if (old.has(name) || TEMPORARY_NAME.test(name) || (await isNamedByHash(location, name, file)))
      unused.push(file);
  }
  return unused;
}

export async function sweepDisk(location: Location, released?: string[]): Promise<ListedObject[]> {
  const unused = await findUnusedOnDisk(location, released);
  for (const { key } of unused) await location.store.delete(key);
  return unused;
}

async function isNamedByHash({ store }: Location, name: string, { key }: ListedObject): Promise<boolean> {
  const file = FILE_NAME.test(name) && (await store.head(key));
  return Boolean(file && name.startsWith(await hashOf(storedContent(store.source(key), file))));
}
