// What follows a commit in a bucket: a check of what landed, and a sweep. Nothing here may start the commit again.

import { DeniedError, messageOf, StorageError } from '../../../shared/errors.ts';
import { TAIL_BYTES } from '../../../shared/format/footer.ts';
import { printable } from '../../../shared/key.ts';
import type { ListedObject, Location, StoredObject } from '../../stores/store.ts';
import type { Attempt, Draft, State } from '../attempt.ts';
import { filesIn, type Version } from '../history.ts';
import { versionOf } from '../metadata.ts';
import { copyKeyOf, listFiles } from '../names.ts';
import { readState } from './state.ts';
import { sweepBucket } from './sweep.ts';

class DamageError extends StorageError {
  constructor({ name }: Location, problem: string, cause?: unknown) {
    super(`${name} is damaged: ${problem}`, { cause });
  }
}

/** Gives what it removed. The commit stands whatever happens here, so only damage is more than a warning. */
export async function afterCommit(
  attempt: Attempt,
  { next, pruned }: { next: Version | undefined; pruned: string[] },
  landed?: Draft,
): Promise<ListedObject[]> {
  const { location, isPlain } = attempt;
  try {
    if (landed && location.store.has.metadata) await readBack(location, landed);
    if (attempt.state.isBlind) return [];
    const state = await readState(location, attempt.state);
    const files = await listFiles(location);
    await mendFiles(attempt, state, landed?.files.filter((name) => !files.has(name)) ?? []);
    return (await sweepBucket(location, { files, now: state.live?.modified ?? 0, pruned }, state)).removed;
  } catch (error) {
    if (error instanceof DamageError) throw error;
    if (!(error instanceof DeniedError && isPlain))
      location.store.warnings.push(
        `the new version is live, but ${await leftUndone(location, next)}: ${messageOf(error)}`,
      );
    return [];
  }
}

async function leftUndone({ store, key }: Location, live: Version | undefined): Promise<string> {
  if (!live?.isKept) return 'old ones remain';
  const copyKey = copyKeyOf(key, live.version);
  const state = await store.head(copyKey).then(
    (copy) => (copy ? undefined : 'is missing'),
    () => 'may be missing',
  );
  return state
    ? `its copy ${printable(copyKey)} ${state}, and URLs with @${live.version} need that; \`pds prune\` makes it`
    : 'old ones remain';
}

/** Checks the live object's size and tail, unless another writer has replaced it already. */
async function readBack(location: Location, { version, size, from }: Draft): Promise<void> {
  const found = await location.store.source(location.key).tail(TAIL_BYTES);
  if (found.version && found.version !== version) return;
  const length = Math.min(found.bytes.length, size);
  const sent = from.kind === 'copy' ? found.bytes : await from.content.read(size - length, length);
  if (found.version && found.size === size && Buffer.compare(found.bytes, sent) === 0) return;
  throw new DamageError(
    location,
    `it should now be version ${version}, of ${size} bytes, but reads back as ${printable(found.version ?? 'no version')}, of ${found.size}; is something else publishing it?`,
  );
}

/**
 * Sends the `unlisted` files of the new version again. An object gets its old ETag back when it gets its old bytes back,
 * so a slow writer can land after others have taken its files for unused.
 */
async function mendFiles({ location, files }: Attempt, state: State, unlisted: string[]): Promise<void> {
  if (unlisted.length === 0) return;
  const { store, key } = location;
  // They may also have gone rightly, with their version, so this asks what is named now.
  const named = filesIn((await readState(location, state)).history.versions);
  const missing = unlisted.filter((name) => named.has(name));
  // The whole archive that was live before the commit is now only in its copy.
  const locate = async (object: StoredObject): Promise<StoredObject | undefined> =>
    object.key === key ? store.head(copyKeyOf(key, versionOf(object))) : object;
  const damage = (cause?: unknown): never => {
    throw new DamageError(
      location,
      `its file ${missing[0]} has been removed; upload the archive again`,
      cause,
    );
  };
  if ((await files.sendAgain(missing, store, locate).catch(damage)).length > 0) damage();
}
