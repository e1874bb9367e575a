// Builds an encoded key straight from a record's bytes.
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import { type EncodedKey, encodeSegment } from '../../../shared/key.ts';

export class KeyBuffer {
  bytes = Buffer.alloc(256);
  length = 0;
  segments = 0;
  isAscii = true;

  clear(): void {
    this.length = this.segments = 0;
    this.isAscii = true;
  }

  /** Adds a checked JSON string's text, or a number's digits as they were written. */
  addJson(json: Uint8Array, start: number, end: number): void {
    const quotes = json[start] === CHAR.quote ? 1 : 0;
    const bytes = this.#room(end - start + 1);
    let { length } = this;
    for (let at = start + quotes; at < end - quotes; at++) {
      const byte = json[at];
      if (byte === CHAR.backslash) {
        this.add(new JsonScanner(json.subarray(start, end)).readString());
        return;
      }
      if (byte >= 0x80) this.isAscii = false;
      bytes[length++] = byte;
    }
    bytes[length++] = 0;
    this.length = length;
    this.segments++;
  }

  add(segment: string): void {
    this.addEncoded(`${encodeSegment(segment)}\0`);
  }

  addEncoded(key: EncodedKey): void {
    const bytes = this.#room(key.length);
    for (let i = 0; i < key.length; i++) {
      const byte = key.charCodeAt(i);
      bytes[this.length++] = byte;
      if (byte === 0) this.segments++;
      else if (byte >= 0x80) this.isAscii = false;
    }
  }

  toString(start = 0): EncodedKey {
    return this.bytes.toString('latin1', start, this.length);
  }

  #room(more: number): Buffer {
    if (this.length + more > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], 2 * (this.length + more));
    return this.bytes;
  }
}
