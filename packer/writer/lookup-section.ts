import { checksum } from '../../shared/format/checksum.ts';
import {
  encodeFooter,
  encodeLookupHeader,
  FOOTER_BYTES,
  type Footer,
  LOOKUP_HEADER_BYTES,
  TAIL_BYTES,
} from '../../shared/format/footer.ts';
import { encodeHints } from '../../shared/format/hints.ts';
import { type Extent, LENGTH_PREFIX } from '../../shared/format/layout.ts';
import { PageBuilder } from '../../shared/format/page-builder.ts';
import type { PageEntry } from '../../shared/format/payload.ts';
import { KiB } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Compressor } from '../zstd/compressor.ts';
import { totalLength } from './tuning/sampler.ts';

/** What a page spends on an entry, beside the part of its key that it doesn't share. */
export const ENTRY_BYTES = 8;
export const ROOT_BYTES = TAIL_BYTES - FOOTER_BYTES - 4;
/** About as many leaves as a root can point at. */
const ROOT_ENTRIES = 2048;
/** A span ends before a value of this size, with which no reader would fetch the span. */
const UNHINTED_BYTES = 128 * KiB;
const USUAL_PAGE_BYTES = 32 * KiB;
const LARGEST_PAGE_BYTES = 128 * KiB;

/** Small pages make cold lookups cheap. They grow only so that a large archive needs no further level. */
export function pageBytesFor(entryBytes: number): number {
  return Math.min(Math.max(Math.ceil(entryBytes / ROOT_ENTRIES), USUAL_PAGE_BYTES), LARGEST_PAGE_BYTES);
}

export function compressPage(parts: Uint8Array[], compressor: Compressor): Uint8Array {
  return Buffer.concat(Array.from(compressor.stream(parts, totalLength(parts)), (piece) => piece.slice()));
}

/** Children that have counts make dense pages. */
export function branchPages(
  children: PageEntry[],
  pageBytes: number,
  compressor: Compressor,
): { key: string; frame: Uint8Array; count: number | undefined }[] {
  const pages: ReturnType<typeof branchPages> = [];
  const isDense = children[0].count !== undefined;
  let count = 0;
  const builder = new PageBuilder(
    'branch',
    pageBytes,
    isDense ? 'dense' : children[0].offset,
    (key, parts) => {
      const frame = compressPage(parts, compressor);
      pages.push({
        key: pages.length > 0 ? key : children[0].key,
        frame,
        count: isDense ? count : undefined,
      });
      count = 0;
    },
  );
  for (const child of children) {
    // A page that is full ends before its next entry is added.
    builder.add(child);
    count += child.count ?? 0;
  }
  builder.finish();
  return pages;
}

/** One branch over all the children, if that fits a reader's first read. */
export function rootPage(
  children: PageEntry[],
  compressor: Compressor,
  room = ROOT_BYTES,
): Uint8Array | undefined {
  const pages = branchPages(children, LARGEST_PAGE_BYTES, compressor);
  return pages.length === 1 && pages[0].frame.length <= room ? pages[0].frame : undefined;
}

/** Writes the tree of pages from sorted entries, leaves first, and then the footer. */
export class LookupSection {
  readonly #pages: AppendFile;
  readonly #compressor: Compressor;
  readonly #leaves: PageBuilder;
  /** One entry for each page of the highest level so far. */
  #level: PageEntry[] = [];
  /** For each leaf, the run of values that were first stored for its keys. */
  readonly #spans: Extent[] = [];
  #span: Extent;
  /** Where the values that are stored so far end. */
  #valuesEnd: number;
  #isSpanCut = false;
  #count = 0;

  constructor(scratch: AppendFile, keyCount: number, firstOffset: number, compressor: Compressor) {
    this.#pages = scratch;
    this.#compressor = compressor;
    this.#valuesEnd = firstOffset - LENGTH_PREFIX;
    this.#span = { offset: this.#valuesEnd, length: 0 };
    let entryBytes = 0;
    this.#leaves = new PageBuilder('leaf', USUAL_PAGE_BYTES, firstOffset, (key, parts) => {
      entryBytes += totalLength(parts);
      // The entries so far tell what all will take.
      this.#leaves.pageBytes = pageBytesFor((entryBytes * keyCount) / Math.max(this.#count, 1));
      this.#store(key, compressPage(parts, compressor));
      this.#spans.push(this.#span);
      [this.#span, this.#isSpanCut] = [{ offset: this.#valuesEnd, length: 0 }, false];
    });
  }

  /** The key lies in `bytes`. */
  add(
    bytes: Uint8Array,
    keyAt: number,
    keyLength: number,
    offset: number,
    length: number,
    checksum: number,
  ): void {
    this.#leaves.addBytes(bytes, keyAt, keyLength, offset, length, checksum);
    this.#count++;
    if (offset < this.#valuesEnd) return;
    this.#valuesEnd = offset + length;
    this.#isSpanCut ||= length >= UNHINTED_BYTES;
    if (!this.#isSpanCut) this.#span.length = this.#valuesEnd - this.#span.offset;
  }

  writeTo(
    file: AppendFile,
    facts: Omit<Footer, 'lookupOffset' | 'rootLength' | 'rootChecksum' | 'height'>,
    afterRoot: Uint8Array,
  ): void {
    const room = ROOT_BYTES - afterRoot.length;
    this.#leaves.finish();
    let height = 0;
    for (; this.#level.length > 1 || this.#level[0].length > room; height++) {
      const children = this.#level.splice(0);
      const root = rootPage(children, this.#compressor, room);
      const pages = root
        ? [{ key: '', frame: root }]
        : branchPages(children, this.#leaves.pageBytes, this.#compressor);
      const hints = height === 0 && pages.length === 1 ? encodeHints(this.#spans) : undefined;
      if (hints && hints.length + pages[0].frame.length <= room) this.#pages.append(hints);
      for (const { key, frame } of pages) this.#store(key, frame);
    }
    this.#pages.append(afterRoot);
    const rootLength = this.#level[0].length + afterRoot.length;
    const rootChecksum = checksum(this.#pages.read(this.#pages.size - rootLength, rootLength));
    const lookupOffset = file.size;
    file.append(encodeLookupHeader(this.#pages.size + FOOTER_BYTES));
    for (const chunk of this.#pages.chunks()) file.append(chunk);
    file.append(encodeFooter({ ...facts, lookupOffset, rootLength, rootChecksum, height }));
  }

  #store(key: string, frame: Uint8Array): void {
    const offset = LOOKUP_HEADER_BYTES + this.#pages.size;
    this.#level.push({ key, offset, length: frame.length, checksum: checksum(frame) });
    this.#pages.append(frame);
  }
}
