// The commit on disk. Rule 4: it is a comparison and a rename under a short lock, and unused files go under that lock too.

import { InputError, messageOf, StorageError } from '../../../shared/errors.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { allowancesIn, emptyingProblem } from '../../allow.ts';
import {
  type DiskLocation,
  ifDamaged,
  isConflict,
  isSameObject,
  type ListedObject,
} from '../../stores/store.ts';
import type { Attempt, Draft, Outcome } from '../attempt.ts';
import { inspect } from '../inspect.ts';
import { listFiles } from '../names.ts';
import { writePayload } from '../payload.ts';
import { carryOut } from '../sweep.ts';
import { planOnDisk } from './sweep.ts';

export function commitOnDisk(location: DiskLocation, attempt: Attempt, draft?: Draft): Promise<Outcome> {
  const { key, name } = location;
  const { state, files, job } = attempt;
  return location.store.withLock(key, async (store) => {
    const locked = { ...location, store };
    const compare = async (): Promise<void> => {
      if (!isSameObject(state.live, await store.head(key))) throw changed(name);
    };
    await compare();
    if (draft?.isEmpty && state.live && !allowancesIn(attempt).includes('empty')) {
      const live = await inspect(locked, key).catch(ifDamaged);
      if (live && !live.isEmpty) throw new InputError(emptyingProblem(name));
    }
    const present = await listFiles(locked);
    // The files of a head that can't be read aren't released, so each of them goes only if its name is its hash.
    const old = state.live && present.size > 0 ? await inspect(locked, key).catch(ifDamaged) : undefined;
    if (draft) {
      // Another writer may have taken this one's files for unused.
      const [lost] = await files.sendAgain(
        draft.files.filter((file) => !present.has(file)),
        store,
      );
      if (lost) {
        // A writer that has stalled may have lost the lock since it compared.
        await compare();
        throw new StorageError(`${name} needs its file ${lost}, which has been removed; nothing was changed`);
      }
      await writePayload(store, key, draft.from, { replaces: state.live ?? null, job });
    }
    const removed = await planOnDisk(locked, { released: old?.files })
      .then((plan) => carryOut(store, plan))
      .catch((error): ListedObject[] => {
        // If the lock has been taken, its new holder sweeps.
        if (!isConflict(error))
          location.store.warnings.push(`${name} is written, but old files remain: ${messageOf(error)}`);
        return [];
      });
    return { version: draft?.version ?? '', previous: null, sent: draft !== undefined, pruned: [], removed };
  });
}
