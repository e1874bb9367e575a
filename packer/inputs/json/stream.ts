import { CHAR, JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { MiB } from '../../../shared/limits.ts';
import { valueTooLarge } from '../../rows/limits.ts';
import { type Place, placeAfter } from '../../rows/place.ts';
import type { Chunks } from '../text/bytes.ts';
import { MAX_TEXT_BYTES } from '../text/lines.ts';
import { type Json, syntaxError, takeValue } from './value.ts';

/** The scanner reports a cut token, such as `Infinity` or a `\u` escape, from where it starts. */
const LONGEST_TOKEN = 10;
const LONG_BYTES = 16 * MiB;
const CUT = Symbol();

function readName(scanner: JsonScanner): string {
  const name = scanner.readString();
  scanner.expect(CHAR.colon);
  return name;
}

/** Scans a document of any size, holding only the part that the current step needs. */
export class JsonStream {
  readonly #chunks: AsyncIterator<Buffer>;
  #scanner = new JsonScanner(new Uint8Array());
  #room: Buffer | undefined;
  #ended = false;
  #place: Place;
  /** The offset in the scanner's bytes that `#place` describes. */
  #placeAt = 0;

  constructor(text: Chunks, start: Place) {
    this.#chunks = text[Symbol.asyncIterator]();
    this.#place = start;
  }

  /** Runs `read`, again from the same place with more text whenever it reaches the end of what is held. */
  async step<T>(read: (scanner: JsonScanner) => T, hint?: string): Promise<T> {
    for (;;) {
      const result = this.#stepHeld(read, hint);
      if (result !== CUT) return result;
      await this.#refill(this.#scanner.at);
    }
  }

  /** The next byte after whitespace, and its place. */
  async peek(): Promise<{ byte: number; place: Place }> {
    const byte = await this.step((scanner) => scanner.peek());
    return { byte, place: this.#placeOf(this.#scanner.at) };
  }

  /** Walks an array or an object, and gives each of its values whole. It waits only when it needs more text. */
  async eachValue(closer: number, visit: (json: Json, place: Place, name: string) => void): Promise<void> {
    await this.step((scanner) =>
      scanner.expect(closer === CHAR.closeBrace ? CHAR.openBrace : CHAR.openBracket),
    );
    let [isFirst, name, start] = [true, '', 0];
    const read = (scanner: JsonScanner): Json | undefined => {
      if (!scanner.hasNext(closer, isFirst)) return undefined;
      if (closer === CHAR.closeBrace) name = readName(scanner);
      scanner.peek();
      start = scanner.at;
      return takeValue(scanner);
    };
    for (; ; isFirst = false) {
      const held = this.#stepHeld(read);
      const json = held === CUT ? await this.step(read) : held;
      if (!json) return;
      visit(json, this.#placeOf(start), name);
    }
  }

  /** Walks an array. `visit` must step over the item. */
  async eachItem(visit: () => Promise<void>): Promise<void> {
    await this.step((scanner) => scanner.expect(CHAR.openBracket));
    for (
      let first = true;
      await this.step((scanner) => scanner.hasNext(CHAR.closeBracket, first));
      first = false
    )
      await visit();
  }

  /** Walks an object. `visit` must step over the member's value. */
  async eachMember(visit: (name: string) => Promise<void>): Promise<void> {
    await this.step((scanner) => scanner.expect(CHAR.openBrace));
    for (
      let first = true;
      await this.step((scanner) => scanner.hasNext(CHAR.closeBrace, first));
      first = false
    )
      await visit(await this.step(readName));
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }

  /** If the text that is held may not be enough, it stays where it was. */
  #stepHeld<T>(read: (scanner: JsonScanner) => T, hint?: string): T | typeof CUT {
    const scanner = this.#scanner;
    const start = scanner.at;
    try {
      const result = read(scanner);
      if (scanner.at < scanner.bytes.length || this.#ended) return result;
    } catch (error) {
      if (!(error instanceof JsonSyntaxError)) throw error;
      const mayBeCut = !this.#ended && error.at + LONGEST_TOKEN >= scanner.bytes.length;
      if (!mayBeCut) throw syntaxError(error, this.#placeOf(error.at), hint);
    }
    scanner.at = start;
    return CUT;
  }

  #placeOf(offset: number): Place {
    this.#place = placeAfter(this.#place, this.#scanner.bytes.subarray(this.#placeAt, offset));
    this.#placeAt = offset;
    return this.#place;
  }

  /** Doubles what is held from `start` on, so that a long value is scanned about twice in all. */
  async #refill(start: number): Promise<void> {
    const place = this.#placeOf(start);
    const kept = this.#scanner.bytes.subarray(start);
    if (kept.length > MAX_TEXT_BYTES) throw valueTooLarge(kept.length, place, 'a value, so far,');
    // A long value grows in place. Pages that are never written take no memory.
    const isLong = kept.length > LONG_BYTES;
    if (!isLong || !this.#room || start > 0) {
      this.#room = isLong ? Buffer.allocUnsafeSlow(2 * MAX_TEXT_BYTES) : undefined;
      this.#room?.set(kept);
    }
    const parts = [kept];
    let size = kept.length;
    while (size <= Math.min(2 * kept.length, MAX_TEXT_BYTES) && !this.#ended) {
      const step = await this.#chunks.next();
      if (step.done) this.#ended = true;
      else size += this.#room ? step.value.copy(this.#room, size) : parts[parts.push(step.value) - 1].length;
    }
    const { buffer, byteOffset } = this.#room ?? Buffer.concat(parts);
    // A Buffer costs more to cut up.
    this.#scanner = new JsonScanner(new Uint8Array(buffer, byteOffset, size));
    this.#placeAt = 0;
  }
}
