import { withCommas } from '../amounts.ts';
import { byteString, fromUtf8 } from '../bytes.ts';

export const CHAR = {
  tab: 0x09,
  lineFeed: 0x0a,
  carriageReturn: 0x0d,
  space: 0x20,
  quote: 0x22,
  plus: 0x2b,
  comma: 0x2c,
  minus: 0x2d,
  dot: 0x2e,
  zero: 0x30,
  nine: 0x39,
  colon: 0x3a,
  openBracket: 0x5b,
  backslash: 0x5c,
  closeBracket: 0x5d,
  openBrace: 0x7b,
  closeBrace: 0x7d,
} as const;

/** What `peek` gives at the end of the bytes. */
export const END = -1;

const MAX_DEPTH = 10_000;
/** What closes each open level. `skipValue` calls no other code, so all scanners can share this. */
const closers = new Uint8Array(MAX_DEPTH);
/** For each byte, 1 if it stands for itself in a string. */
const IS_PLAIN = new Uint8Array(256).fill(1, CHAR.space, 0x80);
IS_PLAIN[CHAR.quote] = IS_PLAIN[CHAR.backslash] = 0;
const A_STRING = 'a string in double quotes';
/** By their first bytes. */
const WORDS = Array.from({ length: 128 }, (_, byte) =>
  ['true', 'false', 'null', 'NaN', 'Infinity'].find((word) => word.charCodeAt(0) === byte),
);

export class JsonSyntaxError extends Error {
  /** The offset of the fault. Near the end of the bytes, it may only mean that more are to come. */
  readonly at: number;

  constructor(message: string, at: number) {
    super(message);
    this.at = at;
  }
}

/** Its message names the cause, so other advice would mislead. */
export class SlipError extends JsonSyntaxError {}

/** The text may be sound JSON, so advice about its format doesn't apply. */
export class TooDeepError extends JsonSyntaxError {
  constructor(at: number) {
    super(`arrays and objects are nested deeper than the limit of ${withCommas(MAX_DEPTH)} levels`, at);
  }
}

/**
 * Checks UTF-8 JSON and finds where its parts start and end, without building values, so digits,
 * escapes and member order survive. It accepts Python's NaN, Infinity and -Infinity.
 */
export class JsonScanner {
  readonly bytes: Uint8Array;
  at = 0;
  /** Where the text ends. It may be set to a line feed among the bytes, which no token can hold. */
  end: number;
  /** Whether the last value skipped has whitespace between its tokens. */
  spaced = false;
  /** Whether the last value skipped holds NaN or Infinity. */
  nonFinite = false;
  /** After `skipString`, whether the string has a backslash. */
  escaped = false;
  #ascii = true;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.end = bytes.length;
  }

  /** Skips whitespace and gives the next byte. */
  peek(): number {
    if (this.at < this.end && this.bytes[this.at] > CHAR.space) return this.bytes[this.at];
    this.at = this.#afterSpaces(this.at);
    return this.at < this.end ? this.bytes[this.at] : END;
  }

  expect(byte: number): void {
    if (this.peek() !== byte) throw this.unexpected(`'${String.fromCharCode(byte)}'`);
    this.at++;
  }

  expectEnd(): void {
    if (this.peek() !== END) throw this.unexpected('nothing more after the value');
  }

  /** Inside an object or array: steps over the comma before another member, or over `closer`. */
  hasNext(closer: number, first: boolean): boolean {
    const byte = this.peek();
    if (byte === closer || (byte === CHAR.comma && !first)) this.at++;
    else if (!first) throw this.unexpected(commaOr(closer));
    return byte !== closer;
  }

  /** Steps over one value and gives the offset where it starts. */
  skipValue(): number {
    const { bytes } = this;
    const start = this.#tokenAt(bytes, this.at);
    this.spaced = this.nonFinite = false;
    // The offset is kept in a variable, which is quicker than moving `this.at`.
    for (let at = start, depth = 0; ; ) {
      const byte = bytes[at];
      let first = byte === CHAR.openBrace || byte === CHAR.openBracket;
      if (first) {
        if (depth === MAX_DEPTH) throw new TooDeepError(at);
        closers[depth++] = byte === CHAR.openBrace ? CHAR.closeBrace : CHAR.closeBracket;
        at++;
      } else at = byte === CHAR.quote ? this.#afterString(at) : this.#afterScalar(at);

      for (; depth > 0; first = false, depth--, at++) {
        at = this.#tokenAt(bytes, at);
        if (bytes[at] !== closers[depth - 1]) break;
      }
      if (depth === 0) {
        this.at = at;
        return start;
      }
      if (!first) {
        if (bytes[at] !== CHAR.comma) throw this.unexpected(commaOr(closers[depth - 1]), at);
        at = this.#tokenAt(bytes, at + 1);
      }
      if (closers[depth - 1] === CHAR.closeBrace) {
        if (bytes[at] !== CHAR.quote) throw this.unexpected(A_STRING, at);
        at = this.#tokenAt(bytes, this.#afterString(at));
        if (bytes[at] !== CHAR.colon) throw this.unexpected("':'", at);
        at = this.#tokenAt(bytes, at + 1);
      }
    }
  }

  /** Steps over a string and gives the offset of its opening quote. */
  skipString(): number {
    if (this.peek() !== CHAR.quote) throw this.unexpected(A_STRING);
    const start = this.at;
    this.escaped = false;
    this.#ascii = true;
    this.at = this.#afterString(start);
    return start;
  }

  readString(): string {
    const start = this.skipString();
    if (this.escaped) return JSON.parse(fromUtf8(this.bytes.subarray(start, this.at)));
    if (this.#ascii && this.at - start < 64) return byteString(this.bytes, start + 1, this.at - 1);
    return fromUtf8(this.bytes.subarray(start + 1, this.at - 1));
  }

  /** Walks an object. `visit` must step over the member's value. */
  eachMember(visit: (name: string) => void): void {
    this.expect(CHAR.openBrace);
    for (let first = true; this.hasNext(CHAR.closeBrace, first); first = false) {
      const name = this.readString();
      this.expect(CHAR.colon);
      visit(name);
    }
  }

  unexpected(wanted: string, at = this.at): JsonSyntaxError {
    const byte = at < this.end ? this.bytes[at] : undefined;
    let found = `the byte 0x${byte?.toString(16).padStart(2, '0')}`;
    if (byte === undefined) found = 'the end of the text';
    else if (byte >= CHAR.space && byte < 0x7f) found = `'${String.fromCharCode(byte)}'`;
    const slip = byte === undefined ? undefined : slipAt(this.bytes, at, wanted === A_STRING);
    return slip
      ? new SlipError(`expected ${wanted}, found ${found}: ${slip}`, at)
      : new JsonSyntaxError(`expected ${wanted}, found ${found}`, at);
  }

  /** This is small enough for V8 to inline everywhere. */
  #tokenAt(bytes: Uint8Array, at: number): number {
    return bytes[at] > CHAR.space ? at : this.#afterSpaces(at);
  }

  #afterSpaces(start: number): number {
    let at = start;
    for (const { bytes, end } = this; at < end && isSpace(bytes[at]); at++) this.spaced = true;
    return at;
  }

  #afterString(start: number): number {
    const { bytes } = this;
    for (let at = start + 1; ; at = this.#afterSpecial(at)) {
      // One look past the end, as in a cut chunk, would make V8 run this loop ten times slower from then on.
      while (at < bytes.length && IS_PLAIN[bytes[at]] === 1) at++;
      if (bytes[at] === CHAR.quote) return at + 1;
    }
  }

  #afterSpecial(at: number): number {
    if (at >= this.end) throw new JsonSyntaxError('a string is never closed', this.end);
    if (this.bytes[at] === CHAR.backslash) return this.#afterEscape(at);
    if (this.bytes[at] >= 0x80) return this.#afterCharacter(at);
    throw new JsonSyntaxError('a string holds a raw line break or control character', at);
  }

  #afterEscape(at: number): number {
    this.escaped = true;
    const letter = String.fromCharCode(this.bytes[at + 1]);
    if ('"\\/bfnrt'.includes(letter)) return at + 2;
    if (letter === 'u' && /^[\da-f]{4}$/i.test(byteString(this.bytes, at + 2, at + 6))) return at + 6;
    throw new JsonSyntaxError('a string holds a backslash that starts no escape', at);
  }

  #afterCharacter(at: number): number {
    this.#ascii = false;
    const length = utf8Length(this.bytes, at);
    if (length === 0) throw new JsonSyntaxError(notUtf8(this.bytes[at]), at);
    return at + length;
  }

  #afterScalar(start: number): number {
    const { bytes } = this;
    let at = bytes[start] === CHAR.minus ? start + 1 : start;
    if (!isDigit(bytes[at])) return this.#afterWord(at, at > start);
    at = bytes[at] === CHAR.zero ? at + 1 : this.#afterDigits(at);
    if (bytes[at] === CHAR.dot) at = this.#afterDigits(at + 1);
    if (bytes[at] !== 0x65 && bytes[at] !== 0x45) return at;
    return this.#afterDigits(at + (bytes[at + 1] === CHAR.plus || bytes[at + 1] === CHAR.minus ? 2 : 1));
  }

  #afterWord(at: number, isNegative: boolean): number {
    const word = WORDS[this.bytes[at]];
    if (!word || (isNegative && word !== 'Infinity'))
      throw this.unexpected(isNegative ? 'a digit' : 'a value', at);
    for (let i = 1; i < word.length; i++) {
      if (this.bytes[at + i] !== word.charCodeAt(i)) throw this.unexpected('a value', at);
    }
    this.nonFinite ||= word === 'NaN' || word === 'Infinity';
    return at + word.length;
  }

  #afterDigits(start: number): number {
    let at = start;
    for (const { bytes } = this; isDigit(bytes[at]); ) at++;
    if (at === start) throw this.unexpected('a digit', at);
    return at;
  }
}

/** What people most often leave in JSON that they have typed or pasted. */
function slipAt(bytes: Uint8Array, at: number, isAtName: boolean): string | undefined {
  const text = byteString(bytes, at, Math.min(at + 40, bytes.length));
  let before = at - 1;
  while (isSpace(bytes[before])) before--;
  // In a stream, the comma may have gone with the bytes before.
  if (/^[}\]]/.test(text) && (before < 0 || bytes[before] === CHAR.comma))
    return `JSON allows no comma before ${text[0]}, so delete it`;
  if (/^(```|~~~)/.test(text)) return 'this is a Markdown fence, so delete the lines around the JSON';
  if (/^\/[/*]/.test(text)) return 'JSON has no comments';
  if (/^('|\xe2\x80[\x98-\x9e])/.test(text)) return 'JSON takes only straight double quotes';
  if (/^(True|False|None|undefined)\b/.test(text)) return 'JSON has only the words true, false and null';
  return isAtName && /^[\w$]+\s*:/.test(text) ? 'a name in JSON needs double quotes' : undefined;
}

function commaOr(closer: number): string {
  return `',' or '${String.fromCharCode(closer)}'`;
}

export function isSpace(byte: number): boolean {
  return byte === CHAR.space || byte === CHAR.lineFeed || byte === CHAR.carriageReturn || byte === CHAR.tab;
}

function isDigit(byte: number): boolean {
  return byte >= CHAR.zero && byte <= CHAR.nine;
}

/** The length of the multi-byte character at `at`, or 0 if the bytes there aren't one (RFC 3629). */
export function utf8Length(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  const length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (!(bytes[at + 1] >= lowest && bytes[at + 1] <= highest)) return 0;
  for (let i = 2; i < length; i++) if ((bytes[at + i] & 0xc0) !== 0x80) return 0;
  return length;
}

export function notUtf8(byte: number): string {
  return `the byte 0x${byte.toString(16)} is not valid UTF-8`;
}
