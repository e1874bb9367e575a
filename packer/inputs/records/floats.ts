// Notices a key that was a whole number until a spreadsheet or pandas wrote it as a float.

import { fromUtf8 } from '../../../shared/bytes.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { shellWord } from '../../../shared/shell.ts';
import { formatPlace, type Place, quote } from '../../rows/place.ts';
import type { Reading } from './fields.ts';

/** A whole number as pandas writes it in a column with gaps, or as Excel writes a long one, with either decimal mark. */
const WAS_FLOAT = /^"?-?(\d+\.00?|\d(\.\d+E\+?|(,\d+)?E\+)\d+)"?$/i;
const MAX_FLOAT_BYTES = 30;
/** The other modifiers read a number, or refuse one. */
const KEEP_DIGITS: string[] = ['lower', 'fold', 'path', 'url'];

/** The field's text, if it is such a number and its modifiers leave it so. Its JSON lies in `json` from `start` to `end`. */
export function floatIn(
  json: Uint8Array,
  start: number,
  end: number,
  { modifiers }: Reading,
): string | undefined {
  if (end - start > MAX_FLOAT_BYTES) return undefined;
  let at = start;
  while (at < end && json[at] !== CHAR.dot && json[at] !== CHAR.plus) at++;
  if (at === end || !modifiers.every((modifier) => KEEP_DIGITS.includes(modifier))) return undefined;
  const written = fromUtf8(json.subarray(start, end));
  return WAS_FLOAT.test(written) ? written.replaceAll('"', '') : undefined;
}

export function floatWarning(float: string, { name }: Reading, place: Place): string {
  return `${formatPlace(place)}: ${quote(float)} is a key just as it is written, though it looks like a whole number; ${shellWord(`${name}:int`)} keeps only its digits, and stops at one that has lost some`;
}
