// What only a write can show of a store: its clock, and whether it heeds conditions.
import { InputError } from '../../../shared/errors.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { contentIn } from '../../stores/content.ts';
import { isConflict, type Location, NoConditionsError, type StoredObject } from '../../stores/store.ts';
import { probeKeyOf } from '../names.ts';

const PROBE = contentIn(Buffer.from('probe'));

export async function timeOf({ store, key, name }: Location): Promise<number> {
  const probe = probeKeyOf(key);
  await store.put(probe, PROBE);
  const written = await store.head(probe).finally(() => store.delete(probe));
  // Another writer sweeps a probe only once it is a day old.
  if (!written) throw changed(name, 'this writer was paused for too long');
  return written.modified;
}

/** Some stores ignore a condition without a word, and some only where there is no object. So one that must fail is tried. */
export async function checkConditions({ store, key }: Location, live: StoredObject): Promise<void> {
  const probe = probeKeyOf(key);
  let writes = 0;
  try {
    for (; writes < 2; writes++)
      await store.put(probe, PROBE, {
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
