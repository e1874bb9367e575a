// A file as a value: {"type":"text/css; charset=utf-8","text":"…"} or {"type":"image/png","base64":"…"}.
// No string holds all of a large file, since that would fill a Worker's memory.
import { dataViewOf, fromUtf8, toUtf8 } from '../bytes.ts';
import { InputError } from '../errors.ts';
import { type EncodedKey, nameOfValue } from '../key.ts';
import { KiB } from '../limits.ts';
import { CHAR, JsonScanner, JsonSyntaxError } from './scanner.ts';

export interface StoredFile {
  /** The media type, fit for a Content-Type header. */
  type: string;
  bytes: Uint8Array;
}

/** Only what a header can carry. */
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *;[ -~]*)?$/;
const SLICE_BYTES = 64 * KiB;
const ESCAPES = Uint8Array.from({ length: 256 }, (_, byte) =>
  '"\\/\b\f\n\r\t'.charCodeAt('"\\/bfnrt'.indexOf(String.fromCharCode(byte))),
);
const [LETTER_U, PADDING] = [0x75, 0x3d];

/** Undefined for any value that isn't a file. The bytes are the caller's own. */
export function fileIn(json: Uint8Array): StoredFile | undefined {
  try {
    const { type: given, text, base64 } = twoStringsIn(json) ?? {};
    const type = given ? fromUtf8(unescaped(given)) : '';
    if (!MEDIA_TYPE.test(type)) return undefined;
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

function fromBase64(text: Uint8Array): Uint8Array | undefined {
  let end = text.length;
  while (end > text.length - 2 && text[end - 1] === PADDING) end--;
  const out = new Uint8Array(Math.floor((end * 3) / 4));
  try {
    for (let at = 0; at < end; at += SLICE_BYTES) {
      const digits = fromUtf8(text.subarray(at, Math.min(at + SLICE_BYTES, end)));
      const into = out.subarray((at / 4) * 3, ((at + SLICE_BYTES) / 4) * 3);
      // The decoders pass over spaces, and so give fewer bytes.
      if (digits.length % 4 === 1 || decodeBase64(digits, into) !== into.length) return undefined;
    }
    return out;
  } catch {
    return undefined;
  }
}

/** Gives the number of bytes written. Older runtimes have only `atob`. */
function decodeBase64(digits: string, into: Uint8Array): number {
  const native = into as { setFromBase64?(digits: string): { written: number } };
  if (native.setFromBase64) return native.setFromBase64(digits).written;
  const bytes = atob(digits);
  for (let i = 0; i < bytes.length; i++) into[i] = bytes.charCodeAt(i);
  return bytes.length;
}
