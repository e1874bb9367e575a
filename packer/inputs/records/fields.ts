// The fields that --key, --index and --value name: finding one in a record, and making key segments of it.

import { fromUtf8 } from '../../../shared/bytes.ts';
import type { InputError } from '../../../shared/errors.ts';
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import { decodedIfPossible, foldKey, ipKey, numberKey } from '../../../shared/key-helpers.ts';
import { shellWord } from '../../../shared/shell.ts';
import { inputError, listNames, type Place, quote, wholeOf } from '../../rows/place.ts';
import { eachMember, kindOf } from '../json/value.ts';
import { Members, type Path, pathOf } from './members.ts';

const MODIFIER = /:(path|url|ip|lower|fold|number|int|pad[1-9]\d{0,2})$/;
/** A sign, the digits before and after the point, and an exponent. */
const DECIMAL = /^\s*([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?\s*$/i;
/** In an index, this stands for the record's own key. */
export const OWN_KEY = '@key';
export const ARRAYS_HINT =
  '; for records that are arrays, --columns names their items, as in --columns id,name';
/** How deep an error looks into a record for what the user may have meant. */
const HINT_LEVELS = 3;

/** One way to read a field as the user wrote it. */
export interface Reading {
  name: string;
  path: Path;
  modifiers: string[];
}

/** `a:lower` is the field of that very name, or else `a` with a modifier. The longest name comes first. */
export function readingsOf(field: string): Reading[] {
  const found = field.includes(':') && MODIFIER.exec(field);
  const shorter = found ? readingsOf(field.slice(0, found.index)) : [];
  if (found) for (const { modifiers } of shorter) modifiers.push(found[1]);
  return [{ name: field, path: pathOf(field), modifiers: [] }, ...shorter];
}

/** The field's JSON text, with the reading that found it. */
export function findField(
  members: Members,
  readings: Reading[],
  place: Place,
): { json: Uint8Array; reading: Reading } | undefined {
  const reading = readings.find(({ path }) => members.find(path, place));
  return reading && { json: members.bytes.subarray(members.foundStart, members.foundEnd), reading };
}

/** `object` must be compact. */
export function memberAt(object: Uint8Array, path: string, place: Place): Uint8Array | undefined {
  const members = new Members().of(object);
  return members.find(pathOf(path), place)
    ? members.bytes.subarray(members.foundStart, members.foundEnd)
    : undefined;
}

/** A string gives its text, and a number its digits as written. The modifiers then apply from left to right. */
export function segmentsOf(json: Uint8Array, { name, modifiers }: Reading, place: Place): string[] {
  const refuse = (problem: string): InputError =>
    inputError(place, `the key field ${quote(name)} ${problem}`, 'invalid_key');
  const isString = json[0] === CHAR.quote;
  if (!isString && kindOf(json) !== 'a number') throw refuse(`is ${kindOf(json)}, not a string or a number`);
  let segments = [isString ? new JsonScanner(json).readString() : fromUtf8(json)];
  for (const modifier of modifiers) {
    segments = segments.flatMap((text) => {
      if (modifier === 'path') return text.replace(/^\/|\/$/g, '').split('/');
      if (modifier === 'url')
        return text
          .replace(/^\/|\/$/g, '')
          .split('/')
          .map(decodedIfPossible);
      if (modifier === 'ip') return ipKeyOf(text, refuse);
      if (modifier === 'lower') return text.normalize().toLowerCase();
      if (modifier === 'fold') return foldKey(text);
      if (modifier === 'number') return numberKeyOf(text, refuse);
      if (modifier === 'int') return wholeNumberOf(text, isString, refuse);
      // Anything else would sort in the wrong place, and a range lookup would then give a wrong answer.
      const width = Number(modifier.slice('pad'.length));
      if (/^\d+$/.test(text) && text.length <= width) return text.padStart(width, '0');
      throw refuse(`is ${quote(text)}, but :${modifier} takes a whole number of up to ${width} digits`);
    });
  }
  return segments;
}

function ipKeyOf(text: string, refuse: (problem: string) => InputError): string {
  try {
    return ipKey(text);
  } catch {
    throw refuse(
      `is ${quote(text)}, but :ip takes an address such as 192.0.2.1, or a block such as 2001:db8::/32`,
    );
  }
}

function numberKeyOf(text: string, refuse: (problem: string) => InputError): string {
  if (DECIMAL.test(text) && Number.isFinite(Number(text))) return numberKey(Number(text));
  throw refuse(`is ${quote(text)}, but :number takes a number such as -46.63 or 1e6`);
}

/** The digits alone, so that `101.0`, `+101` and `0101` are all `101`. */
function wholeNumberOf(text: string, isString: boolean, refuse: (problem: string) => InputError): string {
  const [, sign, whole, fraction, exponent] = DECIMAL.exec(text) ?? [];
  const digits = whole + (fraction ?? '');
  const point = whole?.length + Number(exponent ?? 0);
  if (whole === undefined || /[1-9]/.test(digits.slice(Math.max(point, 0))))
    throw refuse(`is ${quote(text)}, but :int takes a whole number`);
  if (isString && /^\s*[-+]?[1-9]\d{0,2}\.000\s*$/.test(text))
    throw refuse(
      `is ${quote(text)}, whose point may separate thousands; pass --numbers and --decimal for its column`,
    );
  // A point or an exponent shows that the number has been a double, which holds whole numbers only up to 2^53.
  const wasDouble = (fraction ?? exponent) !== undefined;
  if (point > digits.length || (wasDouble && !Number.isSafeInteger(Number(text))))
    throw refuse(`is ${quote(text)}, which may have lost digits; export that field as text`);
  return String(BigInt(sign + (digits.slice(0, Math.max(point, 0)) || '0')));
}

/** `use` says what the field was wanted for. */
export function missingField(record: Uint8Array, field: string, use: string, place: Place): InputError {
  const { name } = readingsOf(field).at(-1) as Reading;
  const problem = `the record has no ${quote(name)} field for ${use}`;
  if (record[0] !== CHAR.openBrace) return inputError(place, `${problem}; it is ${kindOf(record)}`);
  const names: string[] = [];
  eachMember(record, (member) => names.push(member));
  const similar = pathTo(record, name.slice(name.lastIndexOf('.') + 1).toLowerCase(), HINT_LEVELS);
  const hint = name.includes(':')
    ? '; the modifiers are :path, :url, :ip, :lower, :fold, :number, :int and :padN'
    : recordsHint(record) + (similar === undefined ? '' : `; did you mean ${quote(similar)}?`);
  return inputError(place, `${problem}; it has ${listNames(names)}${hint}`, 'invalid_key');
}

/** The path of a member whose name, in lower case, is `wanted`. */
function pathTo(object: Uint8Array, wanted: string, levels: number): string | undefined {
  let found: string | undefined;
  eachMember(object, (name, { bytes }) => {
    if (name.toLowerCase() === wanted) found = name;
    if (found !== undefined || levels === 1 || bytes[0] !== CHAR.openBrace) return;
    const inner = pathTo(bytes, wanted, levels - 1);
    if (inner !== undefined) found = `${name}.${inner}`;
  });
  return found;
}

/** Advice for an object that looks like a wrapper around its records. */
export function recordsHint(object: Uint8Array): string {
  const path = pathToRecords(object, HINT_LEVELS);
  if (path === undefined) return '';
  const areArrays = memberAt(object, path, wholeOf(''))?.[1] === CHAR.openBracket;
  return `; if the records are in ${quote(path)}, pass --records ${shellWord(path)}${areArrays ? ARRAYS_HINT : ''}`;
}

/** The path of the largest array of objects or of arrays. */
function pathToRecords(object: Uint8Array, levels: number): string | undefined {
  let best: { path: string; size: number } | undefined;
  eachMember(object, (name, { bytes }) => {
    if (best && best.size >= bytes.length) return;
    const inner = bytes[0] === CHAR.openBrace && levels > 1 ? pathToRecords(bytes, levels - 1) : undefined;
    if (inner !== undefined) best = { path: `${name}.${inner}`, size: bytes.length };
    else if (bytes[0] === CHAR.openBracket && (bytes[1] === CHAR.openBrace || bytes[1] === CHAR.openBracket))
      best = { path: name, size: bytes.length };
  });
  return best?.path;
}
