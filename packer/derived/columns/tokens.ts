// Numbers the different JSON texts that a field holds. They are compared as bytes, so only the distinct ones are ever parsed.
import { ByteWriter } from '../../../shared/bytes.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import { MiB } from '../../../shared/limits.ts';
import { bufferOf } from '../../rows/batch.ts';

/** This much text is parsed at a time, since a string has a greatest length. */
const PARSED_BYTES = 16 * MiB;

export class Tokens {
  count = 0;
  /** Each token with a comma after it, and where each starts. */
  readonly #text = new ByteWriter();
  readonly #starts = [0];
  /** A hash table. Each place has a hash, and 1 more than its token's number. */
  #table = new Int32Array(2 * 1024);

  /** A new token gets the next number. */
  numberOf(bytes: Uint8Array, start: number, end: number): number {
    let hash = 0x811c9dc5 | 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
    hash ^= hash >>> 15;
    const [table, mask] = [this.#table, this.#table.length - 2];
    let place = (2 * hash) & mask;
    for (; table[place + 1] !== 0; place = (place + 2) & mask) {
      const number = table[place + 1] - 1;
      if (
        table[place] === hash &&
        this.#text.holds(this.#starts[number], this.#starts[number + 1] - 1, bytes, start, end)
      )
        return number;
    }
    table[place] = hash;
    table[place + 1] = ++this.count;
    this.#text.bytes(bytes, start, end);
    this.#text.byte(CHAR.comma);
    this.#starts.push(this.#text.length);
    if (4 * this.count > table.length) this.#table = doubled(table);
    return this.count - 1;
  }

  textAt(number: number): string {
    return this.#textOf(number, number + 1);
  }

  /** No token may be NaN or Infinity. */
  values(): unknown[] {
    const parts: unknown[][] = [];
    for (let first = 0, end = 0; first < this.count; first = end) {
      while (end < this.count && this.#starts[end] - this.#starts[first] < PARSED_BYTES) end++;
      parts.push(JSON.parse(`[${this.#textOf(first, end)}]`));
    }
    return ([] as unknown[]).concat(...parts);
  }

  #textOf(first: number, end: number): string {
    return bufferOf(this.#text.view()).toString('utf8', this.#starts[first], this.#starts[end] - 1);
  }
}

function doubled(old: Int32Array): Int32Array<ArrayBuffer> {
  const table = new Int32Array(2 * old.length);
  for (let from = 0, mask = table.length - 2; from < old.length; from += 2) {
    if (old[from + 1] === 0) continue;
    let place = (2 * old[from]) & mask;
    while (table[place + 1] !== 0) place = (place + 2) & mask;
    table[place] = old[from];
    table[place + 1] = old[from + 1];
  }
  return table;
}
