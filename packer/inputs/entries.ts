// Entries from a program's own iterable.

import { InputError } from '../../shared/errors.ts';
import { encodeGivenKey, type KeyOrPath, nameOfValue } from '../../shared/key.ts';
import { takeEach } from '../job.ts';
import { formatPlace, inputError, type Place } from '../rows/place.ts';
import { fromJsonString, stringifyExactly } from '../rows/stringify.ts';
import type { Importer } from './importer.ts';
import { type Json, wholeValue } from './json/value.ts';
import { readingsOf } from './records/fields.ts';
import { takesRows } from './records/record.ts';
import { AS_IT_IS } from './row-maker.ts';
import { abortable } from './text/bytes.ts';

/** A key with a value, or with JSON text to keep as written. */
export type PackEntry =
  | { key: KeyOrPath; value: unknown }
  | { key: KeyOrPath; json: string | Uint8Array }
  | readonly [KeyOrPath, unknown];

export async function readEntries(
  entries: Iterable<unknown> | AsyncIterable<unknown>,
  importer: Importer,
): Promise<void> {
  let line = 0;
  const add = (entry: unknown): Promise<void> | undefined => {
    let bytes = 0;
    try {
      bytes = addEntry(entry, { origin: 'entries', line: ++line, column: 0 }, importer).length;
    } catch (error) {
      importer.skip(error);
    }
    return importer.job.advance(bytes);
  };
  await takeEach(
    Symbol.asyncIterator in entries ? abortable(entries, importer.job.signal) : entries,
    (entry) => (entry instanceof Promise ? entry.then(add) : add(entry)),
  );
}

function addEntry(entry: unknown, place: Place, importer: Importer): Uint8Array {
  const { fields, isKeyOptional } = importer.options;
  const mayBeEntry =
    !fields.key ||
    (takesRows(importer.options) &&
      Object.keys(Object(entry)).length === 2 &&
      !readingsOf(fields.key[0]).some(({ name }) => name in Object(entry)));
  if (!mayBeEntry || ((fields.key || isKeyOptional) && !fieldsOf(entry))) {
    const bytes = stringifyExactly(entry, () => `${formatPlace(place)}: the record`);
    importer.records.addJson({ bytes, nonFinite: false }, place);
    return bytes;
  }

  const made = fromEntry(entry, place);
  importer.checkPrefix(made.key, place);
  importer.addEncoded(made.key, made.json, place, fields.key ? AS_IT_IS : fields);
  return made.json.bytes;
}

/** Undefined for anything but an entry. */
function fieldsOf(entry: unknown): { key: KeyOrPath; value?: unknown; json?: unknown } | undefined {
  const fields =
    Array.isArray(entry) && entry.length === 2 ? { key: entry[0], value: entry[1] } : Object(entry);
  return 'key' in fields && 'value' in fields !== 'json' in fields ? fields : undefined;
}

function fromEntry(entry: unknown, place: Place): { key: string; json: Json } {
  const fields = fieldsOf(entry);
  if (!fields) {
    throw inputError(
      place,
      'an entry is { key, value }, [key, value] or { key, json }; for records that are their own values, pass the option key',
    );
  }
  let key: string;
  try {
    key = encodeGivenKey(fields.key);
  } catch (error) {
    throw error instanceof InputError ? inputError(place, error.message, 'invalid_key') : error;
  }
  if ('value' in fields) {
    const bytes = stringifyExactly(fields.value, () => `${formatPlace(place)}: ${nameOfValue(key)}`);
    return { key, json: { bytes, nonFinite: false } };
  }
  const text = typeof fields.json === 'string' ? fromJsonString(fields.json) : fields.json;
  if (!(text instanceof Uint8Array))
    throw inputError(place, 'json must be a string or UTF-8 bytes', 'invalid_value');
  return { key, json: wholeValue(text, { origin: `${formatPlace(place)}: json`, line: 1, column: 1 }) };
}
