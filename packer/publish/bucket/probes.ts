// What only a write can show of a store: its clock, and whether it heeds conditions.

import { InputError } from '../../../shared/errors.ts';
import { tooLarge } from '../../../shared/limits.ts';
import { shellWord } from '../../../shared/shell.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { contentIn } from '../../stores/content.ts';
import { ifDenied, isConflict, type Location, NoConditionsError } from '../../stores/store.ts';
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

/** Finds out which conditions a store heeds. Each kind is tried once, and only when it matters. */
export class Conditions {
  readonly #location: Location;
  readonly #isHeeded = new Map<'whole' | 'in parts', boolean>();

  constructor(location: Location) {
    this.#location = location;
  }

  /** For a write that is made from the live version. */
  async require(): Promise<void> {
    if (await this.#heeds('whole')) return;
    throw new InputError(
      "this store doesn't heed If-Match on a write, so an update could undo another's; use `pds upload`, which replaces the whole archive",
    );
  }

  /** Whether a commit of `size` bytes goes in parts. It doesn't where the store would then ignore its condition. */
  async allowParts(size: number): Promise<boolean> {
    const { sizes } = this.#location.store;
    if (!sizes || size <= sizes.part) return false;
    if (await this.#heeds('in parts').catch(ifDenied)) return true;
    if (size <= sizes.request) return false;
    // A store that heeds no condition takes no updates, so there is none to undo.
    if (!(await this.#heeds('whole'))) return true;
    throw tooLarge(
      "this store ignores If-Match on an upload in parts, which could undo another's write, so nothing was changed. For one request, the archive",
      size,
      sizes.request,
      `publish it with \`pds link FILE -o ${shellWord(this.#location.name)}\`, after \`pds pack URL -o FILE\` if it is only in the bucket`,
    );
  }

  async #heeds(kind: 'whole' | 'in parts'): Promise<boolean> {
    const isHeeded = this.#isHeeded.get(kind) ?? (await this.#refusesProbe(kind === 'in parts'));
    this.#isHeeded.set(kind, isHeeded);
    return isHeeded;
  }

  /** Some stores ignore a condition without a word, and some only where there is no object. So the probe is written twice. */
  async #refusesProbe(inParts: boolean): Promise<boolean> {
    const { store, key } = this.#location;
    const probe = probeKeyOf(key);
    const replaces = { key: probe, size: 0, modified: 0, etag: '0'.repeat(32), metadata: {} };
    let writes = 0;
    try {
      for (; writes < 2; writes++) await store.put(probe, PROBE, { replaces, inParts });
      return false;
    } catch (error) {
      if (isConflict(error) || error instanceof NoConditionsError) return isConflict(error);
      throw error;
    } finally {
      // A sweep removes a probe that stays.
      if (writes > 0) await store.delete(probe).catch(() => {});
    }
  }
}
