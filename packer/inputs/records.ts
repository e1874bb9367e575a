// Finds a record's key: in its own fields with `--key`, and otherwise in a {"key", "value"} row.
import { fromUtf8 } from '../../shared/bytes.ts';
import { CHAR, JsonScanner } from '../../shared/json/scanner.ts';
import type { Key } from '../../shared/key.ts';
import { inputError, listNames, type Place, quote } from '../place.ts';
import type { Intake } from './intake.ts';
import { eachMember, type Json } from './json-value.ts';

const KINDS: Record<string, string> = {
  '{': 'an object',
  '[': 'an array',
  '"': 'a string',
  n: 'null',
  t: 'true',
  f: 'false',
};

export function addRecord(
  intake: Intake,
  record: Json,
  place: Place,
  keyFields = intake.options.keyFields,
): void {
  if (record.bytes[0] !== CHAR.openBrace) {
    const hint =
      record.bytes[0] === CHAR.openBracket ? '; if the input is one JSON array, pass --format json' : '';
    throw inputError(place, `a record must be a JSON object, not ${kindOf(record.bytes)}${hint}`);
  }
  if (keyFields)
    intake.add(
      keyFields.map((field) => segmentOf(record.bytes, field, place)),
      record,
      place,
    );
  else addRow(intake, record.bytes, place);
}

function addRow(intake: Intake, row: Uint8Array, place: Place): void {
  const members = new Map<string, Json>();
  let count = 0;
  eachMember(row, (name, json) => {
    members.set(name, json);
    count++;
  });
  const [key, value] = [members.get('key'), members.get('value')];
  if (!key || !value || count !== 2) {
    throw inputError(
      place,
      `expected a row of "key" and "value" alone, but this has ${listNames([...members.keys()])}; for records that are their own values, name the key's fields with --key`,
    );
  }
  intake.add(keyOf(key, place), value, place);
}

function keyOf({ bytes, nonFinite }: Json, place: Place): Key {
  const key: unknown = nonFinite ? undefined : JSON.parse(fromUtf8(bytes));
  if (Array.isArray(key) && key.length > 0 && key.every((segment) => typeof segment === 'string')) return key;
  throw inputError(place, '"key" must be an array of one or more strings, such as ["a","b"]', 'invalid_key');
}

/** A string field gives its text, and a number its digits as written. */
function segmentOf(record: Uint8Array, field: string, place: Place): string {
  const found = fieldOf(record, field, place);
  if (!found) {
    const names: string[] = [];
    eachMember(record, (name) => names.push(name));
    throw inputError(
      place,
      `the record has no ${quote(field)} field for its key; it has ${listNames(names)}`,
      'invalid_key',
    );
  }
  if (found[0] === CHAR.quote) return new JsonScanner(found).readString();
  const text = fromUtf8(found.subarray(0, 2));
  if (/^-?\d/.test(text)) return fromUtf8(found);
  throw inputError(
    place,
    `the key field ${quote(field)} is ${kindOf(found)}, not a string or a number`,
    'invalid_key',
  );
}

/** `a.b` is the member of that name if there is one, and otherwise `b` inside `a`. */
function fieldOf(object: Uint8Array, field: string, place: Place): Uint8Array | undefined {
  const scanner = new JsonScanner(object);
  let own: Uint8Array | undefined;
  let nested: Uint8Array | undefined;
  scanner.eachMember((name) => {
    const start = scanner.skipValue();
    if (name === field) {
      if (own) throw inputError(place, `the record has the key field ${quote(field)} twice`, 'invalid_key');
      own = object.subarray(start, scanner.at);
    } else if (object[start] === CHAR.openBrace && field.startsWith(`${name}.`)) {
      nested ??= fieldOf(object.subarray(start, scanner.at), field.slice(name.length + 1), place);
    }
  });
  return own ?? nested;
}

export function kindOf(json: Uint8Array): string {
  const start = String.fromCharCode(...json.subarray(0, 2));
  return KINDS[start[0]] ?? (/[NI]/.test(start) ? 'NaN or Infinity' : 'a number');
}
