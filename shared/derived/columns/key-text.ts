// The column of keys has a string for each group of keys, with spaces between them. Each starts with a digit that tells how
// many bytes it shares with the one before. Then come its other bytes, with a slash between segments, and odd ones as %XX.
import type { ByteWriter } from '../../bytes.ts';
import { type EncodedKey, sharedLength } from '../../key.ts';
import { BASE, ZERO } from './digits.ts';

export const GROUP_KEYS = 32;
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte > 0x20 && byte < 0x7f && !'"%/\\'.includes(String.fromCharCode(byte))),
);
const SLASH = 0x2f;

/** `last` is the key before it in its group, or empty. */
export function writeKeyText(writer: ByteWriter, key: EncodedKey, last: EncodedKey): void {
  const shared = Math.min(sharedLength(key, last), key.length - 1, BASE - 1);
  writer.byte(ZERO + shared);
  for (let i = shared; i < key.length - 1; i++) {
    const byte = key.charCodeAt(i);
    if (IS_PLAIN[byte]) writer.byte(byte);
    else if (byte === 0) writer.byte(SLASH);
    else for (const letter of `%${byte.toString(16).padStart(2, '0')}`) writer.byte(letter.charCodeAt(0));
  }
}

export function keyInGroup(group: string, position: number): EncodedKey {
  let key = '';
  for (const text of group.split(' ', position + 1)) {
    const rest = text
      .slice(1)
      .replace(/\/|%(..)/g, (_, hex = '0') => String.fromCharCode(Number.parseInt(hex, 16)));
    key = `${key.slice(0, text.charCodeAt(0) - ZERO)}${rest}\0`;
  }
  return key;
}
