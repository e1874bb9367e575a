// An archive's metadata, from the option `meta` or from its inputs' own.

import { InputError } from '../../shared/errors.ts';
import { CHAR } from '../../shared/json/scanner.ts';
import { compact } from '../../shared/json/text.ts';
import { INDEX_NOTE } from '../recipe/stored.ts';
import { bufferOf } from '../rows/batch.ts';
import { wholeOf } from '../rows/place.ts';
import { fromJsonString, stringifyMetadata } from '../rows/stringify.ts';
import { eachMember, wholeValue, withMember } from './json/value.ts';
import type { Chunks } from './text/bytes.ts';
import { collect } from './text/lines.ts';

export interface JsonFiles {
  readJsonText(path: string, encoding: 'utf-8'): Chunks;
}

/** `meta` is an object, its JSON text, or `@` and the path of a file. */
export async function metadataFrom(meta: string | object, files: JsonFiles): Promise<Uint8Array> {
  if (typeof meta !== 'string') return withoutIndexNote(stringifyMetadata(meta));
  const file = meta.startsWith('@') ? meta.slice(1) : undefined;
  const place = wholeOf(file ?? 'the metadata');
  const text =
    file === undefined ? fromJsonString(meta) : await collect(files.readJsonText(file, 'utf-8'), place);
  const { bytes, nonFinite } = wholeValue(text, place);
  if (bytes[0] === CHAR.openBrace && !nonFinite) return withoutIndexNote(bytes);
  throw new InputError('the metadata must be a JSON object, without NaN or Infinity', 'invalid_value');
}

/** Metadata that comes from an archive of 0.4 may list indexes, which would not be true of the new one. */
export function withoutIndexNote(metadata: Uint8Array): Uint8Array {
  return bufferOf(metadata).includes(`"${INDEX_NOTE}"`)
    ? withMember(compact(metadata), INDEX_NOTE, undefined)
    : metadata;
}

/** Merges two compact objects member by member, the later one winning. If one is empty, the other stays as written. */
export function mergedMetadata(earlier: Uint8Array, later: Uint8Array): Uint8Array {
  if (later.length === 2) return earlier;
  if (earlier.length === 2) return later;
  const members = new Map<string, string>();
  for (const source of [earlier, later])
    eachMember(source, (name, { bytes }) =>
      members.set(name, `${JSON.stringify(name)}:${Buffer.from(bytes)}`),
    );
  return Buffer.from(`{${[...members.values()].join(',')}}`);
}
