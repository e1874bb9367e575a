// A table over tables. It opens a shard when a key first leads there, and keeps that in the cache as it keeps a page.

import { cacheKeys } from '../cache-keys.ts';
import { CorruptArchiveError, type LimitError } from '../errors.ts';
import { filesOfShards, type Links, type Shard } from '../format/links.ts';
import { MANIFEST_VERSION, type Manifest } from '../format/manifest.ts';
import { checkStored } from '../json/parse.ts';
import { CHAR } from '../json/scanner.ts';
import { ALL_KEYS, type EncodedKey, type KeyRange } from '../key.ts';
import { tooLarge } from '../limits.ts';
import { inParallel } from '../parallel.ts';
import { shardSource } from '../sources/shard.ts';
import type { Source, Tail } from '../sources/source.ts';
import type { TableContext } from './blocks.ts';
import { LinkedCursor, positionAt } from './linked-cursor.ts';
import { PagedTable } from './paged-table.ts';
import { type Opened, openedFrom, openSnapshot, type Snapshot } from './snapshot.ts';
import type {
  Absence,
  ArchiveInfo,
  Budget,
  Cursor,
  LargeFile,
  Reserve,
  ShardedTable,
  Table,
  Value,
} from './table.ts';

/** A shard's tail, its dictionary, a branch, a leaf and the value. */
const READS_A_KEY = 5;
/** What one shard's row in the head takes on the heap, beside its keys. */
const SHARD_OVERHEAD = 400;

export interface LinkedContext extends TableContext {
  /** Names the archive in the cache. */
  id: string;
  /** The bytes of all the shards. */
  archiveBytes?: number;
}

export function openLinked(tail: Tail, { shards, metadata }: Links, checkedAt: number): Opened {
  const sum = (of: (shard: Shard) => number): number => shards.reduce((total, shard) => total + of(shard), 0);
  const [dictionary, values, index, pages, dead] = [0, 1, 2, 3, 4].map((i) =>
    sum(({ sections }) => sections[i]),
  );
  const files = filesOfShards(shards);
  const size = files.reduce((total, { length }) => total + length, tail.size);
  const own = Math.max(size - dictionary - values - index - pages - dead - (tail.size - metadata.length), 0);
  const info = {
    mode: shards[0].mode,
    keyCount: sum(({ keyCount }) => keyCount),
    size,
    paged: true,
    dense: shards[0].isDense,
    jsonBytes: sum(({ jsonBytes }) => jsonBytes),
    sections: { metadata: own, dictionary, values, index, pages: pages + tail.size - metadata.length, dead },
    files: files.length,
    shards: shards.length,
  };
  return openedFrom(
    tail,
    info,
    sum(({ first, last }) => SHARD_OVERHEAD + first.length + last.length),
    checkedAt,
  );
}

export class LinkedTable implements ShardedTable {
  readonly source: Source;
  readonly tail: Tail;
  readonly info: ArchiveInfo;
  readonly id: string;
  readonly links: Links;
  readonly readsAKey = READS_A_KEY;
  readonly manifest: Manifest | undefined;
  readonly #context: LinkedContext;

  constructor({ tail, info, id }: Opened, context: LinkedContext) {
    this.source = context.source;
    this.tail = tail;
    this.info = info;
    this.id = id;
    this.links = tail.links as Links;
    const { recipe } = this.links;
    this.manifest = recipe && {
      version: MANIFEST_VERSION,
      keys: 0,
      jsonBytes: 0,
      recipe,
      derived: [],
      layers: [],
      gone: 0,
    };
    this.#context = { ...context, archiveBytes: info.size };
  }

  get(key: EncodedKey, reserve?: Reserve): Value | Promise<Value | Absence> {
    const shard = this.#shardFor(key);
    const table = shard && this.open(shard);
    return table instanceof Promise
      ? table.then((opened) => opened.get(key, reserve))
      : (table?.get(key, reserve) ?? Promise.resolve('absent'));
  }

  async read(key: EncodedKey, reserve?: Reserve): Promise<Value | Absence> {
    const shard = this.#shardFor(key);
    return shard ? (await this.open(shard)).read(key, reserve) : 'absent';
  }

  async getMany(keys: readonly EncodedKey[]): Promise<(Uint8Array | undefined)[]> {
    const groups = new Map<Shard, number[]>();
    for (const [i, key] of keys.entries()) {
      const shard = this.#shardFor(key);
      if (shard) groups.get(shard)?.push(i) ?? groups.set(shard, [i]);
    }
    const values: (Uint8Array | undefined)[] = keys.map(() => undefined);
    const limit = this.#context.limits.valueBytes;
    let bytes = 0;
    await inParallel([...groups], async ([shard, positions]) => {
      const found = await (await this.open(shard)).getMany(positions.map((i) => keys[i]));
      for (const [n, i] of positions.entries()) values[i] = found[n];
      bytes += found.reduce((sum, json) => sum + (json?.length ?? 0), 0);
      if (bytes > limit) throw tooLarge('the batch, so far,', bytes, limit, 'ask for fewer keys at once');
    });
    return values;
  }

  /** The budget is for one shard, so this ends at the first key of another. */
  async getSome(keys: readonly EncodedKey[], budget: Budget): Promise<(Uint8Array | LimitError)[]> {
    const shard = keys.length > 0 ? this.#shardFor(keys[0]) : undefined;
    const end = keys.findIndex((key) => this.#shardFor(key) !== shard);
    return shard ? (await this.open(shard)).getSome(end < 0 ? keys : keys.slice(0, end), budget) : [];
  }

  async largeFile(key: EncodedKey): Promise<LargeFile | undefined> {
    const shard = this.info.dense ? this.#shardFor(key) : undefined;
    return shard && (await this.open(shard)).largeFile(key);
  }

  cursor(range: KeyRange = ALL_KEYS): Cursor {
    return new LinkedCursor(this, range);
  }

  /** No shard has derived data. */
  unhidden(): Table {
    return this;
  }

  async metadata(): Promise<Uint8Array> {
    const { metadata } = this.links;
    if (checkStored(metadata, () => 'the metadata').peek() === CHAR.openBrace) return metadata;
    throw new CorruptArchiveError('the metadata is not a JSON object');
  }

  /** Each shard has its own. This is the first one's. */
  async dictionary(): Promise<Uint8Array | undefined> {
    return (await this.open(this.links.shards[0])).dictionary();
  }

  open(shard: Shard): Table | Promise<Table> {
    return openShard(this.links.folder, shard, this.#context);
  }

  /** The shard with the first key at or inside `key`, if any can have one. */
  #shardFor(key: EncodedKey): Shard | undefined {
    const shard = this.links.shards[positionAt(this.links.shards, key)];
    return shard && (shard.first <= key || shard.first.startsWith(key)) ? shard : undefined;
  }
}

/** What is cached of a shard is named by its bytes, so it outlasts an update of the others. */
export function openShard(
  folder: string,
  shard: Pick<Shard, 'files' | 'checksum'>,
  linked: LinkedContext,
): Table | Promise<Table> {
  const { cache, keepAlive } = linked;
  const context = { ...linked, source: shardSource(linked.source, folder, shard, linked) };
  const key = cacheKeys.shard(linked.id, `${folder}/${shard.files[0].name}`, shard.checksum);
  const known = cache.get<Snapshot>(key);
  if (known) return new PagedTable(known, context);
  const load = async (): Promise<Snapshot> => {
    const tail = await context.source.tail(0);
    if (tail.links) throw new CorruptArchiveError('a shard is itself linked');
    const snapshot = { ...(await openSnapshot(tail, context, 0)), id: key };
    cache.set(key, snapshot, snapshot.byteLength);
    return snapshot;
  };
  return cache.share(key, load, keepAlive).then((snapshot) => new PagedTable(snapshot, context));
}
