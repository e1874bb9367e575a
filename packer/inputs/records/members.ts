// One pass over a JSON value that checks it and, if it is an object, notes where its members lie.
import { toUtf8 } from '../../../shared/bytes.ts';
import { CHAR, JsonScanner } from '../../../shared/json/scanner.ts';
import { compact } from '../../../shared/json/text.ts';
import { inputError, type Place, quote } from '../../rows/place.ts';
import type { Json } from '../json/value.ts';

/** For each member: where its name starts, where its value starts, where that ends, and whether its name has an escape. */
const STRIDE = 4;

/** A member's name, or several with dots between them. */
export interface Path {
  text: string;
  bytes: Uint8Array;
}

export function pathOf(text: string): Path {
  return { text, bytes: toUtf8(text) };
}

/** It can be used again for each record, so that a record costs no object. */
export class Members {
  /** The value lies in `bytes` from `start` to `end`, with no whitespace between its tokens. */
  bytes: Uint8Array = new Uint8Array();
  start = 0;
  end = 0;
  nonFinite = false;
  count = 0;
  /** Where the value that `find` found lies. */
  foundStart = 0;
  foundEnd = 0;
  readonly #spans: number[] = [];
  #text: { buffer: Buffer; scanner: JsonScanner } | undefined;

  get isObject(): boolean {
    return this.bytes[this.start] === CHAR.openBrace;
  }

  get json(): Json {
    return { bytes: this.bytes.subarray(this.start, this.end), nonFinite: this.nonFinite };
  }

  /** For text that has been checked. */
  of(json: Uint8Array): this {
    return this.scan(new JsonScanner(json));
  }

  /** The same for a sound object in a string. Its bytes are good until the next call. */
  ofText(json: string): this {
    if (!this.#text || this.#text.buffer.length < 3 * json.length) {
      const buffer = Buffer.allocUnsafeSlow(6 * json.length);
      this.#text = { buffer, scanner: new JsonScanner(new Uint8Array(buffer.buffer)) };
    }
    const { buffer, scanner } = this.#text;
    scanner.at = 0;
    scanner.end = buffer.write(json);
    return this.scan(scanner);
  }

  /** Steps over the scanner's next value. */
  scan(scanner: JsonScanner): this {
    const isObject = scanner.peek() === CHAR.openBrace;
    this.bytes = scanner.bytes;
    this.start = scanner.at;
    this.count = 0;
    if (isObject) this.#scanObject(scanner);
    else scanner.skipValue();
    this.end = scanner.at;
    this.nonFinite = scanner.nonFinite;
    return scanner.spaced ? this.of(compact(this.json.bytes)) : this;
  }

  /** `a.b` is the member of that name if there is one, and otherwise `b` inside `a`. */
  find(path: Path, place: Place): boolean {
    const spans = this.#spans;
    let own = -1;
    let isFound = false;
    for (let at = 0; at < STRIDE * this.count; at += STRIDE) {
      const length = this.#nameAtStartOf(path.bytes, at);
      if (length === path.bytes.length) {
        if (own >= 0)
          throw inputError(place, `the record has the key field ${quote(path.text)} twice`, 'invalid_key');
        own = at;
      } else if (
        length >= 0 &&
        !isFound &&
        path.bytes[length] === CHAR.dot &&
        this.bytes[spans[at + 1]] === CHAR.openBrace
      )
        isFound = this.#findInside(at, pathOf(Buffer.from(path.bytes).toString('utf8', length + 1)), place);
    }
    if (own < 0) return isFound;
    this.foundStart = spans[own + 1];
    this.foundEnd = spans[own + 2];
    return true;
  }

  names(): string[] {
    return Array.from({ length: this.count }, (_, i) => this.#nameAt(STRIDE * i));
  }

  #scanObject(scanner: JsonScanner): void {
    const spans = this.#spans;
    let spaced = false;
    let nonFinite = false;
    scanner.at++;
    scanner.spaced = false;
    for (let at = 0; scanner.hasNext(CHAR.closeBrace, at === 0); at += STRIDE, this.count++) {
      spans[at] = scanner.skipString();
      const { escaped } = scanner;
      scanner.expect(CHAR.colon);
      scanner.peek();
      spaced ||= scanner.spaced;
      spans[at + 1] = scanner.skipValue();
      spans[at + 2] = scanner.at;
      spans[at + 3] = escaped ? 1 : 0;
      nonFinite ||= scanner.nonFinite;
    }
    scanner.spaced ||= spaced;
    scanner.nonFinite = nonFinite;
  }

  /** The length of a member's name if `path` starts with it, and otherwise -1. */
  #nameAtStartOf(path: Uint8Array, at: number): number {
    const spans = this.#spans;
    const name = spans[at + 3] ? toUtf8(this.#nameAt(at)) : this.bytes;
    // Between the name and the value lie a quote and a colon.
    const start = spans[at + 3] ? 0 : spans[at] + 1;
    const length = spans[at + 3] ? name.length : spans[at + 1] - 2 - start;
    if (length > path.length) return -1;
    for (let i = 0; i < length; i++) if (name[start + i] !== path[i]) return -1;
    return length;
  }

  #nameAt(at: number): string {
    return new JsonScanner(this.bytes.subarray(this.#spans[at])).readString();
  }

  #findInside(at: number, path: Path, place: Place): boolean {
    const scanner = new JsonScanner(this.bytes);
    scanner.at = this.#spans[at + 1];
    const inner = new Members().scan(scanner);
    const isFound = inner.find(path, place);
    [this.foundStart, this.foundEnd] = [inner.foundStart, inner.foundEnd];
    return isFound;
  }
}
