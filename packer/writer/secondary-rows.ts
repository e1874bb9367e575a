// Writes each record under its own key and its index keys.
import type { EncodedKey } from '../../shared/key.ts';
import type { Job } from '../job.ts';
import { type DuplicatePolicy, resolveRows } from '../rows/duplicates.ts';
import { checkLimits } from '../rows/limits.ts';
import type { Place } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import type { Writer } from './writer.ts';

/** No key has the byte ff or fe, so a waiting row is its index keys, each after ff, and then fe and its value. */
const [BEFORE_KEY, BEFORE_VALUE] = ['\xff', '\xfe'];

export class SecondaryRows {
  readonly #writer: Writer;
  readonly #policy: DuplicatePolicy;
  /** A record that loses to a duplicate must leave no index entry, so records wait here until the winners are known. */
  readonly #waiting: Sorter | undefined;
  #sequence = 0;

  /** `policy` matters only where there are indexes. */
  constructor(writer: Writer, policy: DuplicatePolicy, folder: string) {
    this.#writer = writer;
    this.#policy = policy;
    this.#waiting = policy === 'first' || policy === 'last' ? new Sorter(folder) : undefined;
  }

  add(key: EncodedKey | undefined, json: Uint8Array, place: Place, indexKeys: readonly EncodedKey[]): void {
    const sequence = this.#sequence++;
    if (!this.#waiting || key === undefined) {
      if (key !== undefined) this.#writer.add(key, json, place, sequence);
      for (const one of indexKeys) this.#writer.add(one, json, place, sequence);
      return;
    }
    checkLimits(key, json.length, place);
    const head = Buffer.from(indexKeys.map((one) => BEFORE_KEY + one).join('') + BEFORE_VALUE, 'latin1');
    this.#waiting.add(key, Buffer.concat([head, json]), place, sequence);
  }

  async finish(job: Job): Promise<void> {
    for (const row of resolveRows(this.#waiting?.sorted() ?? [], this.#policy)) {
      const bytes = row.value();
      const end = bytes.indexOf(BEFORE_VALUE.charCodeAt(0));
      const indexKeys = Buffer.from(bytes.subarray(0, end)).toString('latin1').split(BEFORE_KEY).slice(1);
      for (const key of [row.givenKey, ...indexKeys])
        this.#writer.add(key, bytes.subarray(end + 1), row.place, row.sequence);
      await job.advance(0);
    }
  }

  close(): void {
    this.#waiting?.close();
  }
}
