// Finds a record's key: in its own fields with `--key`, and otherwise in a {"key", "value"} row.

import { formatCount } from '../../../shared/amounts.ts';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { InputError } from '../../../shared/errors.ts';
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import { inputError, listNames, type Place } from '../../rows/place.ts';
import { type Json, kindOf } from '../json/value.ts';
import type { Fields, RowOptions } from '../options.ts';
import type { RowMaker } from '../row-maker.ts';
import { AS_IT_IS } from '../row-maker.ts';
import { ARRAYS_HINT, missingField, type Reading, readingsOf, recordsHint, segmentsOf } from './fields.ts';
import { floatIn, floatWarning } from './floats.ts';
import { Members, pathOf } from './members.ts';

const KV_HINT = '; for a file of Workers KV, pass --format kv';
const [KEY, VALUE] = ['key', 'value'].map(pathOf);

/** Takes records one at a time, and makes no object or string of a plain one. */
export class RecordReader {
  /** The caller scans each record into this, and then calls `add`. */
  readonly members = new Members();
  readonly #rows: RowMaker;
  readonly #fields: Fields;
  readonly #readings: Reading[][] | undefined;
  #scanner = new JsonScanner(new Uint8Array());

  constructor(rows: RowMaker, fields = rows.options.fields) {
    this.#rows = rows;
    this.#fields = fields;
    this.#readings = fields.key?.map(readingsOf);
  }

  /** For a record that has been checked. With --on-error skip, one that has no good key is left out. */
  addJson({ bytes }: Json, place: Place): void {
    this.members.of(bytes);
    this.checkColumns();
    this.#rows.attempt(() => this.add(place));
  }

  /** For a JSON record that has been scanned. */
  checkColumns(): void {
    const { columns, inherited } = this.#rows.options;
    if (columns && !inherited.includes('columns') && this.members.isObject)
      throw new InputError(
        '--columns names the items of arrays, and chooses nothing among the members of a JSON object; drop it, or use a transform',
      );
  }

  add(place: Place): void {
    const { members } = this;
    if (!members.isObject && !this.#nameItems(place)) return;
    this.#rows.startKey();
    if (!this.#readings || this.#isRowInstead(this.#readings, place)) {
      this.#addRow(place);
      return;
    }
    for (const readings of this.#readings) this.#addField(readings, place);
    this.#rows.addAtKey(members.bytes, members.start, members.end, members.nonFinite, place, this.#fields);
  }

  /** Makes an object of a record that is an array. False if it only repeats the names, as a spreadsheet's first row does. */
  #nameItems(place: Place): boolean {
    const [{ bytes }, { columns }] = [this.members.json, this.#rows.options];
    if (bytes[0] !== CHAR.openBracket || !columns) {
      const hint =
        bytes[1] === CHAR.openBrace ? '; if the input is one JSON array, pass --format json' : ARRAYS_HINT;
      throw inputError(
        place,
        `a record must be a JSON object, not ${kindOf(bytes)}${bytes[0] === CHAR.openBracket ? hint : ''}`,
      );
    }
    const [scanner, items] = [new JsonScanner(bytes), [] as string[]];
    for (scanner.at = 1; scanner.at < bytes.length - 1; scanner.at++)
      items.push(fromUtf8(bytes.subarray(scanner.skipValue(), scanner.at)));
    if (items.length !== columns.length)
      throw inputError(
        place,
        `the record has ${formatCount(items.length, 'item')}, but --columns names ${columns.length}`,
      );
    const names = columns.map((name) => JSON.stringify(name));
    if (items.every((item, i) => item === names[i])) return false;
    this.members.ofText(`{${items.map((item, i) => `${names[i]}:${item}`).join(',')}}`);
    return true;
  }

  /** Nobody has asked for the key of a recipe, so a row, which has its own, may stand in for a record. */
  #isRowInstead([first]: Reading[][], place: Place): boolean {
    const { members } = this;
    return (
      members.count === 2 &&
      takesRows(this.#rows.options) &&
      members.find(KEY, place) &&
      members.bytes[members.foundStart] === CHAR.openBracket &&
      !first.some(({ path }) => members.find(path, place))
    );
  }

  #addField(readings: Reading[], place: Place): void {
    const { members } = this;
    const { key } = this.#rows;
    for (const reading of readings) {
      if (!members.find(reading.path, place)) continue;
      const { bytes, foundStart: start, foundEnd: end } = members;
      const isPlain = bytes[start] === CHAR.quote || (bytes[start] >= CHAR.zero && bytes[start] <= CHAR.nine);
      const float = floatIn(bytes, start, end, reading);
      if (float) this.#rows.warn(`float ${reading.name}`, () => floatWarning(float, reading, place));
      if (isPlain && reading.modifiers.length === 0) key.addJson(bytes, start, end);
      else for (const segment of segmentsOf(bytes.subarray(start, end), reading, place)) key.add(segment);
      return;
    }
    throw missingField(members.json.bytes, readings[0].name, 'its key', place);
  }

  #addRow(place: Place): void {
    const { members } = this;
    const keyAt = members.find(KEY, place) ? members.foundStart : -1;
    const hasBoth = keyAt >= 0 && members.find(VALUE, place);
    const isRow = hasBoth && members.count === 2;
    const hint = hasBoth && members.bytes[keyAt] === CHAR.quote ? KV_HINT : '';
    if (this.#rows.options.isKeyOptional && !(isRow && members.bytes[keyAt] === CHAR.openBracket)) {
      this.#rows.addEncoded(undefined, members.json, place, this.#fields);
    } else if (!isRow) {
      throw inputError(
        place,
        `expected a row of "key" and "value" alone, but this has ${listNames([...new Set(members.names())])}; for records that are their own values, name the key's fields with --key${hint || recordsHint(members.json.bytes)}`,
      );
    } else if (this.#addSegments(keyAt)) {
      this.#rows.addAtKey(
        members.bytes,
        members.foundStart,
        members.foundEnd,
        members.nonFinite,
        place,
        this.#readings ? AS_IT_IS : this.#fields,
      );
    } else {
      throw inputError(
        place,
        `"key" must be an array of one or more strings, such as ["a","b"]${hint}`,
        'invalid_key',
      );
    }
  }

  /** False unless the value at `start` is an array of strings. */
  #addSegments(start: number): boolean {
    const { bytes } = this.members;
    if (this.#scanner.bytes !== bytes) this.#scanner = new JsonScanner(bytes);
    const scanner = this.#scanner;
    if (bytes[start] !== CHAR.openBracket) return false;
    for (scanner.at = start + 1; bytes[scanner.at] === CHAR.quote; scanner.at++) {
      this.#rows.key.addJson(bytes, scanner.skipString(), scanner.at);
      if (bytes[scanner.at] === CHAR.closeBracket) return true;
    }
    return false;
  }
}

export function takesRows({ inherited, onDuplicate }: RowOptions): boolean {
  return inherited.includes('key') && onDuplicate !== 'collect';
}
