// Writes the live object conditionally, and finds out what became of that write.
import { InputError, messageOf, StorageError } from '../../../shared/errors.ts';
import { TAIL_BYTES } from '../../../shared/format/footer.ts';
import { printable } from '../../../shared/key.ts';
import { contentIn } from '../../stores/content.ts';
import {
  DeniedError,
  isConflict,
  type Location,
  type Metadata,
  NoConditionsError,
  type StoredObject,
} from '../../stores/store.ts';
import type { Attempt, Draft } from '../attempt.ts';
import { REMEMBERED_WRITES, writesOf } from '../metadata.ts';
import { probeKeyOf } from '../names.ts';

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
    'key' in from
      ? store.copy(from, key, { metadata, replaces, job })
      : store.put(key, from, { metadata, replaces, job });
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

/** Says what is wrong with the live object's size or tail, unless another writer has replaced it already. */
export async function readBack(
  { store, key }: Location,
  { version, size, from }: Draft,
): Promise<string | undefined> {
  const found = await store.source(key).tail(TAIL_BYTES);
  if (found.version && found.version !== version) return undefined;
  const length = Math.min(found.bytes.length, size);
  const sent = 'key' in from ? found.bytes : await from.read(size - length, length);
  if (found.version && found.size === size && Buffer.compare(found.bytes, sent) === 0) return undefined;
  return `it should now be version ${version}, of ${size} bytes, but reads back as ${printable(found.version ?? 'no version')}, of ${found.size}; is something else publishing it?`;
}

/** Some stores ignore a condition without a word, and some only where there is no object. So one that must fail is tried. */
export async function checkConditions({ store, key }: Location, live: StoredObject): Promise<void> {
  const probe = probeKeyOf(key);
  let writes = 0;
  try {
    for (; writes < 2; writes++)
      await store.put(probe, contentIn(Buffer.from('probe')), {
        replaces: { ...live, etag: '0'.repeat(32) },
      });
  } catch (error) {
    if (isConflict(error)) return;
    if (!(error instanceof NoConditionsError)) throw error;
  } finally {
    if (writes > 0) await store.delete(probe).catch(() => {});
  }
  throw new InputError(
    "this store doesn't heed If-Match on a write, so an update could undo another's; use `pds upload`, which replaces the whole archive",
  );
}
