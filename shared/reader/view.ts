import { CorruptArchiveError, type LimitError } from '../errors.ts';
import { damaged, matches } from '../format/checksum.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import { type Extent, LENGTH_PREFIX } from '../format/layout.ts';
import { type Entry, MAX_PAGE_BYTES, type Page } from '../format/page.ts';
import { checkStored } from '../json/parse.ts';
import { CHAR } from '../json/scanner.ts';
import { formatEncoded } from '../key.ts';
import { tooLarge } from '../limits.ts';
import { changed } from '../sources/source.ts';
import { decodeFrame, type Frame, firstFrame } from '../zstd/codec.ts';
import type { ReaderContext } from './context.ts';
import { decodePage, isSameVersion, readRange, type Snapshot } from './snapshot.ts';

/** Fetches a page's stored bytes in place of a read of its own. */
export type PageFetcher = (extent: Extent) => Promise<Uint8Array>;

/** Reads the blocks of one version of an archive: each is bounded, fetched, checked, then decoded. */
export class View {
  readonly snapshot: Snapshot;
  readonly context: ReaderContext;
  /** Called when a page has to be fetched, so that other reads can share its round. */
  onPageMiss: (() => void) | undefined;

  constructor(snapshot: Snapshot, context: ReaderContext) {
    this.snapshot = snapshot;
    this.context = context;
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const { snapshot, context } = this;
    const bytes = await readRange(context.source, snapshot.tail, offset, length);
    // With no validator from the host and no checksums in the file, only the tail can show a replacement.
    if (snapshot.tail.tag === '' && !snapshot.footer && snapshot.tail.bytes.length < snapshot.tail.size) {
      if (!isSameVersion(snapshot, await context.source.tail(TAIL_BYTES))) throw changed(context.source.name);
    }
    return bytes;
  }

  /** The page that an entry of a branch points at. */
  page(entry: Entry, fetcher?: PageFetcher): Page | Promise<Page> {
    const { built, footer, tail } = this.snapshot;
    if (!footer) return built?.leaves[entry.offset - 1] as Page;
    const page = this.#cached(`p${entry.offset}`, async () => {
      const extent = { ...entry, offset: footer.lookupOffset + entry.offset };
      if (extent.offset + extent.length > tail.size || extent.length > MAX_PAGE_BYTES) {
        throw new CorruptArchiveError('a page points outside the lookup section');
      }
      return decodePage(
        this.context.codec,
        await this.#checked(extent, `the page at byte ${extent.offset}`, fetcher),
      );
    });
    if (page instanceof Promise) this.onPageMiss?.();
    return page;
  }

  dictionary(): Uint8Array | undefined | Promise<Uint8Array> {
    const { mode, dictionary, built } = this.snapshot;
    if (mode !== 'zstd_dict') return undefined;
    return built?.dictionary ?? this.#cached('d', () => this.#checked(dictionary, 'the dictionary'));
  }

  /** The metadata's JSON text. */
  async metadata(): Promise<Uint8Array> {
    return this.#cached('m', async () => {
      const bytes = await this.#checked(this.snapshot.metadata, 'the metadata');
      if (checkStored(bytes, () => 'the metadata').peek() === CHAR.openBrace) return bytes;
      throw new CorruptArchiveError('the metadata is not a JSON object');
    });
  }

  /** Refuses, before anything is read, a value that lies outside the values or is plainly too large. */
  admit(entry: Entry): void {
    const { valuesOffset, indexOffset, mode } = this.snapshot;
    if (
      entry.offset < valuesOffset + LENGTH_PREFIX ||
      entry.offset + entry.length > indexOffset ||
      entry.length === 0
    ) {
      throw new CorruptArchiveError(`${nameOf(entry)} lies outside the archive's values`);
    }
    // zstd makes data that it can't compress slightly longer.
    const slack = mode === 'none' ? 0 : 64 + entry.length / 128;
    if (entry.length - slack > this.context.limits.valueBytes)
      throw this.#tooLarge(nameOf(entry), entry.length);
  }

  /** Checks a value's stored bytes, and gives them with the size of their JSON text. */
  check(entry: Entry, stored: Uint8Array): Frame {
    return this.#withName(entry, (what) => {
      if (!matches(stored, entry.checksum)) throw damaged(what);
      const frame =
        this.snapshot.mode === 'none' ? { bytes: stored, size: stored.length } : firstFrame(stored, what);
      if (frame.size > this.context.limits.valueBytes) throw this.#tooLarge(what, frame.size);
      return frame;
    });
  }

  /** The JSON text of what `check` gave, in memory of its own. */
  expand(entry: Entry, frame: Frame, dictionary: Uint8Array | undefined): Uint8Array {
    const { bytes } = frame;
    if (this.snapshot.mode === 'none')
      return bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
    return this.#withName(entry, (what) => decodeFrame(this.context.codec, frame, what, dictionary));
  }

  decode(entry: Entry, stored: Uint8Array, dictionary: Uint8Array | undefined): Uint8Array {
    return this.expand(entry, this.check(entry, stored), dictionary);
  }

  /** Formatting a key costs as much as decoding a small value, so it is done only for an error. */
  #withName<T>(entry: Entry, work: (what: string) => T): T {
    try {
      return work('the value');
    } catch (error) {
      if (error instanceof Error) error.message = error.message.replace('the value', () => nameOf(entry));
      throw error;
    }
  }

  #tooLarge(what: string, bytes: number): LimitError {
    return tooLarge(what, bytes, this.context.limits.valueBytes, 'make it smaller, or raise maxValueBytes');
  }

  /** Only bytes that pass their checksum go onto the shelf or come off it. */
  async #checked(extent: Extent, what: string, fetcher?: PageFetcher): Promise<Uint8Array> {
    const { offset, length, checksum } = extent;
    if (length > Math.max(this.context.limits.valueBytes, MAX_PAGE_BYTES)) throw this.#tooLarge(what, length);
    const { tail } = this.snapshot;
    const inTail = offset >= tail.size - tail.bytes.length;
    const shelf = checksum === undefined || inTail || fetcher ? undefined : this.context.shelf;
    const shelfKey = `${tail.tag}/${tail.size}/${offset}/${length}`;
    const shelved = await shelf?.get(shelfKey);
    if (shelved?.length === length && matches(shelved, checksum)) return shelved;

    const bytes = await (fetcher ? fetcher(extent) : this.read(offset, length));
    if (!matches(bytes, checksum)) throw damaged(what);
    await shelf?.put(shelfKey, bytes);
    return bytes;
  }

  #cached<T extends { byteLength: number }>(name: string, load: () => Promise<T>): T | Promise<T> {
    const { cache, keepAlive } = this.context;
    const key = this.snapshot.id + name;
    const loadAndKeep = async (): Promise<T> => {
      const item = await load();
      cache.set(key, item, item.byteLength);
      return item;
    };
    return cache.get<T>(key) ?? cache.share(key, loadAndKeep, keepAlive);
  }
}

export function nameOf(entry: Pick<Entry, 'key'>): string {
  return `the value of ${formatEncoded(entry.key)}`;
}
