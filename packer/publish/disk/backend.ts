// Publishing on disk: there is a lock, and there are no versions.

import { basename } from 'node:path';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { DiskLocation, ListedObject, LockingStore } from '../../stores/store.ts';
import type { Backend } from '../backend.ts';
import { carryOut } from '../sweep.ts';
import { commitOnDisk } from './commit.ts';
import { planOnDisk } from './sweep.ts';

export function diskBackend(location: DiskLocation): Backend {
  const { store, key, name } = location;
  return {
    firstCommand: 'pack',
    workFolder: store.place,
    // A build must give the same names each time, and the lock makes that safe.
    nameFile: (hash, { salt }) => (salt ? `${hash}-${salt}` : hash),
    idOfAdopted: (live, _, job) => hashOf(storedContent(store.source(key), live), job),
    readBase: async () => ({ live: await store.head(key), history: { versions: [], released: [] } }),
    commit: (attempt, draft) => commitOnDisk(location, attempt, draft),
    async sweep({ dryRun, graceMs }) {
      const sweep = async (through: LockingStore): Promise<ListedObject[]> =>
        carryOut(
          through,
          await planOnDisk({ ...location, store: through }, { graceMs }),
          dryRun !== undefined,
        );
      return { pruned: [], removed: await (dryRun ? sweep(store) : store.withLock(key, sweep)) };
    },
    // The file may have been there already, and a staged shard stays for a day from its file's time.
    markStaged: (fileKey) => store.withLock(key, (locked) => locked.touch(fileKey)),
    // Many paths lead to one folder, so only the file's name can be compared.
    mayBeNamed: (archive) => basename(archive) === basename(name),
  };
}
