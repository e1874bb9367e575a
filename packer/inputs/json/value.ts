// One JSON value of the input, checked and kept as written.

import { fromUtf8 } from '../../../shared/bytes.ts';
import type { InputError } from '../../../shared/errors.ts';
import { CHAR, JsonScanner, JsonSyntaxError, SlipError, TooDeepError } from '../../../shared/json/scanner.ts';
import { compact } from '../../../shared/json/text.ts';
import { inputError, type Place, placeAfter } from '../../rows/place.ts';
import { ENCODING_HINT } from '../text/encoding.ts';

export interface Json {
  /** Checked text with no whitespace between its tokens. */
  bytes: Uint8Array;
  /** Whether it holds NaN or Infinity. */
  nonFinite: boolean;
}

const KINDS: Record<string, string> = {
  '{': 'an object',
  '[': 'an array',
  '"': 'a string',
  n: 'null',
  t: 'true',
  f: 'false',
};

export function kindOf(json: Uint8Array): string {
  const start = String.fromCharCode(json[0], json[1]);
  return KINDS[start[0]] ?? (/[NI]/.test(start) ? 'NaN or Infinity' : 'a number');
}

/** For strings, and objects of them. */
export function jsonOf(value: string | Record<string, string>): Json {
  return { bytes: Buffer.from(JSON.stringify(value)), nonFinite: false };
}

export function takeValue(scanner: JsonScanner): Json {
  const written = scanner.bytes.subarray(scanner.skipValue(), scanner.at);
  return { bytes: scanner.spaced ? compact(written) : written, nonFinite: scanner.nonFinite };
}

/** Checks text that should be exactly one value, and that starts at `place`. */
export function wholeValue(text: Uint8Array, place: Place, hint = ''): Json {
  const scanner = new JsonScanner(text);
  try {
    const json = takeValue(scanner);
    scanner.expectEnd();
    return json;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw syntaxError(
      error,
      placeAfter({ ...place, line: place.line || 1, column: 1 }, text.subarray(0, error.at)),
      hint,
    );
  }
}

export function syntaxError(error: JsonSyntaxError, place: Place, hint = ''): InputError {
  const { message } = error;
  if (error instanceof TooDeepError)
    return inputError(place, `${message}; flatten the value, or store it as a string`);
  const advice = message.includes('UTF-8') ? ENCODING_HINT : error instanceof SlipError ? '' : hint;
  return inputError(place, advice ? `${message}; ${advice}` : message);
}

/** Gives `visit` each member of a checked object, with the member's own text. */
export function eachMember(object: Uint8Array, visit: (name: string, json: Json) => void): void {
  const scanner = new JsonScanner(object);
  scanner.eachMember((name) => visit(name, takeValue(scanner)));
}

/** The items of a checked array, or else the value itself. */
export function itemsOf(json: Uint8Array): Uint8Array[] {
  if (json[0] !== CHAR.openBracket) return [json];
  const scanner = new JsonScanner(json);
  const items: Uint8Array[] = [];
  for (scanner.at = 1; scanner.hasNext(CHAR.closeBracket, items.length === 0); )
    items.push(json.subarray(scanner.skipValue(), scanner.at));
  return items;
}

/** A compact object with this member last, or without it. The other members stay as written. */
export function withMember(object: Uint8Array, name: string, json: string | undefined): Uint8Array {
  const scanner = new JsonScanner(object);
  const members: string[] = [];
  let start = 1;
  scanner.eachMember((member) => {
    scanner.skipValue();
    if (member !== name) members.push(fromUtf8(object.subarray(start, scanner.at)));
    start = scanner.at + 1;
  });
  if (json !== undefined) members.push(`${JSON.stringify(name)}:${json}`);
  return Buffer.from(`{${members.join(',')}}`);
}

/** Both are compact, the second has members, and no name is in both. */
export function joinedObjects(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 2) return second;
  return Buffer.concat([first.subarray(0, -1), Buffer.from(','), second.subarray(1)]);
}
