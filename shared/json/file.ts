// A file as a value: {"type":"text/css; charset=utf-8","text":"…"} or {"type":"image/png","base64":"…"}.
// No string holds all of a large file, since that would fill a Worker's memory.
import { dataViewOf, fromUtf8, toUtf8 } from '../bytes.ts';
import { InputError } from '../errors.ts';
import { type EncodedKey, nameOfValue } from '../key.ts';
import { CHAR, JsonScanner, JsonSyntaxError } from './scanner.ts';

export interface StoredFile {
  /** The media type, fit for a Content-Type header. */
  type: string;
  bytes: Uint8Array;
}

/** Only what a header can carry. */
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *;[ -~]*)?$/;
/** What each byte means in base64, or -1. */
const DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'.indexOf(String.fromCharCode(byte)),
);
const ESCAPES = Uint8Array.from({ length: 256 }, (_, byte) =>
  '"\\/\b\f\n\r\t'.charCodeAt('"\\/bfnrt'.indexOf(String.fromCharCode(byte))),
);
const [LETTER_U, PADDING] = [0x75, 0x3d];

export function isMediaType(text: string): boolean {
  return MEDIA_TYPE.test(text);
}

/** Undefined for any value that isn't a file. The bytes are the caller's own. */
export function fileIn(json: Uint8Array): StoredFile | undefined {
  try {
    const { type: given, text, base64 } = twoStringsIn(json) ?? {};
    const type = given ? fromUtf8(unescaped(given)) : '';
    if (!isMediaType(type)) return undefined;
    const bytes = text ? unescaped(text) : base64 && (fromBase64(base64) ?? fromBase64(unescaped(base64)));
    return bytes && { type, bytes };
  } catch (error) {
    // A TypeError is the decoder's, for bytes that aren't UTF-8.
    if ([JsonSyntaxError, SyntaxError, TypeError].some((kind) => error instanceof kind)) return undefined;
    throw error;
  }
}

/** The file in the value at `key`, which must be one. */
export function fileOf(json: Uint8Array, key: EncodedKey): StoredFile {
  const file = fileIn(json);
  if (file) return file;
  throw new InputError(
    `${nameOfValue(key)} is not a file; \`pds pack --files\` stores files`,
    'invalid_value',
  );
}

/**
 * The members of an object of two strings, without their quotes. The second is taken to run to the last quote, so that
 * it isn't scanned. If more members follow it, decoding it fails.
 */
function twoStringsIn(json: Uint8Array): Record<string, Uint8Array | undefined> | undefined {
  const scanner = new JsonScanner(json);
  const members: [string, Uint8Array][] = [];
  for (const before of [CHAR.openBrace, CHAR.comma]) {
    if (scanner.peek() !== before) return undefined;
    scanner.at++;
    if (scanner.peek() !== CHAR.quote) return undefined;
    const name = scanner.readString();
    scanner.expect(CHAR.colon);
    if (scanner.peek() !== CHAR.quote) return undefined;
    const start = scanner.at + 1;
    if (before === CHAR.openBrace) scanner.skipString();
    else scanner.at = json.lastIndexOf(CHAR.quote) + 1;
    if (scanner.at <= start) return undefined;
    members.push([name, json.subarray(start, scanner.at - 1)]);
  }
  return scanner.peek() === CHAR.closeBrace ? Object.fromEntries(members) : undefined;
}

/** The UTF-8 of a JSON string, given without its quotes. workerd's TextDecoder and JSON.parse take five times as long. */
function unescaped(text: Uint8Array): Uint8Array {
  const out = new Uint8Array(text.length);
  const [from, to, end] = [dataViewOf(text), dataViewOf(out), text.length];
  let length = 0;
  for (let at = 0; at < end; ) {
    for (; at + 4 <= end; at += 4, length += 4) {
      const word = from.getInt32(at, true);
      // A byte of `quotes` or `backslashes` is zero where the word has that character.
      const quotes = word ^ 0x22222222;
      const backslashes = word ^ 0x5c5c5c5c;
      if ((((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes)) & 0x80808080)
        break;
      to.setInt32(length, word, true);
    }
    while (at < end && text[at] !== CHAR.backslash && text[at] !== CHAR.quote) out[length++] = text[at++];
    if (at === end) break;
    if (text[at] === CHAR.backslash && ESCAPES[text[at + 1]]) {
      out[length++] = ESCAPES[text[at + 1]];
      at += 2;
      continue;
    }
    // The two halves of a surrogate pair must be decoded together.
    const start = at;
    while (text[at] === CHAR.backslash && text[at + 1] === LETTER_U) at += 6;
    if (at === start) throw new JsonSyntaxError('the string ends early, or has a bad escape', at);
    const bytes = toUtf8(JSON.parse(`"${fromUtf8(text.subarray(start, at))}"`));
    out.set(bytes, length);
    length += bytes.length;
  }
  return out.subarray(0, length);
}

/** The runtime's decoders take strings, whose garbage adds about 15 MB to a Worker's peak on large files. */
function fromBase64(text: Uint8Array): Uint8Array | undefined {
  let end = text.length;
  while (end > text.length - 2 && text[end - 1] === PADDING) end--;
  if (end % 4 === 1) return undefined;
  const whole = end - (end % 4);
  // The last group is filled up with digits that mean zero.
  const last = toUtf8('AAAA');
  last.set(text.subarray(whole, end));
  const out = new Uint8Array((whole / 4) * 3 + 4);
  const isSound = decodeGroups(text.subarray(0, whole), out) && decodeGroups(last, out.subarray(-4));
  return isSound ? out.subarray(0, Math.floor((end * 3) / 4)) : undefined;
}

/** Turns each four digits into three bytes, and writes one byte past them. False if one isn't a digit. */
function decodeGroups(digits: Uint8Array, out: Uint8Array): boolean {
  const [from, to, end] = [dataViewOf(digits), dataViewOf(out), digits.length];
  for (let at = 0, length = 0; at < end; at += 4, length += 3) {
    const word = from.getInt32(at, true);
    const bits =
      (DIGITS[word & 255] << 18) |
      (DIGITS[(word >> 8) & 255] << 12) |
      (DIGITS[(word >> 16) & 255] << 6) |
      DIGITS[word >>> 24];
    if (bits < 0) return false;
    to.setInt32(length, bits << 8);
  }
  return true;
}
