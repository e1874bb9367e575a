// The quick way through the commonest line of JSON Lines, as `pds dump` writes it: {"key":["a","b"],"value":…}
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import type { Json } from './value.ts';

const OPENING = Buffer.from('{"key":["');
const MIDDLE = Buffer.from('"],"value":');
const BETWEEN = Buffer.from('","');

/** The key being built. Nothing here awaits, so all rows can share it. */
const key = Buffer.alloc(1024);

/** Undefined unless the line has that very form, with a key of plain ASCII and a value without spaces. */
export function plainRow(line: Uint8Array): { key: EncodedKey; json: Json } | undefined {
  if (!hasAt(line, 0, OPENING)) return undefined;
  let length = 0;
  let at = OPENING.length;
  for (;;) {
    const byte = line[at];
    if (!(byte >= CHAR.space && byte < 0x7f) || byte === CHAR.backslash || length === key.length)
      return undefined;
    key[length++] = byte === CHAR.quote ? 0 : byte;
    if (byte !== CHAR.quote) at++;
    else if (hasAt(line, at, BETWEEN)) at += BETWEEN.length;
    else break;
  }
  if (!hasAt(line, at, MIDDLE)) return undefined;

  const scanner = new JsonScanner(line);
  scanner.at = at + MIDDLE.length;
  let start: number;
  try {
    start = scanner.skipValue();
  } catch {
    // The slow way reports the fault, with its place.
    return undefined;
  }
  if (scanner.spaced || scanner.at !== line.length - 1 || line[scanner.at] !== CHAR.closeBrace)
    return undefined;
  const bytes = new Uint8Array(line.buffer, line.byteOffset + start, scanner.at - start);
  return { key: key.toString('latin1', 0, length), json: { bytes, nonFinite: scanner.nonFinite } };
}

function hasAt(bytes: Uint8Array, at: number, text: Uint8Array): boolean {
  for (let i = 0; i < text.length; i++) if (bytes[at + i] !== text[i]) return false;
  return true;
}
