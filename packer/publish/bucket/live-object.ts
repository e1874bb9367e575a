// Writes the live object conditionally, and finds out what became of that write.

import { messageOf, StorageError } from '../../../shared/errors.ts';
import {
  DeniedError,
  isConflict,
  type Metadata,
  NoConditionsError,
  type StoredObject,
} from '../../stores/store.ts';
import type { Attempt, Draft } from '../attempt.ts';
import { REMEMBERED_WRITES, writesOf } from '../metadata.ts';
import { writePayload } from '../payload.ts';

/** `write` is the id that `metadata` gives this write. */
export async function writeLive(
  attempt: Attempt,
  from: Draft['from'],
  metadata: Metadata,
  write: string,
): Promise<void> {
  const { location, state, job, isDerived } = attempt;
  const { store, key } = location;
  const send = (replaces?: StoredObject | null): Promise<void> =>
    writePayload(store, key, from, { metadata, replaces, job });
  try {
    await send(state.live ?? null).catch((error) => {
      if (!(error instanceof NoConditionsError) || isDerived) throw error;
      return send();
    });
  } catch (error) {
    if (!(error instanceof StorageError) || !store.has.metadata) throw error;
    // The write may have landed and only its answer been lost. Its retry then fails against itself.
    const now = await store.head(key).catch((failure) => {
      if (failure instanceof DeniedError) throw isConflict(error) ? failure : error;
      throw unsure(messageOf(failure));
    });
    const writes = writesOf(now);
    if (writes.includes(write) && (writes[0] !== write || now?.size === from.size)) return;
    if (writes.length < REMEMBERED_WRITES || writes.includes(writesOf(state.live)[0])) throw error;
    throw unsure('many others have published meanwhile');
  }
}

function unsure(reason: string): StorageError {
  return new StorageError(
    `it can't be told whether this write landed, but \`pds versions\` shows what is live: ${reason}`,
  );
}
