// Encodes the pages that page.ts draws and decodes.

import { ByteWriter, byteString } from '../bytes.ts';
import { bytesOfKey } from '../key.ts';
import { LENGTH_PREFIX } from './layout.ts';
import { AFTER_LAST, AT_NEXT, COLUMNS, GROUP_ENTRIES } from './page.ts';
import { KINDS, type PageEntry, payloadOf } from './payload.ts';

/** Takes a finished page: the least key that routes to it, and its parts, valid during the call. */
export type PageSink = (separator: string, parts: Uint8Array[]) => void;

/** Cuts sorted entries into the pages of one level of the tree. */
export class PageBuilder {
  /** The size at which a page is full. */
  pageBytes: number;
  readonly #kind: 'leaf' | 'branch';
  readonly #sink: PageSink;
  readonly #columns = Array.from({ length: COLUMNS }, () => new ByteWriter());
  readonly #checksums = new ByteWriter();
  readonly #groups = new ByteWriter();
  readonly #groupStarts: number[] = new Array(COLUMNS).fill(0);
  #count = 0;
  #separator = '';
  /** Each builder has its own, since a full page makes the sink add a key to the level above. */
  #key: Uint8Array = new Uint8Array(64);
  #lastKey = new Uint8Array(64);
  #lastLength = 0;
  #next: number;
  readonly #isPatched: boolean;
  readonly #isDense: boolean;

  /**
   * `firstOffset` is where the first entry is expected to point. A patched leaf's values lie in several runs, so
   * there each entry is expected after the one before. Only heads may have such leaves: older readers lack AFTER_LAST.
   * A dense page expects no offsets.
   */
  constructor(
    kind: 'leaf' | 'branch',
    pageBytes: number,
    firstOffset: number | 'patched' | 'dense',
    sink: PageSink,
  ) {
    this.#kind = kind;
    this.pageBytes = pageBytes;
    this.#isPatched = firstOffset === 'patched';
    this.#isDense = firstOffset === 'dense';
    this.#next = typeof firstOffset === 'number' ? firstOffset : 0;
    this.#sink = sink;
  }

  add(entry: PageEntry): void {
    const { key, offset, length, checksum } = entry;
    this.#key = bytesOfKey(key, this.#key);
    if (this.#isDense) {
      const [kind, payload] = payloadOf(entry);
      this.addPayload(this.#key, 0, key.length, kind, payload, 0, payload.length);
    } else this.addBytes(this.#key, 0, key.length, offset, length, checksum);
  }

  /** For a dense page. The key lies in `bytes`, and the payload in `from`. */
  addPayload(
    bytes: Uint8Array,
    keyAt: number,
    keyLength: number,
    kind: number,
    from: Uint8Array,
    start: number,
    end: number,
  ): void {
    this.#addKey(bytes, keyAt, keyLength, 0);
    this.#columns[3].varint(KINDS * (end - start) + kind);
    this.#columns[4].bytes(from, start, end);
  }

  /** The same, for a key that lies in `bytes`. */
  addBytes(
    bytes: Uint8Array,
    keyAt: number,
    keyLength: number,
    offset: number,
    length: number,
    checksum: number | undefined,
  ): void {
    this.#addKey(bytes, keyAt, keyLength, offset);
    this.#columns[3].varint(length);
    const isNext = offset === this.#next;
    this.#columns[4].varint(isNext ? (this.#isPatched ? AFTER_LAST : AT_NEXT) : offset);
    if (isNext || this.#isPatched) this.#next = offset + length + this.#gap;
    if (checksum !== undefined) this.#checksums.uint32(checksum);
  }

  /** Starts an entry, and before that a page or a group if one is full. */
  #addKey(bytes: Uint8Array, keyAt: number, keyLength: number, offset: number): void {
    // An array pattern would cost an iterator for each entry.
    const { 0: shared, 1: suffixLengths, 2: suffixes, 4: payloads } = this.#columns;
    const most = Math.min(keyLength, this.#lastLength);
    let common = 0;
    while (common < most && bytes[keyAt + common] === this.#lastKey[common]) common++;
    const size = 4 * this.#count + suffixes.length + (this.#isDense ? payloads : this.#checksums).length;
    // Two entries at least, so that each level of the tree is smaller than the one below.
    if (size >= this.pageBytes && this.#count >= 2) {
      this.finish();
      // The shortest prefix above the last page's keys. Any folder that starts on this page then
      // routes here too, so a lookup never needs a second leaf to tell a folder from an absent key.
      this.#separator = byteString(
        bytes,
        keyAt,
        keyAt + (this.#kind === 'leaf' ? Math.min(common + 1, keyLength) : keyLength),
      );
    }
    const startsGroup = this.#count % GROUP_ENTRIES === 0;
    if (startsGroup) {
      this.#closeGroup();
      if (this.#isPatched) this.#next = offset;
      this.#groups.varint(this.#next);
    }
    const kept = startsGroup ? 0 : common;
    shared.varint(kept);
    suffixLengths.varint(keyLength - kept);
    if (keyLength > this.#lastKey.length)
      this.#lastKey = Uint8Array.from({ length: 2 * keyLength }, (_, i) => this.#lastKey[i]);
    for (let i = kept; i < keyLength; i++) {
      this.#lastKey[i] = bytes[keyAt + i];
      suffixes.byte(bytes[keyAt + i]);
    }
    this.#lastLength = keyLength;
    this.#count++;
  }

  /** Hands over the page in progress. With no entries at all, that is an empty page. */
  finish(): void {
    this.#closeGroup();
    const header = new ByteWriter();
    header.varint(this.#count);
    header.varint(this.#gap);
    const writers = [header, this.#groups, ...this.#columns, this.#checksums];
    this.#sink(
      this.#separator,
      writers.map((writer) => writer.view()),
    );
    for (const writer of writers) writer.length = 0;
    this.#groupStarts.fill(0);
    this.#count = 0;
  }

  get #gap(): number {
    return this.#kind === 'leaf' && !this.#isDense ? LENGTH_PREFIX : 0;
  }

  #closeGroup(): void {
    if (this.#count === 0) return;
    this.#columns.forEach((column, i) => {
      this.#groups.varint(column.length - this.#groupStarts[i]);
      this.#groupStarts[i] = column.length;
    });
  }
}
