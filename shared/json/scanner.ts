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
  /** Whether the last string skipped has a backslash. */
  escaped = false;
  #ascii = true;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.end = bytes.length;
  }

  /** Skips whitespace and gives the next byte. */
  peek(): number {
    // This part is small enough for V8 to inline everywhere.
    const byte = this.at < this.end ? this.bytes[this.at] : END;
    return byte > CHAR.space ? byte : this.#afterSpaces();
  }

  #afterSpaces(): number {
    for (const { bytes, end } = this; this.at < end; this.at++) {
      const byte = bytes[this.at];
      if (byte > CHAR.space || !isSpace(byte)) return byte;
      this.spaced = true;
    }
    return END;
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
    else if (!first) throw this.unexpected(`',' or '${String.fromCharCode(closer)}'`);
    return byte !== closer;
  }

  /** Steps over one value and gives the offset where it starts. */
  skipValue(): number {
    this.peek();
    const start = this.at;
    let depth = 0;
    this.spaced = this.nonFinite = false;
    for (;;) {
      const byte = this.peek();
      let first = byte === CHAR.openBrace || byte === CHAR.openBracket;
      if (first) {
        if (depth === MAX_DEPTH) throw new JsonSyntaxError(`nested over ${MAX_DEPTH} deep`, this.at);
        closers[depth++] = byte === CHAR.openBrace ? CHAR.closeBrace : CHAR.closeBracket;
        this.at++;
      } else if (byte === CHAR.quote) this.skipString();
      else this.#skipScalar();

      for (; depth > 0 && !this.hasNext(closers[depth - 1], first); first = false) depth--;
      if (depth === 0) return start;
      if (closers[depth - 1] === CHAR.closeBrace) {
        this.skipString();
        this.expect(CHAR.colon);
      }
    }
  }

  /** Steps over a string and gives the offset of its opening quote. */
  skipString(): number {
    if (this.peek() !== CHAR.quote) throw this.unexpected('a string in double quotes');
    const { bytes, at: start, end } = this;
    this.escaped = false;
    this.#ascii = true;
    for (let at = start + 1; at < end; ) {
      const byte = bytes[at];
      if (byte > CHAR.quote && byte < 0x80 && byte !== CHAR.backslash) {
        at++;
        continue;
      }
      if (byte === CHAR.quote) {
        this.at = at + 1;
        return start;
      }
      if (byte === CHAR.backslash) at = this.#afterEscape(at);
      else if (byte >= 0x80) at = this.#afterCharacter(at);
      else if (byte >= CHAR.space) at++;
      else throw new JsonSyntaxError('a string holds a raw line break or control character', at);
    }
    throw new JsonSyntaxError('a string is never closed', end);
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

  unexpected(wanted: string): JsonSyntaxError {
    const byte = this.at < this.end ? this.bytes[this.at] : undefined;
    let found = `the byte 0x${byte?.toString(16).padStart(2, '0')}`;
    if (byte === undefined) found = 'the end of the text';
    else if (byte >= CHAR.space && byte < 0x7f) found = `'${String.fromCharCode(byte)}'`;
    const hint = byte === 0x2f ? ' (JSON has no comments)' : '';
    return new JsonSyntaxError(`expected ${wanted}, found ${found}${hint}`, this.at);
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

  #skipScalar(): void {
    const { bytes } = this;
    const negative = bytes[this.at] === CHAR.minus;
    if (negative) this.at++;
    if (!isDigit(bytes[this.at])) {
      const word = WORDS[bytes[this.at]];
      if (!word || (negative && word !== 'Infinity')) throw this.unexpected(negative ? 'a digit' : 'a value');
      for (let i = 1; i < word.length; i++) {
        if (bytes[this.at + i] !== word.charCodeAt(i)) throw this.unexpected('a value');
      }
      this.at += word.length;
      this.nonFinite ||= word === 'NaN' || word === 'Infinity';
      return;
    }
    if (bytes[this.at] === CHAR.zero) this.at++;
    else this.#skipDigits();
    if (bytes[this.at] === CHAR.dot) {
      this.at++;
      this.#skipDigits();
    }
    if (bytes[this.at] === 0x65 || bytes[this.at] === 0x45) {
      this.at += bytes[this.at + 1] === CHAR.plus || bytes[this.at + 1] === CHAR.minus ? 2 : 1;
      this.#skipDigits();
    }
  }

  #skipDigits(): void {
    const { bytes } = this;
    let { at } = this;
    while (isDigit(bytes[at])) at++;
    if (at === this.at) throw this.unexpected('a digit');
    this.at = at;
  }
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
