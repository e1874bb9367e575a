// Whole numbers as characters of a JSON string, which are read in place. A number is written in base 45, lowest digit first,
// with 45 added to every digit but its last.
import type { ByteWriter } from '../../bytes.ts';
import { CorruptArchiveError } from '../../errors.ts';

const BASE = 45;
export const DIGITS = 2 * BASE;
/** Digits are the characters from #, without the backslash. */
const [FIRST, BACKSLASH] = [0x23, 0x5c];

export function characterOf(digit: number): number {
  return FIRST + digit + (FIRST + digit >= BACKSLASH ? 1 : 0);
}

export function digitAt(text: string, at: number): number {
  const character = at < text.length ? text.charCodeAt(at) : 0;
  const digit = character - FIRST - (character > BACKSLASH ? 1 : 0);
  if (digit < 0 || digit >= DIGITS) throw malformed();
  return digit;
}

export function writeNumber(writer: ByteWriter, value: number): void {
  let rest = value >>> 0;
  for (; rest >= BASE; rest = (rest / BASE) >>> 0) writer.byte(characterOf(BASE + (rest % BASE)));
  writer.byte(characterOf(rest));
}

export class NumberReader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get hasMore(): boolean {
    return this.#at < this.#text.length;
  }

  digit(): number {
    return digitAt(this.#text, this.#at++);
  }

  number(): number {
    for (let value = 0, scale = 1; scale < 2 ** 33; scale *= BASE) {
      const digit = this.digit();
      if (digit < BASE) return value + digit * scale;
      value += (digit - BASE) * scale;
    }
    throw malformed();
  }
}

export function malformed(): CorruptArchiveError {
  return new CorruptArchiveError('the search index is malformed');
}
