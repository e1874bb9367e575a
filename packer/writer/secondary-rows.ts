// Writes each record under its own key and its index keys.
import type { Job } from '../job.ts';
import { type Batch, bufferOf, ROLE, rowsIn } from '../rows/batch.ts';
import { type DuplicatePolicy, resolveRows } from '../rows/duplicates.ts';
import { Sorter } from '../rows/sorter.ts';
import type { Writer } from './writer.ts';

/**
 * Neither a key nor UTF-8 has these bytes. A waiting row is its index keys, each after ff, and then fe and its value.
 * An entry that has a value of its own has that after its key and fd.
 */
const [BEFORE_KEY, BEFORE_VALUE, BEFORE_PICKED] = ['\xff', '\xfe', '\xfd'];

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

  addBatch(batch: Batch): void {
    if (!this.#waiting) {
      this.#writer.addBatch(batch);
      return;
    }
    const rows = [...rowsIn(batch)];
    for (let i = 0; i < rows.length; ) {
      const [{ key, json, place, role }, sequence] = [rows[i++], this.#sequence++];
      let head = '';
      for (; rows[i]?.role === ROLE.entry; i++) {
        const own = bufferOf(rows[i].json);
        head += BEFORE_KEY + rows[i].key + (own.equals(json) ? '' : BEFORE_PICKED + own.toString('latin1'));
      }
      if (role === ROLE.loneEntry) this.#writer.add(key, json, place, sequence);
      else
        this.#waiting.add(
          key,
          Buffer.concat([Buffer.from(head + BEFORE_VALUE, 'latin1'), json]),
          place,
          sequence,
        );
    }
  }

  async finish(job: Job): Promise<void> {
    for (const row of resolveRows(this.#waiting?.sorted() ?? [], this.#policy)) {
      const bytes = row.value();
      const end = bytes.indexOf(BEFORE_VALUE.charCodeAt(0));
      const entries = Buffer.from(bytes.subarray(0, end)).toString('latin1').split(BEFORE_KEY).slice(1);
      for (const [key, picked] of [row.givenKey, ...entries].map((entry) => entry.split(BEFORE_PICKED))) {
        const json = picked ? Buffer.from(picked, 'latin1') : bytes.subarray(end + 1);
        this.#writer.add(key, json, row.place, row.sequence);
      }
      await job.advance(0);
    }
  }

  close(): void {
    this.#waiting?.close();
  }
}
