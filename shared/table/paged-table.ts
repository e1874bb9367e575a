// From keys to values, in one version of an archive.

import { cacheKeys } from '../cache-keys.ts';
import { isTooLarge, LimitError } from '../errors.ts';
import { folderOf, type Manifest, mayBeStale, RESERVED } from '../format/manifest.ts';
import type { PageEntry } from '../format/payload.ts';
import {
  ALL_KEYS,
  answersFor,
  type EncodedKey,
  formatEncoded,
  identityOf,
  type KeyRange,
  keyAfter,
  rangeUnder,
} from '../key.ts';
import { KiB, type ReadLimits, tooLarge } from '../limits.ts';
import { inParallel, PARALLEL_CALLS } from '../parallel.ts';
import type { Source, Tail } from '../sources/source.ts';
import { Blocks, type TableContext } from './blocks.ts';
import { TreeCursor } from './cursor.ts';
import { type Hidden, NOTHING_HIDDEN } from './hidden.ts';
import { BlockFile } from './large-file.ts';
import { PiecesCursor, piecesOf } from './pieces-cursor.ts';
import { rangesOf, readExtents } from './ranges.ts';
import { entryAtRank, rankOf } from './ranks.ts';
import type { Snapshot } from './snapshot.ts';
import type {
  Absence,
  ArchiveInfo,
  Budget,
  LargeFile,
  Reserve,
  Table,
  Value,
  VersionCache,
} from './table.ts';

/** A value may take this share of the cache, so that a few large ones can't push out every page. */
const CACHE_SHARE = 1 / 64;
/** A value of up to this size is decoded in microseconds, so from an archive in memory it isn't worth keeping. */
const QUICK_BYTES = 16 * KiB;
/** Requests share the read of a value up to this size. For a larger one, each reserves its own memory. */
const MAX_SHARED_READ = 256 * KiB;

/** About what is fetched and decoded for one leaf. */
const LEAF_READ_BYTES = 256 * KiB;
/** Many records share a read, so more are sought at a time than reads may wait. */
const RECORDS_AT_ONCE = 24;

export class PagedTable implements Table {
  readonly source: Source;
  readonly tail: Tail;
  readonly info: ArchiveInfo;
  readonly blocks: Blocks;
  readonly #hidden: Hidden;

  constructor(snapshot: Snapshot, context: TableContext, hidden = snapshot.hidden) {
    this.#hidden = hidden;
    this.source = context.source;
    this.tail = snapshot.tail;
    this.info = snapshot.info;
    this.blocks = new Blocks(snapshot, context);
  }

  get id(): string {
    return this.blocks.snapshot.id;
  }

  get manifest(): Manifest | undefined {
    return this.blocks.snapshot.manifest;
  }

  get limits(): ReadLimits {
    return this.blocks.context.limits;
  }

  get cache(): VersionCache {
    const [{ blocks, id }, { cache }] = [this, this.blocks.context];
    cache.makeRoomForColumns();
    return {
      room: () => cache.room,
      get: (name) => cache.get(cacheKeys.derived(id, name)),
      set: (name, item) => cache.set(cacheKeys.derived(id, name), item, item.byteLength),
      load: (name, load, isMinor) => blocks.cached(cacheKeys.derived(id, name), load, isMinor),
    };
  }

  /** Operations on an archive in memory never overlap. */
  reserve(bytes: number): Promise<void> | undefined {
    const { isInMemory, reserve } = this.blocks.context;
    return isInMemory ? undefined : reserve?.(bytes);
  }

  unhidden(): PagedTable {
    return new PagedTable(this.blocks.snapshot, this.blocks.context, NOTHING_HIDDEN);
  }

  get readsAKey(): number {
    const { layout, height } = this.blocks.snapshot;
    return 1 + (layout ? height : 0);
  }

  get(key: EncodedKey, reserve?: Reserve): Value | Promise<Value | Absence> {
    const { cache, isInMemory } = this.blocks.context;
    const cacheKey = this.#cacheKeyOf(key);
    const keep = (value: Value | Absence): Value | Absence => {
      const held = typeof value === 'string' ? Infinity : value.bytes.buffer.byteLength;
      if (held <= cache.budget * CACHE_SHARE && (!isInMemory || held > QUICK_BYTES))
        cache.setMinor(cacheKey, value as Value, held);
      return value;
    };
    return cache.get<Value>(cacheKey) ?? this.read(key, reserve).then(keep);
  }

  /** Cold, this reads the page, and then the value with the dictionary. With hints and pieces, all come at once. */
  async read(key: EncodedKey, reserve = this.blocks.context.reserve): Promise<Value | Absence> {
    const { blocks } = this;
    const { cache, keepAlive, isInMemory } = blocks.context;
    const prefetched = blocks.prefetchFor(key);
    const entry = await this.#locate(key);
    if (prefetched && !keepAlive) await prefetched;
    if (typeof entry === 'string') return entry;
    const refusal = blocks.refusal(entry);
    if (refusal) throw refusal;

    if (entry.inline) return { bytes: new Uint8Array(entry.inline) };

    await reserve?.(entry.length);
    const read = (): Promise<Uint8Array> => blocks.read(entry.offset, entry.length);
    const [stored, dictionary] = await Promise.all([
      isInMemory || entry.length > MAX_SHARED_READ
        ? read()
        : cache.share(this.#cacheKeyOf(key), read, keepAlive),
      blocks.dictionaryFor([entry]),
    ]);
    const frame = await blocks.frameOf(entry, stored);
    await reserve?.(frame.size);
    return { bytes: blocks.decode(entry, frame, dictionary) };
  }

  async getMany(keys: readonly EncodedKey[]): Promise<(Uint8Array | undefined)[]> {
    const found = await inParallel(keys, (key) => this.#locate(key));
    const values = await this.#valuesOf(found.filter((entry) => typeof entry !== 'string'));
    let next = 0;
    return found.map((entry) => (typeof entry === 'string' ? undefined : values[next++]));
  }

  async recordsAt(ranks: readonly number[]): Promise<{ key: EncodedKey; json: Uint8Array }[]> {
    const { blocks } = this;
    const indexes = (this.manifest?.derived ?? []).filter((one) => folderOf(one) < RESERVED);
    // The entries of the indexes lie among the records.
    const places = await Promise.all(indexes.map((one) => this.rank(folderOf(one))));
    await this.reserve(Math.min(ranks.length, PARALLEL_CALLS) * LEAF_READ_BYTES);
    // Those that are asked for together lie far apart, so that one round reaches every file that has any.
    const sorted = [...ranks.keys()].sort((a, b) => ranks[a] - ranks[b]);
    const stride = Math.ceil(sorted.length / RECORDS_AT_ONCE);
    const order = Array.from({ length: stride }, (_, turn) =>
      sorted.filter((_, i) => i % stride === turn),
    ).flat();
    const entries: PageEntry[] = new Array(ranks.length);
    await inParallel(
      order,
      async (at) => {
        const passed = indexes.reduce((sum, { keys }, i) => sum + (places[i] <= ranks[at] ? keys : 0), 0);
        entries[at] = await entryAtRank(blocks, ranks[at] + passed);
      },
      RECORDS_AT_ONCE,
    );
    const values = await this.#valuesOf(entries);
    return entries.map(({ key }, i) => ({ key: identityOf(key), json: values[i] }));
  }

  async getSome(keys: readonly EncodedKey[], budget: Budget): Promise<(Uint8Array | LimitError)[]> {
    let entries = (await inParallel(keys, (key) => this.#locate(key))) as PageEntry[];
    const reads = (): number =>
      rangesOf(this.blocks, entries).reduce(
        (sum, { start, end }) => sum + this.blocks.readsFor(start, end - start),
        0,
      );
    while (entries.length > 1 && reads() > budget.reads) entries = entries.slice(0, entries.length >> 1);
    return (await this.#readValues(entries, budget.bytes)).values;
  }

  async largeFile(key: EncodedKey): Promise<LargeFile | undefined> {
    const entry = this.blocks.isDense ? await this.#locate(key) : 'absent';
    if (typeof entry === 'string' || !entry.file) return undefined;
    return new BlockFile(this.blocks, entry, this.blocks.fileTableOf(entry));
  }

  cursor(range: KeyRange = ALL_KEYS): TreeCursor | PiecesCursor {
    const { end, indexes } = this.#hidden;
    const shown = range.end > end ? { start: range.start, end } : range;
    if (indexes.length === 0) return new TreeCursor(this.blocks, shown);
    const own = indexes.find((folder) => range.start >= folder && range.end <= keyAfter(folder));
    if (own && !this.manifest) throw mayBeStale(`the index ${formatEncoded(own)}`);
    const cursors = piecesOf(shown, own ? [] : indexes).map((piece) => new TreeCursor(this.blocks, piece));
    return cursors.length === 1 ? cursors[0] : new PiecesCursor(cursors);
  }

  async rank(probe: string): Promise<number> {
    const indexes = this.manifest?.derived.filter((one) => folderOf(one) < probe) ?? [];
    const around = indexes.map(folderOf).find((folder) => probe < keyAfter(folder));
    if (around || probe > this.#hidden.end) return this.rank(around ?? this.#hidden.end);
    return indexes.reduce((rank, { keys }) => rank - keys, await rankOf(this.blocks, probe));
  }

  metadata(): Promise<Uint8Array> {
    return this.blocks.metadata();
  }

  dictionary(): Uint8Array | undefined | Promise<Uint8Array> {
    return this.blocks.dictionary();
  }

  async #valuesOf(entries: PageEntry[]): Promise<Uint8Array[]> {
    const { values, needed } = await this.#readValues(entries, Infinity);
    for (const value of values) if (value instanceof LimitError) throw value;
    if (values.length === entries.length) return values as Uint8Array[];
    throw tooLarge('the batch, so far,', needed, this.limits.valueBytes, 'ask for fewer keys at once');
  }

  #cacheKeyOf(key: EncodedKey): string {
    return cacheKeys.value(this.id, this.blocks.context.limits.valueBytes, key);
  }

  async #locate(key: EncodedKey): Promise<PageEntry | Absence> {
    const cursor = this.cursor(rangeUnder(key));
    if (!(await cursor.seek())) return 'absent';
    return answersFor(cursor.key, key) ? cursor.entry : 'folder';
  }

  /**
   * Decodes the first entries, as many as fit both `most` bytes and the value limit, and always one.
   * `needed` is the size at which it stopped.
   */
  async #readValues(
    entries: PageEntry[],
    most: number,
  ): Promise<{ values: (Uint8Array | LimitError)[]; needed: number }> {
    const { blocks } = this;
    const limit = Math.min(blocks.context.limits.valueBytes, most);
    const planned: (PageEntry | LimitError)[] = [];
    let storedBytes = 0;
    for (const entry of entries) {
      const refusal = blocks.refusal(entry);
      if (refusal && !(refusal instanceof LimitError)) throw refusal;
      storedBytes += refusal ? 0 : entry.length;
      if (storedBytes > limit && planned.length > 0) break;
      planned.push(refusal ?? entry);
    }
    const wanted = planned.filter((item): item is PageEntry => !(item instanceof LimitError));
    await blocks.context.reserve?.(
      rangesOf(blocks, wanted).reduce((sum, { start, end }) => sum + end - start, 0),
    );
    const [stored, dictionary] = await Promise.all([
      readExtents(blocks, wanted),
      blocks.dictionaryFor(wanted),
    ]);

    const values: (Uint8Array | LimitError)[] = [];
    let [needed, next] = [0, 0];
    for (const item of planned) {
      try {
        if (item instanceof LimitError) throw item;
        const frame = await blocks.frameOf(item, stored[next++]);
        needed += frame.size;
        if (needed > limit && values.length > 0) break;
        // The values are then copied into one answer.
        await blocks.context.reserve?.(2 * frame.size);
        values.push(blocks.decode(item, frame, dictionary));
      } catch (error) {
        if (!isTooLarge(error)) throw error;
        values.push(error);
      }
    }
    return { values, needed: Math.max(needed, storedBytes) };
  }
}
