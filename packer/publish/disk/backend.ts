// Publishing on disk: there is a lock, and there are no versions.
import { basename } from 'node:path';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { DiskLocation } from '../../stores/store.ts';
import type { Backend } from '../backend.ts';
import { commitOnDisk } from './commit.ts';
import { findUnusedOnDisk, sweepDisk } from './sweep.ts';

export function diskBackend(location: DiskLocation): Backend {
  const { store, key, name } = location;
  return {
    firstCommand: 'pack',
    workFolder: store.place,
    // A build must give the same names each time, and the lock makes that safe.
    nameFile: (hash, { salt }) => `${salt ? `${hash}-${salt}` : hash}.bin`,
    idOfAdopted: (live, _, job) => hashOf(storedContent(store.source(key), live), job),
    readBase: async () => ({ live: await store.head(key), history: { versions: [], released: [] } }),
    commit: (attempt, draft) => commitOnDisk(location, attempt, draft),
    sweep: async ({ dryRun }) => ({
      pruned: [],
      removed: await (dryRun
        ? findUnusedOnDisk(location)
        : store.withLock(key, (locked) => sweepDisk({ ...location, store: locked }))),
    }),
    // Many paths lead to one folder, so only the file's name can be compared.
    mayBeNamed: (archive) => basename(archive) === basename(name),
  };
}
