// Turns a JSON index into sorted entries without building its objects: JSON.parse would need more heap
// for a million keys than a Worker has. The text is its own storage, beside eight bytes for each member.

import { byteString } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { CHAR, JsonScanner, JsonSyntaxError } from '../json/scanner.ts';
import { encodeSegment, formatEncoded } from '../key.ts';
import { tooLarge } from '../limits.ts';
import { MAX_ENCODED_KEY } from './page.ts';
import type { PageEntry } from './payload.ts';

/** Python's own JSON parser stops near this depth. */
const MAX_DEPTH = 1000;
/** The offsets 0 and 1 lie in the header, and would stand for others in a page. */
const POINTER = /^\|(?!1:)([1-9]\d{0,14}):(\d{1,15})$/;

/** Calls `visit` for each key of the index, in key order. Overwrites `text`. */
export function scanIndex(text: Uint8Array, visit: (entry: PageEntry) => void): void {
  try {
    const tree = new IndexTree(text);
    tree.visitFolder(0, tree.count, '', visit);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw new CorruptArchiveError(`the index is malformed at byte ${error.at}: ${error.message}`);
  }
}

/** The members of all folders, numbered in the order of the text. */
class IndexTree {
  count = 0;
  readonly #text: Uint8Array;
  readonly #scanner: JsonScanner;
  /** Where each member's name starts. Names are rewritten in place as encoded segments. */
  readonly #names: Uint32Array;
  /** The number of the first member after each one that isn't inside it. */
  readonly #after: Uint32Array;

  constructor(text: Uint8Array) {
    this.#text = text;
    this.#scanner = new JsonScanner(text);
    const most = mostMembers(text);
    this.#names = new Uint32Array(most);
    this.#after = new Uint32Array(most);
    this.#readFolder(1);
    this.#scanner.expectEnd();
  }

  visitFolder(first: number, end: number, prefix: string, visit: (entry: PageEntry) => void): void {
    const members = this.#sortedMembers(first, end);
    for (let i = 0; i < members.length; i++) {
      const member = members[i];
      // Of two members with one name the last counts, as in Python.
      if (i + 1 < members.length && this.#compare(member, members[i + 1]) === 0) continue;
      const start = this.#names[member];
      const nameEnd = this.#text.indexOf(0, start) + 1;
      const keyLength = prefix.length + nameEnd - start;
      if (keyLength > MAX_ENCODED_KEY) throw tooLarge('a key', keyLength, MAX_ENCODED_KEY, 'shorten it');
      const key = prefix + byteString(this.#text, start, nameEnd);

      this.#scanner.at = nameEnd;
      this.#scanner.expect(CHAR.colon);
      if (this.#scanner.peek() === CHAR.openBrace) {
        this.visitFolder(member + 1, this.#after[member], key, visit);
      } else {
        const pointer = POINTER.exec(this.#scanner.readString());
        if (!pointer) throw new CorruptArchiveError(`the index has no pointer for ${formatEncoded(key)}`);
        visit({ key, offset: Number(pointer[1]), length: Number(pointer[2]) });
      }
    }
  }

  #readFolder(depth: number): void {
    if (depth > MAX_DEPTH) throw new CorruptArchiveError(`the index is nested more than ${MAX_DEPTH} deep`);
    const scanner = this.#scanner;
    scanner.expect(CHAR.openBrace);
    for (let first = true; scanner.hasNext(CHAR.closeBrace, first); first = false) {
      const member = this.count++;
      this.#names[member] = this.#readName();
      scanner.expect(CHAR.colon);
      if (scanner.peek() === CHAR.openBrace) this.#readFolder(depth + 1);
      else scanner.skipString();
      this.#after[member] = this.count;
    }
  }

  /** An encoded segment is never longer than its JSON form, and its 00 takes the closing quote's place. */
  #readName(): number {
    const scanner = this.#scanner;
    const quote = scanner.skipString();
    let end = scanner.at - 1;
    if (scanner.escaped) {
      scanner.at = quote;
      const segment = encodeSegment(scanner.readString());
      this.#text.fill(CHAR.space, quote, scanner.at);
      for (let i = 0; i < segment.length; i++) this.#text[quote + 1 + i] = segment.charCodeAt(i);
      end = quote + 1 + segment.length;
    }
    this.#text[end] = 0;
    return quote + 1;
  }

  #sortedMembers(first: number, end: number): Uint32Array {
    let count = 0;
    for (let member = first; member < end; member = this.#after[member]) count++;
    const members = new Uint32Array(count);
    for (let member = first, i = 0; member < end; member = this.#after[member]) members[i++] = member;
    return members.sort((a, b) => this.#compare(a, b) || a - b);
  }

  #compare(a: number, b: number): number {
    const text = this.#text;
    for (let i = this.#names[a], j = this.#names[b]; ; i++, j++) {
      if (text[i] !== text[j] || text[i] === 0) return text[i] - text[j];
    }
  }
}

/** An upper bound, exact for Python's files: a member's colon follows a quote or whitespace. */
function mostMembers(text: Uint8Array): number {
  let count = 0;
  for (let i = 1; i < text.length; i++) if (text[i] === CHAR.colon && text[i - 1] <= CHAR.quote) count++;
  return count;
}
