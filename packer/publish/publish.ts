// Every write of an archive goes through here: it reads the live object, makes files and a new live object from it,
// and commits. docs/safety.md has the four rules that make this safe.

import { setTimeout } from 'node:timers/promises';
import { ArchiveNotFoundError, CorruptArchiveError, hasCode, StorageError } from '../../shared/errors.ts';
import { changed } from '../../shared/sources/faults.ts';
import type { Table } from '../../shared/table/table.ts';
import { allowancesIn } from '../allow.ts';
import type { Job } from '../job.ts';
import { withTableOf } from '../reader/open.ts';
import { isConflict, isSameObject } from '../stores/store.ts';
import type { Attempt, Draft, Outcome, PublishOptions } from './attempt.ts';
import type { Destination } from './backend.ts';
import { NewFiles } from './new-files.ts';

const MAX_TRIES = 60;
const MAX_PAUSE_MS = 2000;
/** R2 takes one write a second for each key. */
const BUSY_PAUSE_MS = 1000;

/** One try at a commit. */
export interface Transaction extends Pick<Attempt, 'state' | 'files'> {
  location: Destination;
  /** Runs `work` on the live archive. */
  withTable<T>(work: (table: Table) => Promise<T>): Promise<T>;
  /** Without a draft, the live version stays, and only `keep` applies. It throws a conflict if another writer won. */
  commit(draft?: Draft): Promise<Outcome>;
}

/** `work` runs again whenever another writer wins the race, or the store is busy. */
export async function publish<T>(
  location: Destination,
  options: PublishOptions,
  job: Job,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const { store, key, backend } = location;
  const files = new NewFiles(location, job);
  allowancesIn(options);
  for (let tries = 1; ; tries++) {
    try {
      const state = await backend.readBase(options);
      files.base = state.live;
      return await work(transactionOf({ ...options, location, job, state, files, isRetry: tries > 1 }));
    } catch (cause) {
      // A file may be missing only because another writer has replaced the base, or swept one of this writer's own.
      const isStale =
        cause instanceof CorruptArchiveError &&
        ((await files.forgetMissing()) || !isSameObject(files.base, await store.head(key)));
      const isBusy = hasCode(cause, 'busy');
      if (!isConflict(cause) && !isBusy && !isStale) throw cause;
      if (tries === MAX_TRIES) {
        const problem = isBusy ? 'the store was busy' : 'other writers won';
        throw new StorageError(`${problem} ${MAX_TRIES} times in a row, so nothing was changed; try again`, {
          cause,
        });
      }
      const pause = (isBusy ? BUSY_PAUSE_MS : 0) + Math.random() * Math.min(20 * 2 ** tries, MAX_PAUSE_MS);
      await setTimeout(pause, undefined, { signal: job.signal });
    }
  }
}

function transactionOf(attempt: Attempt & { location: Destination }): Transaction {
  const { location, state, files } = attempt;
  const { store, key, name, backend } = location;
  return {
    location,
    state,
    files,
    async withTable(work) {
      const { live } = state;
      if (!live)
        throw new ArchiveNotFoundError(`${name} doesn't exist; \`pds ${backend.firstCommand}\` makes it`);
      return withTableOf(store.source(key), (table) => {
        if (table.tail.tag !== live.etag) throw changed(name);
        return work(table);
      });
    },
    commit: (draft) => backend.commit(attempt, draft),
  };
}
