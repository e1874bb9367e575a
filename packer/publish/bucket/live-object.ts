// Writes the live object conditionally, and finds out what became of that write.
//
// A write whose answer is lost may have landed. If it was then rolled back, the object has its old ETag again, and the
// same write would land a second time. So the store sends it once, and it goes again only after a look for its id.

import { setTimeout } from 'node:timers/promises';
import { DeniedError, messageOf, StorageError } from '../../../shared/errors.ts';
import { changed } from '../../../shared/sources/faults.ts';
import {
  isConflict,
  isSameObject,
  NoConditionsError,
  type PutOptions,
  UnansweredError,
} from '../../stores/store.ts';
import type { Attempt } from '../attempt.ts';
import { REMEMBERED_WRITES, writesOf } from '../metadata.ts';
import { type Payload, writePayload } from '../payload.ts';

const MAX_SENDS = 5;
/** Before each look, a write that is still on its way gets this much more time to land. */
const PAUSE_MS = 300;

/** `write` is the id that the metadata gives this write. A conflict means that it didn't land. */
export async function writeLive(
  attempt: Attempt,
  from: Payload,
  options: Pick<PutOptions, 'metadata' | 'inParts'>,
  write: string,
): Promise<void> {
  const { location, files, job } = attempt;
  let wasUnanswered = false;
  for (let sends = 1; ; sends++) {
    // A write that went unanswered may still land, so only what the live object says may end the wait for it.
    if (!wasUnanswered) files.checkAge();
    const failure = await send(attempt, from, options);
    if (!failure) return;
    if (!location.store.has.metadata) throw failure;
    wasUnanswered ||= failure instanceof UnansweredError;
    if (wasUnanswered) await setTimeout(sends * PAUSE_MS, undefined, { signal: job.signal });
    const outcome = await lookFor(attempt, write, failure);
    if (outcome === 'landed') return;
    if (outcome === 'overtaken' && (wasUnanswered || isConflict(failure))) throw changed(location.name);
    if (!wasUnanswered) throw failure;
    if (sends === MAX_SENDS || failure instanceof DeniedError || files.isTooOld)
      throw unsure(failure.message);
  }
}

/** Gives the store's failure, if there is one. */
async function send(
  { location: { store, key }, state, job, isDerived }: Attempt,
  from: Payload,
  given: PutOptions,
): Promise<StorageError | undefined> {
  const options = { ...given, once: true, job };
  try {
    await writePayload(store, key, from, { ...options, replaces: state.live ?? null }).catch((error) => {
      if (!(error instanceof NoConditionsError) || isDerived) throw error;
      return writePayload(store, key, from, options);
    });
    return undefined;
  } catch (error) {
    if (error instanceof StorageError) return error;
    throw error;
  }
}

async function lookFor(
  { location: { store, key }, state }: Attempt,
  write: string,
  failure: StorageError,
): Promise<'landed' | 'overtaken' | 'unchanged'> {
  const now = await store.head(key).catch((error) => {
    if (!(error instanceof DeniedError)) throw unsure(messageOf(error));
    // Credentials that can't list are denied an absent object.
    if (state.isBlind && !state.live && !isConflict(failure)) return undefined;
    throw failure instanceof UnansweredError ? unsure(error.message) : error;
  });
  const writes = writesOf(now);
  if (writes.includes(write)) return 'landed';
  if (isSameObject(state.live, now)) return 'unchanged';
  if (writes.length < REMEMBERED_WRITES || writes.includes(writesOf(state.live)[0])) return 'overtaken';
  throw unsure('many others have published meanwhile');
}

function unsure(reason: string): StorageError {
  return new StorageError(
    `it can't be told whether this write landed, but \`pds versions\` shows what is live: ${reason}`,
  );
}
