// Reads a dense archive's large file block by block, so that memory doesn't grow with the file.
import { cacheKeys } from '../cache-keys.ts';
import { matches } from '../format/checksum.ts';
import { decodeFileBlock, FILE_BLOCK_BYTES, type FileTable } from '../format/file-table.ts';
import type { Entry } from '../format/page.ts';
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
  readonly #entry: Entry;
  readonly #table: FileTable;
  /** What `prepare` has fetched, by position, until it has been given out. */
  readonly #ready = new Map<number, Uint8Array>();

  constructor(blocks: Blocks, entry: Entry, table: FileTable) {
    this.type = table.type;
    this.size = table.size;
    this.digest = Array.from(table.digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
    this.#blocks = blocks;
    // Without the views, which would keep the leaf in memory.
    this.#entry = { ...entry, file: undefined };
    this.#table = { ...table, digest: new Uint8Array() };
  }

  async prepare(start: number, end: number): Promise<void> {
    for await (const [position, block] of this.#blocksIn(start, Math.min(end, start + FILE_BLOCK_BYTES)))
      this.#ready.set(position, block);
  }

  async *read(start: number, end: number): AsyncGenerator<Uint8Array> {
    for await (const [position, block] of this.#blocksIn(start, end)) {
      const at = position * FILE_BLOCK_BYTES;
      yield block.subarray(Math.max(start - at, 0), end - at);
    }
  }

  async *#blocksIn(start: number, end: number): AsyncGenerator<[position: number, Uint8Array]> {
    if (start >= end) return;
    const [{ snapshot, context }, table, { key, offset: base }] = [this.#blocks, this.#table, this.#entry];
    const { cache, codec, source } = context;
    const last = Math.ceil(end / FILE_BLOCK_BYTES) - 1;
    const run = new RunReader(
      source,
      snapshot.tail,
      base + table.blocks[last].offset + table.blocks[last].length,
    );
    const what = (): string => nameOfValue(key);
    try {
      for (let position = Math.floor(start / FILE_BLOCK_BYTES); position <= last; position++) {
        const extent = { ...table.blocks[position], offset: base + table.blocks[position].offset };
        const cacheKey = cacheKeys.fileBlock(snapshot.id, extent.offset);
        let block = this.#ready.get(position) ?? (run.isOpen ? undefined : cache.get<Uint8Array>(cacheKey));
        this.#ready.delete(position);
        if (!block) {
          const streamed = await run.take(extent.offset, extent.length, (bytes) =>
            matches(bytes, extent.checksum),
          );
          const stored = streamed ?? (await this.#blocks.readChecked(extent, what, { isExact: true }));
          block = decodeFileBlock(codec, table, position, stored, what);
          if (table.size <= cache.budget * CACHE_SHARE) cache.setMinor(cacheKey, block, FILE_BLOCK_BYTES);
        }
        yield [position, block];
      }
    } finally {
      run.close();
    }
  }
}
