// One JSON value of the input, checked and kept as written.
import type { InputError } from '../../shared/errors.ts';
import { JsonScanner, JsonSyntaxError } from '../../shared/json/scanner.ts';
import { compact } from '../../shared/json/text.ts';
import { inputError, type Place, placeAfter } from '../place.ts';
import { ENCODING_HINT } from './utf8.ts';

export interface Json {
  /** Checked text with no whitespace between its tokens. */
  bytes: Uint8Array;
  /** Whether it holds NaN or Infinity. */
  nonFinite: boolean;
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

export function syntaxError({ message }: JsonSyntaxError, place: Place, hint = ''): InputError {
  const advice = message.includes('UTF-8') ? ENCODING_HINT : hint;
  return inputError(place, advice ? `${message}; ${advice}` : message);
}

/** Gives `visit` each member of a checked object, with the member's own text. */
export function eachMember(object: Uint8Array, visit: (name: string, json: Json) => void): void {
  const scanner = new JsonScanner(object);
  scanner.eachMember((name) => visit(name, takeValue(scanner)));
}
