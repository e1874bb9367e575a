// Keeps an archive's indexes right through an update: a record's old entries go, and its new ones come.
import { tmpdir } from 'node:os';
import { InputError } from '../../../shared/errors.ts';
import { compact } from '../../../shared/json/text.ts';
import { answersFor, type EncodedKey, formatEncoded, holderOf, rangeUnder } from '../../../shared/key.ts';
import { inBatches, inParallel } from '../../../shared/parallel.ts';
import type { Table } from '../../../shared/table/table.ts';
import {
  checkOutside,
  type IndexEntry,
  indexesIn,
  isAnonymous,
  rethrowForIndexes,
  type SecondaryIndex,
  SecondaryKeys,
  withIndexes,
} from '../../inputs/records/secondary-index.ts';
import type { Job } from '../../job.ts';
import { type DuplicatePolicy, resolveRows } from '../../rows/duplicates.ts';
import { checkLimits } from '../../rows/limits.ts';
import type { Row } from '../../rows/merge.ts';
import { inputError, type Place, wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import type { Changes } from '../../writer/patch/edits.ts';

/** `{}`, with the eight bytes of the header around it. */
const EMPTY_METADATA_BYTES = 10;

export const REPACK_ADVICE = 'pack everything again, and send that with `pds upload --patch`';

const TAKEN_ADVICE = 'to give it to this one, pass --on-duplicate last';
const ANONYMOUS_ADVICE = `an entry can change hands only if its --pick has @key, so add that, ${REPACK_ADVICE}`;

export interface RequestedChanges extends Changes {
  /** Folders that the rows replace whole. Unlike a removal, one needn't be there. */
  replace?: EncodedKey[];
  /** Values to take out if they are there, without the rest of a folder that they answer for. */
  withdrawn?: EncodedKey[];
  /** Warnings that depend on what the archive holds. */
  advise?(table: Table): Promise<string[]>;
  /** Absent where the changes have their index entries already, as the differences between two archives do. */
  indexing?: {
    /** The indexes of --index, beside those that the archive notes. */
    given: SecondaryIndex[];
    policy: DuplicatePolicy;
    /** Whether the values that are stored are other than the records. */
    changesValues: boolean;
  };
}

export interface IndexedChanges extends Changes {
  warnings: string[];
  close(): void;
}

/** `changes`, with the index entries that follow from them in this version of the archive. */
export async function withIndexChanges(
  table: Table,
  changes: RequestedChanges,
  job: Job,
): Promise<IndexedChanges> {
  if (!changes.indexing) return { ...changes, warnings: [], close() {} };
  const { given, policy } = changes.indexing;
  // Metadata from --meta may be another archive's, with a note that isn't true here.
  const unnoted = changes.metadata && withIndexes(changes.metadata, []);
  const unchanged = { ...changes, metadata: unnoted, warnings: [], close() {} };
  // Most archives have no metadata, and then it isn't worth a read.
  if (given.length === 0 && table.info.sections.metadata <= EMPTY_METADATA_BYTES) return unchanged;
  const metadata = compact(await table.metadata());
  const noted = indexesIn(metadata);
  if (noted.length + given.length === 0) return unchanged;

  // An index that goes together with all its records is still whole, and so it stays for new ones.
  const kept = noted.filter(
    ({ folder, of }) =>
      !holderOf(folder, changes.remove) || (holderOf(of, changes.remove) && !changes.remove.has(folder)),
  );
  const added = given.filter((index) => !isAmong(kept, index));
  const indexes = [...kept, ...added];
  const upkeep = new Upkeep(table, indexes, changes, policy, job);
  try {
    await upkeep.plan();
    upkeep.newKeys.checkNoneIsEmpty(added);
  } catch (error) {
    upkeep.close();
    rethrowForIndexes(error, indexes);
  }
  const partial = added.map(
    ({ folder }) =>
      `the index ${formatEncoded(folder)} is new, so it has only the records that updates give it`,
  );
  const isNoteSame = !changes.metadata && added.length === 0 && kept.length === noted.length;
  return {
    remove: changes.remove,
    rows: () => merged(changes.rows(), upkeep.rows()),
    metadata: isNoteSame ? undefined : withIndexes(changes.metadata ?? metadata, indexes),
    warnings: [...(table.info.keyCount > 0 ? partial : []), ...upkeep.newKeys.warnings()],
    close: () => upkeep.close(),
  };
}

/** Throws if the archive has an index in that folder with other fields. */
function isAmong(noted: SecondaryIndex[], { folder, fields, pick }: SecondaryIndex): boolean {
  const namesakes = noted.filter((index) => index.folder === folder);
  if (namesakes.length === 0) return false;
  const same = namesakes.find((index) => `${index.fields}` === `${fields}`);
  if (same && (!pick || `${pick.toSorted()}` === `${same.pick?.toSorted()}`)) return true;
  const problem = same
    ? `holds ${same.pick ?? 'whole records'}, not ${pick}`
    : `is by ${namesakes[0].fields}, not by ${fields}`;
  throw new InputError(`the index ${formatEncoded(folder)} ${problem}; to change that, ${REPACK_ADVICE}`);
}

class Upkeep {
  readonly newKeys = new SecondaryKeys();
  readonly #table: Table;
  readonly #indexes: SecondaryIndex[];
  readonly #changes: RequestedChanges;
  readonly #policy: DuplicatePolicy;
  readonly #job: Job;
  readonly #entries = new Sorter(tmpdir());
  /** The entries of the records that change or go, as rows with no value. */
  readonly #stale = new Sorter(tmpdir());

  constructor(
    table: Table,
    indexes: SecondaryIndex[],
    changes: RequestedChanges,
    policy: DuplicatePolicy,
    job: Job,
  ) {
    this.#table = table;
    this.#indexes = indexes;
    this.#changes = changes;
    this.#policy = policy;
    this.#job = job;
  }

  async plan(): Promise<void> {
    for await (const rows of inBatches(this.#changes.rows(), (row) => row.length)) {
      for (const row of rows) this.#enter(row);
      const olds = await this.#table.getMany(rows.map(({ key }) => keyToRead(key)));
      await this.#retire(rows.flatMap(({ key }, i) => (olds[i] ? { key, json: olds[i] } : [])));
    }
    for await (const records of inBatches(this.#removedRecords(), ({ json }) => json.length))
      await this.#retire(records);
    // Of an entry that two records have had, an update can tell the owner only by its value.
    const anonymous = this.#policy === 'error' ? [] : this.#indexes.filter(isAnonymous);
    const entries = this.#entries;
    for (const { folder } of anonymous)
      await this.#checkFree(resolveRows(rowsUnder(folder, entries.sorted()), 'error'), ANONYMOUS_ADVICE);
    if (this.#policy !== 'last')
      await this.#checkFree(resolveRows(entries.sorted(), this.#policy), TAKEN_ADVICE);
  }

  /** A new entry takes the place of a stale one at its key. */
  rows(): Iterable<Row> {
    return merged(resolveRows(this.#entries.sorted(), this.#policy), this.#stale.sorted());
  }

  close(): void {
    this.#entries.close();
    this.#stale.close();
  }

  #enter(row: Row): void {
    const { key, place, sequence } = row;
    const indexes = this.#covering(key);
    checkOutside(key, this.#indexes, place);
    if (indexes.length > 0 && this.#changes.indexing?.changesValues)
      throw new InputError(
        `an archive with an index can't be updated with --value or --on-duplicate collect; ${REPACK_ADVICE}`,
      );
    const json = row.value();
    for (const { key: indexKey, picked = json } of this.newKeys.of(key, json, indexes, place)) {
      checkLimits(indexKey, picked.length, place);
      this.#entries.add(indexKey, picked, place, sequence);
    }
  }

  /** Marks these records' index entries as stale, but for any that another record has taken over. */
  async #retire(records: { key: EncodedKey; json: Uint8Array }[]): Promise<void> {
    const place = wholeOf(this.#table.source.name);
    const entries = records.flatMap(({ key, json }) =>
      this.#covering(key)
        .flatMap((index) => entriesOf(key, json, index, place))
        .map(({ key: indexKey, picked = json }) => ({ indexKey, json: picked })),
    );
    for await (const batch of inBatches(entries, ({ json }) => json.length)) {
      const values = await this.#table.getMany(batch.map(({ indexKey }) => keyToRead(indexKey)));
      const held = batch.filter(({ json }, i) => values[i] && Buffer.compare(values[i], json) === 0);
      for (const key of await inParallel(held, ({ indexKey }) => this.#storedKey(indexKey)))
        this.#stale.add(key as EncodedKey, new Uint8Array(), place);
    }
    await this.#job.advance(0);
  }

  async *#removedRecords(): AsyncGenerator<{ key: EncodedKey; json: Uint8Array }> {
    for (const removed of this.#changes.remove) {
      const index = this.#indexes.find(({ folder }) => removed.startsWith(folder) && removed !== folder);
      if (index) {
        throw new InputError(
          `--remove ${formatEncoded(removed)} is inside the index ${formatEncoded(index.folder)}; remove the record by its own key, and its entries go with it`,
        );
      }
      // An index inside the removed folder goes whole, so its entries needn't be found one by one.
      const remaining = this.#indexes.filter(({ folder }) => !folder.startsWith(removed));
      if (!remaining.some(({ of }) => removed.startsWith(of))) continue;
      const cursor = this.#table.cursor(rangeUnder(removed));
      for (let more = await cursor.seek(); more; more = await cursor.next())
        if (this.#covering(cursor.key).length > 0) yield { key: cursor.key, json: await cursor.value() };
    }
  }

  /** Refuses a new entry whose key another record has, and keeps. */
  async #checkFree(entries: Iterable<Row>, advice: string): Promise<void> {
    const stale = this.#stale.sorted();
    let gone: Row | undefined = stale.next().value;
    for await (const rows of inBatches(entries, () => 0)) {
      const taken = await inParallel(rows, ({ key }) => this.#storedKey(key));
      for (const [i, key] of taken.entries()) {
        if (key === undefined) continue;
        while (gone && gone.key < key) gone = stale.next().value;
        if (gone?.key !== key && !holderOf(key, this.#changes.remove))
          throw takenError(key, rows[i].place, advice);
      }
    }
  }

  /** The indexes that a record at this key belongs in. An index's own entries belong in none. */
  #covering(key: EncodedKey): SecondaryIndex[] {
    const covering = this.#indexes.filter(({ of }) => key.startsWith(of));
    const fixed = covering.find((index) => index.fixed);
    if (fixed) throw fixedIndexError(fixed);
    return this.#indexes.some(({ folder }) => key.startsWith(folder)) ? [] : covering;
  }

  /** Where the value that answers for `key` is stored, if there is one. */
  async #storedKey(given: EncodedKey): Promise<EncodedKey | undefined> {
    const key = keyToRead(given);
    const cursor = this.#table.cursor(rangeUnder(key));
    return (await cursor.seek()) && answersFor(cursor.key, key) ? cursor.key : undefined;
  }
}

/** A row at a folder's "" member replaces the value at the folder's own name. A read of that name finds either. */
function keyToRead(key: EncodedKey): EncodedKey {
  return key.replace(/\0+$/, '\0');
}

/** A record that was stored before its index began may have a field that no key can be made of. It has no entry. */
function entriesOf(key: EncodedKey, record: Uint8Array, index: SecondaryIndex, place: Place): IndexEntry[] {
  try {
    return new SecondaryKeys().of(key, record, [index], place);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

export function fixedIndexError({ folder }: SecondaryIndex): InputError {
  return new InputError(
    `the index ${formatEncoded(folder)} was made with --value, with --on-duplicate collect, without --key, or with --on-duplicate and a --pick that lacks @key, so an update can't tell which of its entries to change; ${REPACK_ADVICE}`,
  );
}

function takenError(key: EncodedKey, place: Place, advice: string): InputError {
  return inputError(
    place,
    `another record in the archive has the index key ${formatEncoded(key)}; ${advice}`,
    'duplicate_key',
  );
}

function* rowsUnder(folder: EncodedKey, rows: Iterable<Row>): Generator<Row> {
  for (const row of rows) if (row.key.startsWith(folder)) yield row;
}

/** Two runs of rows in key order as one, with one row a key. `first` wins a tie. */
function* merged(first: Iterable<Row>, second: Iterable<Row>): Generator<Row> {
  const rest = second[Symbol.iterator]();
  let other: Row | undefined = rest.next().value;
  let last: EncodedKey | undefined;
  function* upTo(key: string): Generator<Row> {
    for (; other && other.key <= key; other = rest.next().value) {
      if (other.key !== key && other.key !== last) yield other;
      last = other.key;
    }
  }
  for (const row of first) {
    yield* upTo(row.key);
    yield row;
  }
  yield* upTo('\xff');
}
