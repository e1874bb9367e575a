// A page is a sorted run of entries, stored by column. A leaf's entries point at values; a branch's
// point at pages. Numbers are varints.
//
//   count │ gap │ for each group: next, and its bytes in each of the five columns
//   shared…         bytes that the key shares with the one before; 0 at the start of a group
//   suffix length…
//   suffix…
//   length…
//   offset…         0 means `next`, which then moves to the block's end + gap; 1 means the last block's end + gap
//   u32 checksum…
//
// A dense page has the same keys. In place of the last three columns, each key has a payload, which payload.ts describes:
//
//   tag…            four times the payload's length, plus its kind
//   payload…
//
// A group of 64 entries decodes by itself, so a page is searched in place and never expanded.
import { byteString, dataViewOf, VarintReader } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { type Codec, decodeFrame, firstFrame } from '../zstd/codec.ts';
import { entryOf, KINDS, type PageEntry } from './payload.ts';

export const GROUP_ENTRIES = 64;
export const COLUMNS = 5;
/** The two offsets that stand for others. No target lies that early in an archive. */
export const [AT_NEXT, AFTER_LAST] = [0, 1];
export const MAX_PAGE_BYTES = 4 * 1024 * 1024;
export const MAX_ENCODED_KEY = 32 * 1024;

export type { PageEntry };

/** The key being decoded. Nothing here awaits, so all pages can share it. */
const key = new Uint8Array(MAX_ENCODED_KEY);

export class Page {
  readonly count: number;
  readonly byteLength: number;
  /** About how many bytes of the archive one of its own bytes takes. */
  density = 1;
  readonly #isDense: boolean;
  /** For a dense branch: the keys below the entries before each position. */
  #totals: Float64Array | undefined;
  readonly #bytes: Uint8Array;
  readonly #gap: number;
  /** For each group: where it starts in each column, then its `next`. */
  readonly #groups: Float64Array;
  readonly #checksums: DataView | undefined;
  readonly #shared: VarintReader;
  readonly #suffixLengths: VarintReader;
  #suffixAt = 0;
  #keyLength = 0;

  /** Dense pages, and those built in memory from a JSON index, have no checksum column. */
  constructor(bytes: Uint8Array, hasChecksums: boolean, isDense = false) {
    this.#isDense = isDense;
    const header = new VarintReader(bytes);
    this.count = header.next();
    this.#gap = header.next();
    if (this.count > bytes.length) throw malformed();

    const groups = new Float64Array(Math.ceil(this.count / GROUP_ENTRIES) * (COLUMNS + 1));
    for (let row = 0; row < groups.length; row += COLUMNS + 1) {
      groups[row + COLUMNS] = header.next();
      for (let column = 0; column < COLUMNS; column++) groups[row + column] = header.next();
    }
    let at = header.at;
    for (let column = 0; column < COLUMNS; column++) {
      for (let cell = column; cell < groups.length; cell += COLUMNS + 1) {
        const size = groups[cell];
        groups[cell] = at;
        at += size;
      }
    }
    if (at + (hasChecksums ? 4 * this.count : 0) !== bytes.length) throw malformed();

    this.byteLength = bytes.length + groups.byteLength;
    this.#bytes = bytes;
    this.#groups = groups;
    this.#checksums = hasChecksums ? dataViewOf(bytes.subarray(at)) : undefined;
    this.#shared = new VarintReader(bytes);
    this.#suffixLengths = new VarintReader(bytes);
  }

  /** How many keys sort before `probe`: the position of the first entry at or after it. */
  rank(probe: string): number {
    let low = 0;
    let high = Math.ceil(this.count / GROUP_ENTRIES);
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      this.#startGroup(middle);
      this.#nextKey();
      if (this.#keyIsBefore(probe)) low = middle;
      else high = middle;
    }
    this.#startGroup(low);
    let position = low * GROUP_ENTRIES;
    for (const end = Math.min(position + GROUP_ENTRIES, this.count); position < end; position++) {
      this.#nextKey();
      if (!this.#keyIsBefore(probe)) break;
    }
    return position;
  }

  /** The entries at positions `from` up to `to`, as far as the page has them. */
  slice(from: number, to: number): PageEntry[] {
    if (this.#isDense) return this.#sliceDense(from, Math.min(to, this.count));
    const entries: PageEntry[] = [];
    const lengths = new VarintReader(this.#bytes);
    const offsets = new VarintReader(this.#bytes);
    const end = Math.min(to, this.count);
    let next = 0;
    let afterLast = 0;
    for (let position = from - (from % GROUP_ENTRIES); from < end && position < end; position++) {
      if (position % GROUP_ENTRIES === 0) {
        const row = this.#startGroup(position / GROUP_ENTRIES);
        lengths.at = this.#groups[row + 3];
        offsets.at = this.#groups[row + 4];
        next = afterLast = this.#groups[row + COLUMNS];
      }
      this.#nextKey();
      const length = lengths.next();
      let offset = offsets.next();
      if (offset === AT_NEXT) {
        offset = next;
        next += length + this.#gap;
      } else if (offset === AFTER_LAST) offset = afterLast;
      afterLast = offset + length + this.#gap;
      if (position < from) continue;
      const checksum = this.#checksums?.getUint32(4 * position, true);
      entries.push({ key: byteString(key, 0, this.#keyLength), offset, length, checksum });
    }
    return entries;
  }

  /** For a dense branch: how many keys lie below the entries before `position`. */
  keysBefore(position: number): number {
    if (!this.#totals) {
      const totals = new Float64Array(this.count + 1);
      for (const [i, { count = 0 }] of this.slice(0, this.count).entries()) totals[i + 1] = totals[i] + count;
      this.#totals = totals;
    }
    return this.#totals[position];
  }

  #sliceDense(from: number, end: number): PageEntry[] {
    const entries: PageEntry[] = [];
    const [tags, payloads] = [new VarintReader(this.#bytes), new VarintReader(this.#bytes)];
    for (let position = from - (from % GROUP_ENTRIES); from < end && position < end; position++) {
      if (position % GROUP_ENTRIES === 0) {
        const row = this.#startGroup(position / GROUP_ENTRIES);
        tags.at = this.#groups[row + 3];
        payloads.at = this.#groups[row + 4];
      }
      this.#nextKey();
      const tag = tags.next();
      const length = Math.floor(tag / KINDS);
      if (position < from) payloads.at += length;
      else entries.push(entryOf(byteString(key, 0, this.#keyLength), tag % KINDS, payloads.take(length)));
    }
    return entries;
  }

  #startGroup(group: number): number {
    const row = group * (COLUMNS + 1);
    this.#shared.at = this.#groups[row];
    this.#suffixLengths.at = this.#groups[row + 1];
    this.#suffixAt = this.#groups[row + 2];
    this.#keyLength = 0;
    return row;
  }

  #nextKey(): void {
    const bytes = this.#bytes;
    let length = this.#shared.next();
    let at = this.#suffixAt;
    const end = at + this.#suffixLengths.next();
    if (length > this.#keyLength || end > bytes.length || length + end - at > key.length) throw malformed();
    while (at < end) key[length++] = bytes[at++];
    this.#suffixAt = end;
    this.#keyLength = length;
  }

  #keyIsBefore(probe: string): boolean {
    const most = Math.min(this.#keyLength, probe.length);
    for (let i = 0; i < most; i++) {
      const difference = key[i] - probe.charCodeAt(i);
      if (difference !== 0) return difference < 0;
    }
    return this.#keyLength < probe.length;
  }
}

export function decodePage(codec: Codec, stored: Uint8Array, isDense = false): Page {
  const frame = firstFrame(stored, 'a page');
  if (frame.size > MAX_PAGE_BYTES) throw new CorruptArchiveError(`a page claims ${frame.size} bytes`);
  const page = new Page(decodeFrame(codec, frame, 'a page'), !isDense, isDense);
  page.density = stored.length / frame.size;
  return page;
}

function malformed(): CorruptArchiveError {
  return new CorruptArchiveError("a page's columns don't add up");
}
