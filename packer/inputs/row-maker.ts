// Makes rows of keys and values, by the options that all inputs have in common, and notes what it meets on the way.
// A thread has one of its own for each chunk of an input, whose findings are then added to the importer's.

import { concat } from '../../shared/bytes.ts';
import { InputError } from '../../shared/errors.ts';
import { JsonScanner } from '../../shared/json/scanner.ts';
import { compact } from '../../shared/json/text.ts';
import {
  decodeKey,
  type EncodedKey,
  encodeKey,
  formatEncoded,
  formatKey,
  type Key,
  prefixesOf,
} from '../../shared/key.ts';
import { shellWord } from '../../shared/shell.ts';
import { removalTest } from '../recipe/recipe.ts';
import { BatchBuilder } from '../rows/batch.ts';
import { checkLimits, KeyCounter, MAX_KEY_BYTES, MAX_SEGMENTS, MAX_VALUE_BYTES } from '../rows/limits.ts';
import { formatPlace, inputError, type Place, quote } from '../rows/place.ts';
import { faultOf } from './faults.ts';
import { type Json, takeValue } from './json/value.ts';
import type { Fields, RowOptions } from './options.ts';
import { memberAt, missingField } from './records/fields.ts';
import { KeyBuffer } from './records/key-buffer.ts';

const ERRORS_TO_SHOW = 5;
/** With --value and an index, a row's value is followed by this byte, which UTF-8 never has, and by the whole record. */
export const BEFORE_RECORD = 0xff;
/** For a value that is to be stored whole. */
export const AS_IT_IS: Fields = { indexed: [] };

export interface Findings {
  keysSeen: number;
  warnings: Map<string, string>;
  nonFinite: { count: number; first: EncodedKey };
  matched: Set<EncodedKey>;
  errors: { count: number; first: string[] };
  spellings: Map<string, string>;
}

export class RowMaker<Options extends RowOptions = RowOptions> {
  readonly options: Options;
  readonly batch: BatchBuilder;
  /** The fields of indexes, each as the tables' headers spell it. */
  readonly spellings = new Map<string, string>();
  /** The key of the record that is being read. */
  readonly key = new KeyBuffer();
  /** How many keys the inputs have given, those that --remove leaves out among them. */
  keysSeen = 0;
  /** What --on-error skip has left out. */
  readonly errors = { count: 0, first: [] as string[] };
  /** The first warning of each kind. */
  protected readonly firstWarnings = new Map<string, string>();
  protected readonly nonFinite = new KeyCounter();
  /** The removals that have left a key out. */
  protected readonly matched = new Set<EncodedKey>();

  /** False while it reads an archive, whose records a recipe never leaves out. */
  isSource = true;
  readonly #isLeftOut: (key: EncodedKey) => boolean;

  constructor(options: Options, batch = new BatchBuilder()) {
    this.options = options;
    this.batch = batch;
    this.#isLeftOut = removalTest(options.leftOut);
  }

  get findings(): Findings {
    const { keysSeen, firstWarnings: warnings, nonFinite, matched, errors, spellings } = this;
    return { keysSeen, warnings, nonFinite, matched, errors, spellings };
  }

  /** Adds the findings from what follows in the input. */
  absorb({ keysSeen, warnings, nonFinite, matched, errors, spellings }: Findings): void {
    this.keysSeen += keysSeen;
    for (const [kind, warning] of warnings) this.warn(kind, warning);
    this.nonFinite.add(nonFinite.first, nonFinite.count);
    for (const key of matched) this.matched.add(key);
    this.#noteErrors(errors.count, errors.first);
    for (const [field, spelt] of spellings) this.noteSpelling(field, spelt);
  }

  noteSpelling(field: string, spelt: string): void {
    const known = this.spellings.get(field) ?? spelt;
    if (known !== spelt)
      throw new InputError(
        `one table has the column ${quote(known)}, and another ${quote(spelt)}; an index needs one spelling, so rename one`,
      );
    this.spellings.set(field, spelt);
  }

  /** Warns of input that is valid but may not mean what its author did. Only the first of a kind is kept. */
  warn(kind: string, warning: string | (() => string)): void {
    if (!this.firstWarnings.has(kind))
      this.firstWarnings.set(kind, typeof warning === 'string' ? warning : warning());
  }

  /** For an error that spoils only one record or file. It throws that, unless --on-error skip was given. */
  skip(error: unknown): void {
    if (this.options.onError === 'stop') throw error;
    this.#noteErrors(1, [faultOf(error).message]);
  }

  attempt(add: () => void): void {
    try {
      add();
    } catch (error) {
      this.skip(error);
    }
  }

  /** Adds a key that was read from a file, or made from a file's name. */
  add(key: Key, { bytes, nonFinite }: Json, place: Place): void {
    this.startKey();
    this.key.addEncoded(encodeKey(key));
    this.addAtKey(bytes, 0, bytes.length, nonFinite, place, this.options.fields);
  }

  startKey(): void {
    this.key.clear();
    this.key.addEncoded(this.options.prefix);
  }

  /** Adds the value that lies in `json` from `start` to `end`, at `key`. */
  addAtKey(
    json: Uint8Array,
    start: number,
    end: number,
    nonFinite: boolean,
    place: Place,
    fields: Fields,
  ): void {
    const { key, options } = this;
    if (!key.isAscii) this.#checkAccents(place);
    if (options.inherited.length > 0) this.checkPrefix(key.toString(options.prefix.length), place);
    const isAsGiven =
      !nonFinite && fields.value === undefined && options.remove.size + options.leftOut.length === 0;
    if (
      isAsGiven &&
      key.length <= MAX_KEY_BYTES &&
      key.segments <= MAX_SEGMENTS &&
      end - start <= MAX_VALUE_BYTES
    ) {
      this.keysSeen++;
      this.batch.addBytes(key.bytes, key.length, json, start, end, place);
      this.added();
    } else
      this.addEncoded(
        key.toString(options.prefix.length),
        { bytes: json.subarray(start, end), nonFinite },
        place,
        fields,
      );
  }

  /** A record that is only in indexes has no key. If it throws, nothing of the record has been added. Gives false if it is removed. */
  addEncoded(
    given: EncodedKey | undefined,
    record: Json,
    place: Place,
    fields = this.options.fields,
  ): boolean {
    const { prefix, nan } = this.options;
    const key = given === undefined ? '' : prefix + given;
    if (key !== '' && this.#isRemoved(key)) {
      this.keysSeen++;
      return false;
    }
    const stored = ({ bytes, nonFinite }: Json): Uint8Array =>
      nonFinite && nan === 'null' ? compact(bytes, true) : bytes;
    const value = fields.value === undefined ? record : valueIn(record, fields.value, place);
    const json = stored(value);
    checkLimits(key, json.length, place);
    this.keysSeen++;
    if (value.nonFinite && nan === 'keep') this.nonFinite.add(key);
    const needsRecord = value !== record && fields.indexed.length > 0;
    this.batch.add(
      key,
      needsRecord ? concat([json, Uint8Array.of(BEFORE_RECORD), stored(record)]) : json,
      place,
    );
    this.added();
    return true;
  }

  /** Whether --remove leaves the key out, for an input that is better not read at all then. */
  leavesOut(given: EncodedKey): boolean {
    const isRemoved = this.#isRemoved(this.options.prefix + given);
    if (isRemoved) this.keysSeen++;
    return isRemoved;
  }

  /** A key that starts with the recipe's prefix most likely has it already. */
  checkPrefix(given: EncodedKey, place: Place): void {
    const { prefix, inherited } = this.options;
    if (inherited.includes('prefix') && given.startsWith(prefix))
      throw inputError(
        place,
        `the archive puts every key under ${formatEncoded(prefix)}, and ${formatEncoded(given)} starts with that already; take it off or, to have it twice, pass --prefix ${shellWord(formatEncoded(prefix))}`,
      );
  }

  /** Called after each record's rows. */
  protected added(): void {}

  #noteErrors(count: number, messages: string[]): void {
    const { errors } = this;
    errors.count += count;
    errors.first.push(...messages.slice(0, ERRORS_TO_SHOW - errors.first.length));
  }

  #checkAccents(place: Place): void {
    const key = decodeKey(this.key.toString(this.options.prefix.length));
    if (key.every((segment) => segment.normalize() === segment)) return;
    this.warn(
      'decomposed',
      `${formatPlace(place)}: the key ${formatKey(key)} is stored as given, with an accent as a character of its own, so the same word as keyboards type it won't find it; the modifier :lower composes it`,
    );
  }

  /** Looks the key and each folder above it up, so the time doesn't grow with the number of removals. */
  #isRemoved(key: EncodedKey): boolean {
    const { remove } = this.options;
    if (this.isSource && this.#isLeftOut(key)) {
      this.warn(
        'left out',
        () =>
          `${formatEncoded(key)} was left out, as the archive was packed with --remove for it; to take it, pass --allow removed`,
      );
      return true;
    }
    if (remove.size === 0) return false;
    const removers = prefixesOf(key).filter((prefix) => remove.has(prefix));
    for (const prefix of removers) this.matched.add(prefix);
    return removers.length > 0;
  }
}

function valueIn(record: Json, field: string, place: Place): Json {
  const json = memberAt(record.bytes, field, place);
  if (!json) throw missingField(record.bytes, field, '--value', place);
  return takeValue(new JsonScanner(json));
}
