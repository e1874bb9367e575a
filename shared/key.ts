import { CorruptArchiveError, InputError } from './errors.ts';

/** A path of segments. Keys are compared exactly and never normalised. */
export type Key = readonly string[];

/** A key, or its path with slashes between the segments. */
export type KeyOrPath = Key | string;

/**
 * A key as pages store it, held as a string with one character a byte, so that `<` sorts keys by
 * segment in UTF-8 order and `startsWith` tests whether a key lies in a folder.
 *
 *   each segment's UTF-8, with 00 written 01 01 and 01 written 01 02, and then 00
 *
 * Python allows half a surrogate pair in a key. It takes three bytes, like its neighbours.
 */
export type EncodedKey = string;

/** The encoded keys from `start` up to, but not including, `end`. */
export interface KeyRange {
  start: string;
  end: string;
}

/** No key has the byte ff. */
export const ALL_KEYS: KeyRange = { start: '', end: '\xff' };

const ENCODES_AS_ITSELF = /^[\x02-\x7f]*$/;
const ENCODED_CHARACTER =
  /\x01[\x01\x02]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^\x02-\x7f]/g;

/** A segment's bytes, without the closing 00. */
export function encodeSegment(segment: string): string {
  if (ENCODES_AS_ITSELF.test(segment)) return segment;
  let bytes = '';
  for (const character of segment) {
    const point = character.codePointAt(0) as number;
    const trail = (shift: number): number => 0x80 | ((point >> shift) & 63);
    if (point < 2) bytes += String.fromCharCode(1, point + 1);
    else if (point < 0x80) bytes += character;
    else if (point < 0x800) bytes += String.fromCharCode(0xc0 | (point >> 6), trail(0));
    else if (point < 0x10000) bytes += String.fromCharCode(0xe0 | (point >> 12), trail(6), trail(0));
    else bytes += String.fromCharCode(0xf0 | (point >> 18), trail(12), trail(6), trail(0));
  }
  return bytes;
}

export function decodeSegment(bytes: string): string {
  if (ENCODES_AS_ITSELF.test(bytes)) return bytes;
  return bytes.replace(ENCODED_CHARACTER, (sequence) => {
    if (sequence.length > 1 && sequence[0] === '\x01') return String.fromCharCode(sequence.charCodeAt(1) - 1);
    let point = sequence.charCodeAt(0) & (0x7f >> sequence.length);
    for (let i = 1; i < sequence.length; i++) point = (point << 6) | (sequence.charCodeAt(i) & 63);
    if (sequence.length === 1 || point > 0x10ffff) throw new CorruptArchiveError('a key is not UTF-8');
    return String.fromCodePoint(point);
  });
}

/** Encodes a folder's path; `[]` is the top of the archive. */
export function encodePrefix(prefix: Key): EncodedKey {
  if (!Array.isArray(prefix)) {
    throw new InputError(
      `a key is an array of strings, such as ["a", "b"]; got ${typeof prefix}`,
      'invalid_key',
    );
  }
  let encoded = '';
  for (const segment of prefix) {
    if (typeof segment !== 'string') {
      const found = segment === null ? 'null' : typeof segment;
      throw new InputError(`every segment of a key must be a string; got ${found}`, 'invalid_key');
    }
    encoded += `${encodeSegment(segment)}\0`;
  }
  return encoded;
}

export function encodeKey(key: Key): EncodedKey {
  const encoded = encodePrefix(key);
  if (encoded === '') throw new InputError('a key needs at least one segment', 'invalid_key');
  return encoded;
}

export function encodeGivenKey(key: KeyOrPath): EncodedKey {
  return encodeKey(typeof key === 'string' ? parseKey(key) : key);
}

export function encodeGivenFolder(folder: KeyOrPath): EncodedKey {
  return encodePrefix(typeof folder === 'string' ? parseFolder(folder) : folder);
}

export function decodeKey(encoded: EncodedKey): string[] {
  const key: string[] = [];
  for (
    let start = 0, end = encoded.indexOf('\0');
    end >= 0;
    start = end + 1, end = encoded.indexOf('\0', start)
  )
    key.push(decodeSegment(encoded.slice(start, end)));
  return key;
}

/** The folders on the way to `key`, from the top, and then `key`. */
export function prefixesOf(key: EncodedKey): EncodedKey[] {
  const prefixes: EncodedKey[] = [];
  for (let end = key.indexOf('\0'); end !== -1; end = key.indexOf('\0', end + 1))
    prefixes.push(key.slice(0, end + 1));
  return prefixes;
}

/** The first of `folders` that is `key`, or holds it. */
export function holderOf(key: EncodedKey, folders: ReadonlySet<EncodedKey>): EncodedKey | undefined {
  return folders.size === 0 ? undefined : prefixesOf(key).find((prefix) => folders.has(prefix));
}

/** The least byte string above `key` and everything inside it. */
export function keyAfter(key: EncodedKey): string {
  return `${key.slice(0, -1)}\x01`;
}

/** `key` itself and everything inside it. */
export function rangeUnder(key: EncodedKey): KeyRange {
  return key === '' ? ALL_KEYS : { start: key, end: keyAfter(key) };
}

/** The folder that holds `key`. */
export function parentOf(key: EncodedKey): EncodedKey {
  return key.slice(0, key.slice(0, -1).lastIndexOf('\0') + 1);
}

/** A record is the same one whether or not it has moved to its folder's "" member. A read of this key finds either. */
export function identityOf(key: EncodedKey): EncodedKey {
  return key.endsWith('\0\0') ? key.replace(/\0+$/, '\0') : key;
}

/** Whether a read of `key` returns the value at `stored`: the key itself, or a folder's "" member. */
export function answersFor(stored: EncodedKey, key: EncodedKey): boolean {
  return stored === key || (stored.startsWith(key) && /^\0+$/.test(stored.slice(key.length)));
}

/** A buffer that starts with the key's bytes: `scratch`, if the key fits in it. */
export function bytesOfKey(key: EncodedKey, scratch: Uint8Array): Uint8Array {
  const bytes = scratch.length < key.length ? new Uint8Array(2 * key.length) : scratch;
  for (let i = 0; i < key.length; i++) bytes[i] = key.charCodeAt(i);
  return bytes;
}

export function sharedLength(a: string, b: string): number {
  const most = Math.min(a.length, b.length);
  let length = 0;
  while (length < most && a.charCodeAt(length) === b.charCodeAt(length)) length++;
  return length;
}

/** Control characters, line separators and direction overrides: what could disguise text on a screen. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Writes unprintable characters as JSON's \u escapes, so JSON stays JSON. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A key as people type it: `a/b/c`, or a JSON array when that would be misread. `parseKey` undoes it. */
export function formatKey(key: Key): string {
  const path = key.join('/');
  const plain = key.every((segment) => segment !== '' && !segment.includes('/'));
  return plain && /^[^[]/.test(path) && printable(path) === path ? path : printable(JSON.stringify(key));
}

export function formatEncoded(key: EncodedKey): string {
  return formatKey(decodeKey(key));
}

export function nameOfValue(key: EncodedKey): string {
  return `the value of ${formatEncoded(key)}`;
}

/** Reads `a/b/c` or a JSON array of strings. A path such as `[slug]/page` is still a path. */
export function parseKey(text: string): Key {
  return /^\[\s*("|\]$)/.test(text) ? parseKeyArray(text) : text.split('/');
}

export function parseKeyArray(text: string): Key {
  try {
    const key: Key = JSON.parse(text);
    encodePrefix(key);
    return key;
  } catch {
    throw new InputError(
      `${printable(text)} is not a JSON array of strings, such as ["a","b"]`,
      'invalid_key',
    );
  }
}

/** A folder may be written with a trailing slash, which isn't a segment. */
export function withoutTrailingSlash(path: Key): Key {
  return path.at(-1) === '' ? path.slice(0, -1) : path;
}

export function parseFolder(text: string): Key {
  const key = parseKey(text);
  return key.join('/') === text ? withoutTrailingSlash(key) : key;
}
