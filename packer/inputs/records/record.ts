// Finds a record's key: in its own fields with `--key`, and otherwise in a {"key", "value"} row.
import { fromUtf8 } from '../../../shared/bytes.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import type { Key } from '../../../shared/key.ts';
import { inputError, listNames, type Place } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { eachMember, type Json, kindOf } from '../json/value.ts';
import { findField, missingField, recordsHint, segmentsOf } from './fields.ts';

const KV_HINT = '; for a file of Workers KV, pass --format kv';

export function addRecord(
  importer: Importer,
  record: Json,
  place: Place,
  fields = importer.options.fields,
): void {
  if (record.bytes[0] !== CHAR.openBrace) {
    const hint =
      record.bytes[0] === CHAR.openBracket ? '; if the input is one JSON array, pass --format json' : '';
    throw inputError(place, `a record must be a JSON object, not ${kindOf(record.bytes)}${hint}`);
  }
  if (fields.key) {
    importer.add(keyIn(record.bytes, fields.key, place), record, place, fields);
    return;
  }
  const members = new Map<string, Json>();
  let count = 0;
  eachMember(record.bytes, (name, json) => {
    members.set(name, json);
    count++;
  });
  const [key, value] = [members.get('key'), members.get('value')];
  const isRow = key && value && count === 2;
  const looksLikeKv = value && key?.bytes[0] === CHAR.quote;
  if (fields.indexes.length > 0 && !(isRow && key.bytes[0] === CHAR.openBracket))
    importer.addEncoded(undefined, record, place, fields);
  else if (isRow) importer.add(keyOfRow(key, place, looksLikeKv ? KV_HINT : ''), value, place, fields);
  else {
    throw inputError(
      place,
      `expected a row of "key" and "value" alone, but this has ${listNames([...members.keys()])}; for records that are their own values, name the key's fields with --key${looksLikeKv ? KV_HINT : recordsHint(record.bytes)}`,
    );
  }
}

function keyIn(record: Uint8Array, fields: string[], place: Place): Key {
  const key: string[] = [];
  for (const field of fields) {
    const found = findField(record, field, place);
    if (!found) throw missingField(record, field, 'its key', place);
    for (const segment of segmentsOf(found.json, found.reading, place)) key.push(segment);
  }
  return key;
}

function keyOfRow({ bytes, nonFinite }: Json, place: Place, hint: string): Key {
  const key: unknown = nonFinite ? undefined : JSON.parse(fromUtf8(bytes));
  if (Array.isArray(key) && key.length > 0 && key.every((segment) => typeof segment === 'string')) return key;
  throw inputError(
    place,
    `"key" must be an array of one or more strings, such as ["a","b"]${hint}`,
    'invalid_key',
  );
}
