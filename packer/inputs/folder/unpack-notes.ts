// `pds unpack` leaves this file beside the values for what file names can't say, and `pds pack` reads it.
//
//   {"metadata":{…}}
//   {"path":"users/~1.json","segment":".."}

import { join } from 'node:path';
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import { isPresent } from '../../files/errors.ts';
import { inputError } from '../../rows/place.ts';
import type { Importer } from '../importer.ts';
import { eachMember, wholeValue } from '../json/value.ts';
import { eachLine } from '../text/lines.ts';

export const UNPACK_NOTES = '.pds-unpack.jsonl';

export interface UnpackNotes {
  metadata?: Uint8Array;
  /** The true segment of each renamed file or folder, by its path from the top. */
  segments: Map<string, string>;
}

export function metadataLine(metadata: Uint8Array): string {
  return `{"metadata":${Buffer.from(metadata)}}\n`;
}

export function renameLine(path: string, segment: string): string {
  return `${JSON.stringify({ path, segment })}\n`;
}

export async function readUnpackNotes(root: string, importer: Importer): Promise<UnpackNotes> {
  const notes: UnpackNotes = { segments: new Map() };
  const file = join(root, UNPACK_NOTES);
  if (!isPresent(file)) return notes;
  await eachLine(importer.readJsonText(file, 'utf-8'), file, (line, place) => {
    if (line.length === 0) return;
    const { bytes } = wholeValue(line, place);
    const members = new Map<string, Uint8Array>();
    if (bytes[0] === CHAR.openBrace) eachMember(bytes, (name, json) => members.set(name, json.bytes));
    const [metadata, path, segment] = ['metadata', 'path', 'segment'].map((name) => members.get(name));
    if (metadata?.[0] === CHAR.openBrace) notes.metadata = metadata;
    else if (path?.[0] === CHAR.quote && segment?.[0] === CHAR.quote) {
      notes.segments.set(new JsonScanner(path).readString(), new JsonScanner(segment).readString());
    } else throw inputError(place, 'this is not a line that `pds unpack` writes');
  });
  return notes;
}
