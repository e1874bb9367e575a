// The entries that a record has in one index.

import { formatCount } from '../../../shared/amounts.ts';
import { InputError } from '../../../shared/errors.ts';
import { type IndexSettings, isIndex, type Spec } from '../../../shared/format/manifest.ts';
import { pickedMembers } from '../../../shared/json/pick.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeKey,
  encodePrefix,
  formatEncoded,
  identityOf,
} from '../../../shared/key.ts';
import { itemsOf } from '../../inputs/json/value.ts';
import {
  findField,
  missingField,
  OWN_KEY,
  type Reading,
  readingsOf,
  segmentsOf,
} from '../../inputs/records/fields.ts';
import { floatIn, floatWarning } from '../../inputs/records/floats.ts';
import { Members } from '../../inputs/records/members.ts';
import { DuplicateError } from '../../rows/duplicates.ts';
import { checkLimits } from '../../rows/limits.ts';
import { inputError, type Place, quote } from '../../rows/place.ts';

const NULL_START = 0x6e;

export interface IndexEntry {
  key: EncodedKey;
  json: Uint8Array;
}

/** Works out entries, and counts the records that have none. */
export class EntryMaker {
  readonly #settings: IndexSettings;
  readonly #folder: EncodedKey;
  readonly #of: EncodedKey;
  readonly #readings: Map<string, Reading[]>;
  /** The record that is being looked at. */
  readonly #members = new Members();
  #entered = 0;
  #left = 0;
  #firstLeft: InputError | undefined;
  /** The warning about the first field that looks like a whole number written as a float. */
  #firstFloat: string | undefined;
  /** For each field to pick: null once a record has had it, and until then the error of the first that hadn't. */
  readonly #picks = new Map<string, InputError | null>();

  constructor(settings: IndexSettings) {
    this.#settings = settings;
    this.#readings = new Map(settings.fields.map((field) => [field, readingsOf(field)]));
    this.#folder = encodeKey(settings.folder);
    this.#of = encodePrefix(settings.of);
  }

  /** The key is '' for a record that has none. */
  covers(key: EncodedKey): boolean {
    return key === '' || key.startsWith(this.#of);
  }

  /**
   * A record whose field is absent, null or empty has no entry, and an array gives one for each item. `value` is what is
   * stored of the record.
   */
  entriesOf(key: EncodedKey, record: Uint8Array, place: Place, value = record): IndexEntry[] {
    let paths = [this.#folder];
    this.#members.of(record);
    for (const field of this.#settings.fields) {
      const tails = this.#tailsOf(key, field, place);
      if (tails.length > 1 && paths.length > 1)
        throw inputError(place, `${this.#name} has two fields that are arrays; it takes one`);
      paths =
        tails.length === 1
          ? paths.map((path) => path + tails[0])
          : paths.flatMap((path) => tails.map((tail) => path + tail));
      if (paths.length > 0) continue;
      this.#firstLeft ??= this.#whyLeftOut(record, field, place);
      this.#left++;
      return [];
    }
    this.#entered++;
    const json = this.#pickedFrom(key, record, place) ?? value;
    for (const path of paths) checkLimits(path, json.length, place);
    return (paths.length > 1 ? [...new Set(paths)] : paths).map((path) => ({ key: path, json }));
  }

  /** For a record that has no entry. */
  whyLeftOut(record: Uint8Array, place: Place): InputError {
    this.#members.of(record);
    const field = this.#settings.fields.find((one) => this.#tailsOf('', one, place).length === 0);
    return this.#whyLeftOut(record, field as string, place);
  }

  /** An index that no record entered, or a picked field that no record has, is most likely misspelt. */
  checkFields(): void {
    const error = this.#entered === 0 ? this.#firstLeft : [...this.#picks.values()].find(Boolean);
    if (error) throw error;
  }

  warnings(): string[] {
    const left =
      this.#firstLeft &&
      `${this.#name} leaves out ${formatCount(this.#left, 'record')}, as at ${this.#firstLeft.message}`;
    return [left, this.#firstFloat].filter((warning) => warning !== undefined);
  }

  get #name(): string {
    return `the index ${formatEncoded(this.#folder)}`;
  }

  /** What one field adds to an entry's key, encoded: nothing, one path, or a path for each item of an array. */
  #tailsOf(key: EncodedKey, field: string, place: Place): EncodedKey[] {
    const found = findField(this.#members, this.#readings.get(field) as Reading[], place);
    if (!found) return field === OWN_KEY ? [this.#ownTail(key, place)] : [];
    const float = floatIn(found.json, 0, found.json.length, found.reading);
    if (float) this.#firstFloat ??= floatWarning(float, found.reading, place);
    return itemsOf(found.json)
      .filter((json) => json[0] !== NULL_START && !(json[0] === CHAR.quote && json.length === 2))
      .map((json) => encodeKey(segmentsOf(json, found.reading, place)));
  }

  #pickedFrom(key: EncodedKey, record: Uint8Array, place: Place): Uint8Array | undefined {
    const [{ pick }, picks] = [this.#settings, this.#picks];
    if (!pick) return undefined;
    const fields = pick.filter((field) => field !== OWN_KEY);
    const members = fields.length > 0 ? pickedMembers(record, fields, (field) => picks.set(field, null)) : [];
    for (const field of fields.filter((one) => !picks.has(one)))
      picks.set(field, missingField(record, field, `--pick ${formatEncoded(this.#folder)}`, place));
    if (pick.includes(OWN_KEY))
      members.push(`"${OWN_KEY}":${JSON.stringify(decodeKey(this.#ownTail(key, place)))}`);
    return Buffer.from(`{${members}}`);
  }

  #whyLeftOut(record: Uint8Array, field: string, place: Place): InputError {
    const found = findField(this.#members, this.#readings.get(field) as Reading[], place);
    if (!found) return missingField(record, field, this.#name, place);
    return inputError(
      place,
      `the field ${quote(found.reading.name)}, for ${this.#name}, is empty`,
      'invalid_key',
    );
  }

  #ownTail(key: EncodedKey, place: Place): EncodedKey {
    if (key !== '') return identityOf(key.slice(this.#of.length));
    throw inputError(place, `${OWN_KEY} is a record's own key, and this has none; pass --key`, 'invalid_key');
  }
}

/** Throws `error`. If it is about two entries of an index, the advice is the one that loses neither. */
export function rethrowForIndexes(error: unknown, specs: Spec[]): never {
  const folders = specs.filter(isIndex).map(({ settings }) => encodeKey(settings.folder));
  if (!(error instanceof DuplicateError && folders.some((folder) => error.key.startsWith(folder))))
    throw error;
  throw new InputError(
    `${error.problem}; to keep both in the index, add a field that differs, as in --index by-tag=tags,${OWN_KEY}, and to keep one, pass --on-duplicate first or last`,
    'duplicate_key',
  );
}
