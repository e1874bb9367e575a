// Reads a dense archive's large file block by block, so that memory doesn't grow with the file.

import { cacheKeys } from '../cache-keys.ts';
import { matches } from '../format/checksum.ts';
import { decodeFileBlock, FILE_BLOCK_BYTES, type FileTable } from '../format/file-table.ts';
import type { PageEntry } from '../format/payload.ts';
import { nameOfValue } from '../key.ts';
import { RunReader } from '../sources/run-reader.ts';
import type { Blocks } from './blocks.ts';
import type { LargeFile } from './table.ts';

/** The blocks of a file that takes up to this share of the cache are kept, since a picture is asked for again and again. */
const CACHE_SHARE = 1 / 5;

export class BlockFile implements LargeFile {
  readonly type: string;
  readonly size: number;
  readonly digest: string;
  readonly #blocks: Blocks;
  readonly #entry: PageEntry;
  readonly #table: FileTable;
  readonly #isCached: boolean;
  /** What `prepare` has fetched, by position, until it has been given out. */
  readonly #ready = new Map<number, Uint8Array>();

  constructor(blocks: Blocks, entry: PageEntry, table: FileTable) {
    this.type = table.type;
    this.size = table.size;
    this.digest = Array.from(table.digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
    this.#blocks = blocks;
    this.#isCached = table.size <= blocks.context.cache.budget * CACHE_SHARE;
    // Without the views, which would keep the leaf in memory.
    this.#entry = { ...entry, file: undefined };
    this.#table = { ...table, digest: new Uint8Array() };
  }

  async prepare(start: number, end: number): Promise<void> {
    // A short range that lies across two blocks comes in one call.
    const until = end - start <= FILE_BLOCK_BYTES ? end : start + 1;
    for await (const [position, block] of this.#blocksIn(start, until, { reusesMemory: false }))
      this.#ready.set(position, block);
  }

  async *read(start: number, end: number): AsyncGenerator<Uint8Array> {
    for await (const [position, block] of this.#blocksIn(start, end, { reusesMemory: !this.#isCached })) {
      const at = position * FILE_BLOCK_BYTES;
      yield block.subarray(Math.max(start - at, 0), end - at);
    }
  }

  async *#blocksIn(
    start: number,
    end: number,
    options: { reusesMemory: boolean },
  ): AsyncGenerator<[position: number, Uint8Array]> {
    if (start >= end) return;
    const [{ snapshot, context }, table, { key, offset: base }] = [this.#blocks, this.#table, this.#entry];
    const { codec, source } = context;
    const last = Math.ceil(end / FILE_BLOCK_BYTES) - 1;
    const run = new RunReader(
      source,
      snapshot.tail,
      base + table.blocks[last].offset + table.blocks[last].length,
      options,
    );
    const what = (): string => nameOfValue(key);
    const load = async (position: number): Promise<Uint8Array> => {
      const extent = { ...table.blocks[position], offset: base + table.blocks[position].offset };
      const streamed = await run.take(extent.offset, extent.length, (bytes) =>
        matches(bytes, extent.checksum),
      );
      const stored = streamed ?? (await this.#blocks.readChecked(extent, what, { isExact: true }));
      return decodeFileBlock(codec, table, position, stored, what);
    };
    try {
      for (let position = Math.floor(start / FILE_BLOCK_BYTES); position <= last; position++) {
        const block = this.#ready.get(position) ?? (await this.#shared(position, load));
        this.#ready.delete(position);
        yield [position, block];
      }
    } finally {
      run.close();
    }
  }

  /** Those who read a file at one time decode each block once, and hold one copy of it. */
  async #shared(position: number, load: (position: number) => Promise<Uint8Array>): Promise<Uint8Array> {
    const { cache, keepAlive } = this.#blocks.context;
    if (!this.#isCached) return load(position);
    const offset = this.#entry.offset + this.#table.blocks[position].offset;
    const key = cacheKeys.fileBlock(this.#blocks.snapshot.id, offset);
    const loadAndKeep = async (): Promise<Uint8Array> => {
      const block = await load(position);
      cache.setMinor(key, block, FILE_BLOCK_BYTES);
      return block;
    };
    return cache.get<Uint8Array>(key) ?? cache.share(key, loadAndKeep, keepAlive);
  }
}
