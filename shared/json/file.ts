// A file as a value: {"type":"text/css; charset=utf-8","text":"…"} or {"type":"image/png","base64":"…"}.
// Its bytes are decoded straight from the JSON's, since strings of a large file would fill a Worker's memory.
import { fromUtf8, toUtf8 } from '../bytes.ts';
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
const ESCAPES: Record<string, number> = { '"': 0x22, '\\': 0x5c, '/': 0x2f, b: 8, f: 12, n: 10, r: 13, t: 9 };
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const [LETTER_U, PADDING] = [0x75, 0x3d];
/** Each byte's place in the alphabet, or -1. */
const DIGITS = Int8Array.from({ length: 256 }, (_, byte) => ALPHABET.indexOf(String.fromCharCode(byte)));

/** Undefined for any value that isn't a file. The bytes are the caller's own. */
export function fileIn(json: Uint8Array): StoredFile | undefined {
  const scanner = new JsonScanner(json);
  const members = new Map<string, Uint8Array>();
  try {
    if (scanner.peek() !== CHAR.openBrace) return undefined;
    scanner.at++;
    for (let first = true; scanner.hasNext(CHAR.closeBrace, first); first = false) {
      const name = scanner.readString();
      scanner.expect(CHAR.colon);
      if (members.size === 2 || scanner.peek() !== CHAR.quote) return undefined;
      members.set(name, json.subarray(scanner.skipString() + 1, scanner.at - 1));
    }
  } catch (error) {
    if (error instanceof JsonSyntaxError) return undefined;
    throw error;
  }
  const [given, text, base64] = ['type', 'text', 'base64'].map((name) => members.get(name));
  const type = given ? fromUtf8(unescaped(given)) : '';
  if (!MEDIA_TYPE.test(type)) return undefined;
  const bytes = text
    ? unescaped(text)
    : base64 && fromBase64(base64.includes(CHAR.backslash) ? unescaped(base64) : base64);
  return bytes && { type, bytes };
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

/** The UTF-8 of a checked JSON string, given without its quotes. It is never longer than that. */
function unescaped(text: Uint8Array): Uint8Array {
  const out = new Uint8Array(text.length);
  let length = 0;
  for (let at = 0; at < text.length; ) {
    if (text[at] !== CHAR.backslash) out[length++] = text[at++];
    else if (text[at + 1] !== LETTER_U) {
      out[length++] = ESCAPES[String.fromCharCode(text[at + 1])];
      at += 2;
    } else {
      // The two halves of a surrogate pair must be decoded together.
      const start = at;
      while (text[at] === CHAR.backslash && text[at + 1] === LETTER_U) at += 6;
      const bytes = toUtf8(JSON.parse(`"${fromUtf8(text.subarray(start, at))}"`));
      out.set(bytes, length);
      length += bytes.length;
    }
  }
  return out.subarray(0, length);
}

function fromBase64(text: Uint8Array): Uint8Array | undefined {
  let end = text.length;
  while (end > text.length - 2 && text[end - 1] === PADDING) end--;
  if (end % 4 === 1) return undefined;
  const out = new Uint8Array(Math.floor((end * 3) / 4));
  for (let at = 0, length = 0, bits = 0, held = 0; at < end; at++) {
    const digit = DIGITS[text[at]];
    if (digit < 0) return undefined;
    held = (held << 6) | digit;
    bits += 6;
    if (bits >= 8) {
      bits -= 8;
      out[length++] = held >> bits;
    }
  }
  return out;
}
