// Gathers one field's values from the records of a layer, and then sorts them into a dictionary.
import { formatBytes, withCommas } from '../../../shared/amounts.ts';
import { FIRST_CODE, NO_VALUES, SHAPES } from '../../../shared/derived/columns/rows.ts';
import { kindOfValue, type Scalar, type SortKey, sortKeyOf } from '../../../shared/derived/columns/values.ts';
import { InputError } from '../../../shared/errors.ts';
import type { FieldKind } from '../../../shared/format/column-settings.ts';
import type { Slot } from '../../../shared/json/field-reader.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { type EncodedKey, formatEncoded, printable } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { shown } from '../../../shared/query/fields.ts';
import { shellWord } from '../../../shared/shell.ts';
import { orderOfKeys, orderOfNumbers } from '../../rows/key-order.ts';
import { Tokens } from './tokens.ts';

const MAX_VALUE_BYTES = 4 * KiB;
/** In place of a token's number. */
const ABSENT = -1;
const KIND_NOUNS: Record<FieldKind, string> = {
  text: 'text',
  number: 'a number',
  boolean: 'a boolean',
  date: 'a date',
};

export interface SortedField {
  /** Null if there are no values. */
  kind: FieldKind | null;

  /** The distinct values in order, and the sort key of each. */
  values: Scalar[];
  keys: SortKey[];
  codes: Uint32Array;
  shapes: Uint32Array;
  hasArrays: boolean;
  isWhole: boolean;
}

export class FieldBuilder {
  readonly #slot: Slot;
  readonly #isAsText: boolean;
  readonly #tokens = new Tokens();
  /** For each token, the first record that has it. */
  readonly #holders: number[] = [];
  /** Each item's token. */
  readonly #items: number[] = [];
  /** Pairs of a record that has an array, and its shape. */
  readonly #arrays: number[] = [];
  #records = 0;

  constructor(slot: Slot, isAsText: boolean) {
    this.#slot = slot;
    this.#isAsText = isAsText;
  }

  /** Takes what the slot holds of the next record. Gives the length of that text. */
  add(key: EncodedKey, json: Uint8Array): number {
    const [{ count, spans, isArray }, tokens] = [this.#slot, this.#tokens];
    if (count + 1 >= SHAPES)
      throw this.#refusal(key, `has ${withCommas(count)} items, over the limit of ${withCommas(SHAPES - 2)}`);
    if (isArray) this.#arrays.push(this.#records, count + 1);
    else if (count === 0) this.#items.push(ABSENT);
    let length = 0;
    for (let at = 0; at < 2 * count; at += 2) {
      const token = tokens.numberOf(json, spans[at], spans[at + 1]);
      if (token === this.#holders.length) {
        this.#check(key, json, spans[at], spans[at + 1]);
        this.#holders.push(this.#records);
      }
      this.#items.push(token);
      length += spans[at + 1] - spans[at];
    }
    this.#records++;
    return length;
  }

  /** `keyAt` names a record. With a `known` kind, it gives nothing unless all the values are of that. */
  finish(keyAt: (record: number) => EncodedKey, known?: FieldKind | null): SortedField | undefined {
    const tokens = this.#tokens;
    const parsed = tokens.values() as (Scalar | null)[];
    const isCoerced = (value: Scalar | null): boolean =>
      this.#isAsText && value !== null && typeof value !== 'string';
    const given = this.#isAsText
      ? parsed.map((value, i) => (isCoerced(value) ? tokens.textAt(i) : value))
      : parsed;
    const byKind = this.#kindsIn(given, keyAt);
    const kind = known !== undefined ? known : this.#kindOf(byKind, given, keyAt);
    const isBlankOdd = kind !== 'text' && kind !== 'date' && given.includes('');
    if (known !== undefined && (isBlankOdd || [...byKind.keys()].some((one) => one !== known)))
      return undefined;
    const { values, keys, codeOf } = sortValues(given, kind);

    const codes = new Uint32Array(this.#items.length);
    for (let i = 0, items = this.#items; i < codes.length; i++)
      codes[i] = items[i] === ABSENT ? 0 : codeOf[items[i]];
    const shapes = new Uint32Array(this.#records);
    for (let i = 0; i < this.#arrays.length; i += 2) shapes[this.#arrays[i]] = this.#arrays[i + 1];
    return {
      kind,
      values,
      keys,
      codes,
      shapes,
      hasArrays: this.#arrays.length > 0,
      isWhole: this.#slot.isWhole && !parsed.some(isCoerced),
    };
  }

  #check(key: EncodedKey, json: Uint8Array, start: number, end: number): void {
    const first = json[json[start] === CHAR.minus ? start + 1 : start];
    if (first === CHAR.openBrace)
      throw this.#refusal(
        key,
        `holds an object; name a member of it, as in ${printable(this.#slot.path)}.name`,
      );
    if (first === CHAR.openBracket) throw this.#refusal(key, 'holds an array inside an array');
    if (first === 0x4e || first === 0x49)
      throw this.#refusal(key, 'is NaN or Infinity; --nan null replaces those');
    if (end - start > MAX_VALUE_BYTES)
      throw this.#refusal(
        key,
        `has a value of ${formatBytes(end - start)}, over the limit of ${formatBytes(MAX_VALUE_BYTES)}; long text is for search`,
      );
  }

  /** For each kind: its first token, and how many it has. */
  #kindsIn(
    values: (Scalar | null)[],
    keyAt: (record: number) => EncodedKey,
  ): Map<FieldKind, { token: number; count: number }> {
    const kinds = new Map<FieldKind, { token: number; count: number }>();
    for (let token = 0; token < values.length; token++) {
      const value = values[token];
      if (value === null || value === '') continue;
      if (
        typeof value === 'number' &&
        Math.abs(value) > Number.MAX_SAFE_INTEGER &&
        isRounded(value, this.#tokens.textAt(token))
      )
        throw this.#refusal(
          keyAt(this.#holders[token]),
          `has more digits than a number can hold; ${this.#asTextAdvice}`,
        );
      const kind = this.#isAsText ? 'text' : kindOfValue(value);
      const seen = kinds.get(kind);
      if (seen) seen.count++;
      else kinds.set(kind, { token, count: 1 });
    }
    return kinds;
  }

  /** A title may look like a date. But where most values do, one that doesn't is a slip, and would change the order of them all. */
  #kindOf(
    byKind: Map<FieldKind, { token: number; count: number }>,
    values: (Scalar | null)[],
    keyAt: (record: number) => EncodedKey,
  ): FieldKind | null {
    const kinds = new Map(byKind);
    if ((kinds.get('date')?.count ?? 0) < (kinds.get('text')?.count ?? 0)) kinds.delete('date');
    const blank = values.indexOf('');
    if (blank >= 0 && !kinds.has('text') && !kinds.has('date')) kinds.set('text', { token: blank, count: 1 });
    if (kinds.size <= 1) return [...kinds.keys()][0] ?? null;
    const [first, second] = [...kinds].map(
      ([kind, { token }]) =>
        `${KIND_NOUNS[kind]} in ${formatEncoded(keyAt(this.#holders[token]))} (${shown(values[token])})`,
    );
    throw new InputError(
      `the find field ${printable(this.#slot.path)} is ${first}, and ${second}; mend one of them, or ${this.#asTextAdvice}`,
      'invalid_value',
    );
  }

  get #asTextAdvice(): string {
    return `to take every value as text, name the field ${printable(shellWord(`${this.#slot.path}:text`))}`;
  }

  #refusal(key: EncodedKey, problem: string): InputError {
    return new InputError(
      `in ${formatEncoded(key)}, the find field ${printable(this.#slot.path)} ${problem}`,
      'invalid_value',
    );
  }
}

/** Whether two whole numbers that differ could both be read as this one. */
function isRounded(value: number, text: string): boolean {
  return !Number.isFinite(value) || (/^-?\d+$/.test(text) && BigInt(text) !== BigInt(value));
}

/** `given` has each token's value. Two may be the same, as those of 1 and 1.0 are. */
function sortValues(
  given: (Scalar | null)[],
  kind: FieldKind | null,
): Pick<SortedField, 'values' | 'keys'> & { codeOf: Uint32Array } {
  const codeOf = new Uint32Array(given.length);
  const [tokens, ownKeys]: [number[], SortKey[]] = [[], []];
  for (let token = 0; token < given.length; token++) {
    const value = given[token];
    if (value === null || kind === null || (value === '' && kind !== 'text'))
      codeOf[token] = NO_VALUES.indexOf(value === '' ? '' : null);
    else ownKeys[tokens.push(token) - 1] = sortKeyOf(kind, value);
  }
  const order = kind === 'text' ? orderOfKeys(ownKeys as string[]) : orderOfNumbers(ownKeys as number[]);
  const valueAt = (position: number): Scalar => given[tokens[position]] as Scalar;
  const [values, keys]: [Scalar[], SortKey[]] = [[], []];
  for (let start = 0, end = 1; start < order.length; start = end++) {
    const key = ownKeys[order[start]];
    while (end < order.length && ownKeys[order[end]] === key) end++;
    if (end - start > 1)
      order
        .subarray(start, end)
        .sort((a, b) => Number(valueAt(a) > valueAt(b)) - Number(valueAt(a) < valueAt(b)));
    for (let i = start; i < end; i++) {
      if (i === start || valueAt(order[i]) !== values[values.length - 1])
        keys[values.push(valueAt(order[i])) - 1] = key;
      codeOf[tokens[order[i]]] = FIRST_CODE + values.length - 1;
    }
  }
  return { values, keys, codeOf };
}
