// Every block of an archive passes through here: its place is checked, it is fetched, checked, and decoded.

import type { Cache, KeepAlive } from '../cache.ts';
import { cacheKeys } from '../cache-keys.ts';
import { CorruptArchiveError, type Label, type LimitError, textOf } from '../errors.ts';
import { damaged, matches } from '../format/checksum.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import { decodeHints } from '../format/hints.ts';
import { type Extent, LENGTH_PREFIX } from '../format/layout.ts';
import { decodePage, type Entry, MAX_PAGE_BYTES, type Page } from '../format/page.ts';
import { checkStored } from '../json/parse.ts';
import { CHAR } from '../json/scanner.ts';
import { type EncodedKey, nameOfValue, printable } from '../key.ts';
import { tooLarge } from '../limits.ts';
import { changed } from '../sources/faults.ts';
import { fileIndexAt, slicesOf } from '../sources/head.ts';
import type { RangeRequest } from '../sources/source.ts';
import { addressedBytes, isSameTail, readRange } from '../sources/tail.ts';
import { decodeFrame, type Frame, firstFrame } from '../zstd/codec.ts';
import type { OpenContext, Snapshot } from './snapshot.ts';

/** All that a table needs from its runtime. */
export interface TableContext extends OpenContext {
  cache: Cache;
  keepAlive?: KeepAlive;
  /** Whether the whole archive is in memory. */
  isInMemory?: boolean;
}

/** Gives a page's stored bytes, or undefined to leave the read to `Blocks`. */
export type PageFetcher = (extent: Extent) => Promise<Uint8Array> | undefined;

export class Blocks {
  readonly snapshot: Snapshot;
  readonly context: TableContext;

  constructor(snapshot: Snapshot, context: TableContext) {
    this.snapshot = snapshot;
    this.context = context;
  }

  async read(offset: number, length: number, options?: RangeRequest): Promise<Uint8Array> {
    const { tail, built } = this.snapshot;
    const { source } = this.context;
    const bytes = await readRange(source, tail, offset, length, options);
    // With no validator from the host and no checksums in the file, only the tail can show a replacement.
    if (tail.tag === '' && built && tail.bytes.length < tail.size) {
      if (!isSameTail(tail, await source.tail(TAIL_BYTES))) throw changed(source.name);
    }
    return bytes;
  }

  /** The reads that a range takes: for a head, one for each file that it touches. */
  readsFor(offset: number, length: number): number {
    const { head } = this.snapshot.tail;
    if (this.context.isInMemory) return 0;
    return head ? 1 + fileIndexAt(head, offset + length - 1) - fileIndexAt(head, offset) : 1;
  }

  /** The page that an entry of a branch points at. */
  page(entry: Entry, fetcher?: PageFetcher): Page | Promise<Page> {
    const { built, layout, tail } = this.snapshot;
    if (!layout) return built?.leaves.get(entry.offset) as Page;
    return this.#cached(cacheKeys.page(this.snapshot.id, entry.offset), async () => {
      const extent = { ...entry, offset: layout.pagesOffset + entry.offset };
      if (extent.offset + extent.length > addressedBytes(tail) || extent.length > MAX_PAGE_BYTES)
        throw new CorruptArchiveError('a page points outside the lookup section');
      const stored = await this.#readCommon(extent, `the page at byte ${extent.offset}`, fetcher?.(extent));
      return decodePage(this.context.codec, stored);
    });
  }

  /**
   * If the key's leaf must be fetched, starts on the dictionary and the leaf's values too, so that they take
   * no round of their own. It never throws.
   */
  prefetchFor(key: EncodedKey): Promise<unknown> | undefined {
    const { root, layout, tail, id, valuesEnd } = this.snapshot;
    const hints = layout?.hints;
    const { source, cache } = this.context;
    if (!hints || !source.prefetch) return undefined;
    const position = Math.max(root.rank(`${key}\0`) - 1, 0);
    const [leaf] = root.slice(position, position + 1);
    if (!leaf || cache.get(cacheKeys.page(id, leaf.offset))) return undefined;
    const values = async (): Promise<void> => {
      const span = decodeHints(hints, position + 1)[position];
      if (span?.length && span.offset + span.length <= valuesEnd)
        await source.prefetch?.(span.offset, span.length, tail);
    };
    return Promise.allSettled([this.page(leaf), this.dictionary(), values()]);
  }

  /** The run of bytes around a page that one read can bring with it. */
  pagesAround({ offset, length }: Extent): { start: number; end: number } {
    const { layout, tail } = this.snapshot;
    const first = layout?.pagesOffset ?? offset;
    if (!tail.head) return { start: first, end: tail.size };
    const { starts } = tail.head;
    const [from, to] = [fileIndexAt(tail.head, offset), fileIndexAt(tail.head, offset + length - 1)];
    return { start: Math.max(first, starts[from]), end: starts[to + 1] };
  }

  dictionary(): Uint8Array | undefined | Promise<Uint8Array> {
    const { mode, dictionary, built } = this.snapshot;
    if (mode !== 'zstd_dict') return undefined;
    return (
      built?.dictionary ??
      this.#cached(cacheKeys.dictionary(this.snapshot.id), () =>
        this.#readCommon(dictionary, 'the dictionary'),
      )
    );
  }

  async metadata(): Promise<Uint8Array> {
    return this.#cached(cacheKeys.metadata(this.snapshot.id), async () => {
      const bytes = await this.#readCommon(this.snapshot.metadata, 'the metadata');
      if (checkStored(bytes, () => 'the metadata').peek() === CHAR.openBrace) return bytes;
      throw new CorruptArchiveError('the metadata is not a JSON object');
    });
  }

  /** The reason not to read a value, if it lies outside the values or is plainly too large. */
  refusal({ key, offset, length }: Entry): CorruptArchiveError | LimitError | undefined {
    const { valuesOffset, valuesEnd, mode } = this.snapshot;
    if (offset < valuesOffset + LENGTH_PREFIX || offset + length > valuesEnd || length === 0)
      return new CorruptArchiveError(`${nameOfValue(key)} lies outside the archive's values`);
    // zstd makes data that it can't compress slightly longer.
    const slack = mode === 'none' ? 0 : 64 + length / 128;
    const isTooLarge = length - slack > this.context.limits.valueBytes;
    return isTooLarge ? this.#tooLarge(nameOfValue(key), length) : undefined;
  }

  /** Checks a value's stored bytes, and gives them with the size of their JSON text. */
  frameOf(entry: Entry, stored: Uint8Array): Frame | Promise<Frame> {
    const what = (): string => nameOfValue(entry.key);
    if (matches(stored, entry.checksum)) return this.#frameIn(stored, what);
    return this.#reread(entry, what).then((bytes) => this.#frameIn(bytes, what));
  }

  #frameIn(stored: Uint8Array, what: Label): Frame {
    const frame =
      this.snapshot.mode === 'none' ? { bytes: stored, size: stored.length } : firstFrame(stored, what);
    if (frame.size > this.context.limits.valueBytes) throw this.#tooLarge(what, frame.size);
    return frame;
  }

  /** A value's JSON text, in memory of its own. */
  decode({ key }: Entry, frame: Frame, dictionary: Uint8Array | undefined): Uint8Array {
    const { bytes } = frame;
    if (this.snapshot.mode === 'none')
      return bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
    return decodeFrame(this.context.codec, frame, () => nameOfValue(key), dictionary);
  }

  #tooLarge(what: Label, bytes: number): LimitError {
    const { valueBytes } = this.context.limits;
    return tooLarge(textOf(what), bytes, valueBytes, 'make it smaller, or raise maxValueBytes');
  }

  /** Reads and checks a block that many keys need. */
  async #readCommon(extent: Extent, what: string, fetched?: Promise<Uint8Array>): Promise<Uint8Array> {
    const { offset, length, checksum } = extent;
    if (length > Math.max(this.context.limits.valueBytes, MAX_PAGE_BYTES)) throw this.#tooLarge(what, length);
    const options = { isCommon: true };
    const bytes = await (fetched ?? this.read(offset, length, options));
    return matches(bytes, checksum) ? bytes : this.#reread(extent, what, options);
  }

  /** Bytes that fail their check may have come from a cache, so storage gets the last word. */
  async #reread(
    { offset, length, checksum }: Extent,
    what: Label,
    options?: RangeRequest,
  ): Promise<Uint8Array> {
    const bytes = await this.context.source.reread?.(offset, length, this.snapshot.tail, options);
    if (bytes && matches(bytes, checksum)) return bytes;
    const { head } = this.snapshot.tail;
    const files = head && slicesOf(head, offset, length).map(({ pin }) => printable(pin.file?.path ?? ''));
    throw damaged(files ? `${textOf(what)}, in ${files.slice(0, 3).join(' or ')},` : textOf(what));
  }

  #cached<T extends { byteLength: number }>(key: string, load: () => Promise<T>): T | Promise<T> {
    const { cache, keepAlive } = this.context;
    const loadAndKeep = async (): Promise<T> => {
      const item = await load();
      cache.set(key, item, item.byteLength);
      return item;
    };
    return cache.get<T>(key) ?? cache.share(key, loadAndKeep, keepAlive);
  }
}
