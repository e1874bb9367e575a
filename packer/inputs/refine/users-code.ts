// Runs the user's schema and transform on one value, and checks what they give.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { messageOf } from '../../../shared/errors.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { type EncodedKey, encodeGivenKey, nameOfValue, printable } from '../../../shared/key.ts';
import { formatPlace, inputError, type Place } from '../../rows/place.ts';
import { stringifyExactly } from '../../rows/stringify.ts';
import { isNoindex } from '../content/marks.ts';
import type { Exact } from '../json/long-numbers.ts';
import { itemsOf, withMember } from '../json/value.ts';
import type { Made } from './options.ts';

const NOTES: [RegExp, string][] = [
  [
    /bigint/i,
    ' (a whole number above 2^53 is a bigint here, which z.coerce.string() takes with all its digits)',
  ],
  [
    /\bdate\b.*\b(received|was) ("|a string|string)/i,
    ' (a date in a file is text, which z.coerce.date() or z.iso.date() takes)',
  ],
];

/** A line for each. */
export function linesOfIssues(issues: readonly StandardSchemaV1.Issue[], place: Place): string[] {
  return issues.map(({ path = [], message }) => {
    const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
    const note = NOTES.find(([pattern]) => pattern.test(message))?.[1] ?? '';
    return `${formatPlace(place)}: ${printable(field ? `${field}: ${message}` : message)}${note}`;
  });
}

/** It gives a promise only if the code does. */
export function inUsersCode<T>(option: string, place: Place, run: () => T | Promise<T>): T | Promise<T> {
  const fail = (cause: unknown): never => {
    throw Object.assign(inputError(place, `the ${option} threw: ${printable(messageOf(cause))}`), { cause });
  };
  try {
    const result = run();
    return typeof (result as Promise<T> | undefined)?.then === 'function'
      ? Promise.resolve(result).catch(fail)
      : result;
  } catch (cause) {
    return fail(cause);
  }
}

export function rowOf(
  entry: Made<unknown>,
  place: Place,
  exact: Exact,
  isHidden: boolean,
): [EncodedKey, Uint8Array] {
  if (!('key' in Object(entry) && 'value' in entry))
    throw inputError(place, 'the transform must give { key, value }, an array of those, or undefined');
  let key: EncodedKey;
  try {
    key = encodeGivenKey(entry.key);
  } catch (error) {
    throw inputError(place, `the transform gave a bad key: ${messageOf(error)}`, 'invalid_key');
  }
  return [key, storedJsonOf(key, entry.value, place, exact, isHidden)];
}

/** `isHidden` tells that the source had noindex. Search is made from stored values, so they must keep that mark. */
export function storedJsonOf(
  key: EncodedKey,
  value: unknown,
  place: Place,
  exact: Exact,
  isHidden: boolean,
): Uint8Array {
  const json = stringifyExactly(value, () => `${formatPlace(place)}: ${nameOfValue(key)}`, exact);
  return isHidden && !isNoindex(value) ? withNoindex(json) : json;
}

/** Search finds text in an object, and in the objects of an array. */
function withNoindex(json: Uint8Array): Uint8Array {
  if (json[0] === CHAR.openBrace) return withMember(json, 'noindex', 'true');
  if (json[0] !== CHAR.openBracket) return json;
  return Buffer.from(`[${itemsOf(json).map((item) => fromUtf8(withNoindex(item)))}]`);
}
