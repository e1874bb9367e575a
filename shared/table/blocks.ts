// Every block of an archive passes through here: its place is checked, it is fetched, checked, and decoded.

import type { Cache, KeepAlive } from '../cache.ts';
import { cacheKeys } from '../cache-keys.ts';
import { CorruptArchiveError, type Label, type LimitError, textOf } from '../errors.ts';
import { damaged, matches } from '../format/checksum.ts';
import { decodeFileBlock, decodeFileTable, FILE_BLOCK_BYTES, type FileTable } from '../format/file-table.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import { decodeHints } from '../format/hints.ts';
import { type Extent, LENGTH_PREFIX } from '../format/layout.ts';
import { decodePage, MAX_PAGE_BYTES, type Page } from '../format/page.ts';
import type { PageEntry } from '../format/payload.ts';
import { jsonOfFile } from '../json/file-json.ts';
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
import type { Sized } from './table.ts';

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
  readonly isDense: boolean;

  constructor(snapshot: Snapshot, context: TableContext) {
    this.snapshot = snapshot;
    this.context = context;
    this.isDense = snapshot.info.dense;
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
  page(entry: PageEntry, fetcher?: PageFetcher): Page | Promise<Page> {
    const { built, layout, tail } = this.snapshot;
    if (!layout) return built?.leaves.get(entry.offset) as Page;
    const load = async (): Promise<Page> => {
      const extent = { ...entry, offset: layout.pagesOffset + entry.offset };
      if (
        extent.offset + extent.length > addressedBytes(tail) ||
        extent.length > MAX_PAGE_BYTES ||
        entry.inline
      )
        throw new CorruptArchiveError('a page points outside the lookup section');
      const what = `the page at byte ${extent.offset}`;
      const stored = await this.readChecked(extent, what, { isCommon: !this.isDense }, fetcher?.(extent));
      return decodePage(this.context.codec, stored, this.isDense);
    };
    // Dense pages are many, and each is needed by few keys.
    return this.cached(cacheKeys.page(this.snapshot.id, entry.offset), load, this.isDense);
  }

  /**
   * If the key's leaf must be fetched, starts on the dictionary and the leaf's values too, so that they take
   * no round of their own. In a dense archive, it starts on the leaves of the key's branch. It never throws.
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
      if (span?.length && span.offset + span.length <= (this.isDense ? addressedBytes(tail) : valuesEnd))
        await source.prefetch?.(span.offset, span.length, tail);
    };
    return Promise.allSettled([this.page(leaf), this.isDense || this.dictionary(), values()]);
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
      this.cached(cacheKeys.dictionary(this.snapshot.id), () =>
        this.#readCommon(dictionary, 'the dictionary'),
      )
    );
  }

  /** The dictionary, if any of these values needs it. */
  dictionaryFor(entries: readonly PageEntry[]): Uint8Array | undefined | Promise<Uint8Array> {
    return entries.some(({ inline, file }) => !inline && !file) ? this.dictionary() : undefined;
  }

  async metadata(): Promise<Uint8Array> {
    return this.cached(cacheKeys.metadata(this.snapshot.id), async () => {
      const bytes = await this.#readCommon(this.snapshot.metadata, 'the metadata');
      if (checkStored(bytes, () => 'the metadata').peek() === CHAR.openBrace) return bytes;
      throw new CorruptArchiveError('the metadata is not a JSON object');
    });
  }

  /** The reason not to read a value, if it lies outside the values or is plainly too large. */
  refusal(entry: PageEntry): CorruptArchiveError | LimitError | undefined {
    const { key, length, inline, file } = entry;
    const outside = inline ? undefined : this.#outside(entry);
    if (outside) return outside;
    // zstd makes data that it can't compress slightly longer.
    const slack = this.snapshot.mode === 'none' || inline || file ? 0 : 64 + length / 128;
    const size = file ? this.fileTableOf(entry).jsonBytes : length;
    return size - slack > this.context.limits.valueBytes ? this.#tooLarge(nameOfValue(key), size) : undefined;
  }

  /** For an entry that has `file`. */
  fileTableOf(entry: PageEntry): FileTable {
    const outside = this.#outside(entry);
    if (outside) throw outside;
    return decodeFileTable(entry.file as Uint8Array, entry.length, () => nameOfValue(entry.key));
  }

  #outside({ key, offset, length }: PageEntry): CorruptArchiveError | undefined {
    const { valuesOffset, valuesEnd } = this.snapshot;
    if (offset >= valuesOffset + LENGTH_PREFIX && offset + length <= valuesEnd && length > 0)
      return undefined;
    return new CorruptArchiveError(`${nameOfValue(key)} lies outside the archive's values`);
  }

  /** Checks a value's stored bytes, and gives them with the size of their JSON text. */
  frameOf(entry: PageEntry, stored: Uint8Array): Frame | Promise<Frame> {
    const what = (): string => nameOfValue(entry.key);
    if (matches(stored, entry.checksum)) return this.#frameIn(entry, stored, what);
    return this.#reread(entry, what).then((bytes) => this.#frameIn(entry, bytes, what));
  }

  #frameIn(entry: PageEntry, stored: Uint8Array, what: Label): Frame {
    if (entry.file) return { bytes: stored, size: this.fileTableOf(entry).jsonBytes };
    const frame =
      this.snapshot.mode === 'none' || entry.inline
        ? { bytes: stored, size: stored.length }
        : firstFrame(stored, what);
    if (frame.size > this.context.limits.valueBytes) throw this.#tooLarge(what, frame.size);
    return frame;
  }

  /** A value's JSON text, in memory of its own. */
  decode(entry: PageEntry, frame: Frame, dictionary: Uint8Array | undefined): Uint8Array {
    const [{ key }, { bytes }] = [entry, frame];
    // A page from Node's zstd is a Buffer, whose `slice` doesn't copy.
    if (entry.inline) return new Uint8Array(bytes);
    if (entry.file) return this.#jsonOfFile(entry, bytes);
    if (this.snapshot.mode === 'none')
      return bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
    return decodeFrame(this.context.codec, frame, () => nameOfValue(key), dictionary);
  }

  #jsonOfFile(entry: PageEntry, stored: Uint8Array): Uint8Array {
    const [table, what] = [this.fileTableOf(entry), nameOfValue(entry.key)];
    const bytes = new Uint8Array(table.size);
    for (const [i, { offset, length, checksum }] of table.blocks.entries()) {
      const block = stored.subarray(offset, offset + length);
      if (!matches(block, checksum)) throw damaged(what);
      bytes.set(decodeFileBlock(this.context.codec, table, i, block, what), i * FILE_BLOCK_BYTES);
    }
    const json = jsonOfFile({ type: table.type, bytes }, table.isText, table.jsonBytes);
    if (json) return json;
    throw new CorruptArchiveError(`${what} doesn't have the length that its table gives`);
  }

  #tooLarge(what: Label, bytes: number): LimitError {
    const { valueBytes } = this.context.limits;
    return tooLarge(textOf(what), bytes, valueBytes, 'make it smaller, or raise maxValueBytes');
  }

  /** Reads and checks a block that many keys need. */
  async #readCommon(extent: Extent, what: string): Promise<Uint8Array> {
    if (extent.length > Math.max(this.context.limits.valueBytes, MAX_PAGE_BYTES))
      throw this.#tooLarge(what, extent.length);
    return this.readChecked(extent, what, { isCommon: true });
  }

  /** `fetched` gives the bytes, if they are on their way already. */
  async readChecked(
    extent: Extent,
    what: Label,
    options: RangeRequest,
    fetched?: Promise<Uint8Array>,
  ): Promise<Uint8Array> {
    const bytes = await (fetched ?? this.read(extent.offset, extent.length, options));
    return matches(bytes, extent.checksum) ? bytes : this.#reread(extent, what, options);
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

  cached<T extends Sized>(key: string, load: () => Promise<T>, isMinor = false): T | Promise<T> {
    const { cache, keepAlive, isInMemory } = this.context;
    const loadAndKeep = async (): Promise<T> => {
      const item = await load();
      cache[isMinor ? 'setMinor' : 'set'](key, item, item.byteLength);
      return item;
    };
    return (
      cache.get<T>(key) ??
      (isInMemory ? cache.shareAtOnce(key, loadAndKeep) : cache.share(key, loadAndKeep, keepAlive))
    );
  }
}
