// What a linked head says of a shard, and how a patch makes a new shard of an old one.
import { tmpdir } from 'node:os';
import { Cache } from '../../shared/cache.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { TAIL_BYTES } from '../../shared/format/footer.ts';
import type { Head, HeadFile } from '../../shared/format/head.ts';
import type { Shard } from '../../shared/format/links.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { DEFAULT_CACHE_BYTES, HOST_LIMITS } from '../../shared/limits.ts';
import type { Source } from '../../shared/sources/source.ts';
import { openShard } from '../../shared/table/linked-table.ts';
import type { Table } from '../../shared/table/table.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { contentIn } from '../stores/content.ts';
import { nodeCodec } from '../zstd/decoder.ts';
import { type FileSink, headBytes } from './head.ts';
import type { ChangeKind, Changes } from './patch/edits.ts';
import { type Patch, storePatch, writePatch } from './patch/patch.ts';

/** Where shards' files are read, and where new ones go. */
export interface ShardFolder {
  source: Source;
  sink: FileSink;
}

/** `table` is the shard, opened. This reads its first leaf and its last. */
export async function describeShard(table: Table, files: HeadFile[]): Promise<Shard> {
  const { mode, keyCount, jsonBytes, sections } = table.info;
  const cursor = table.cursor();
  const first = (await cursor.seek()) ? cursor.key : '';
  const last = (await cursor.seekBefore()) ? cursor.key : '';
  const { dictionary, values, index, pages, dead = 0 } = sections;
  const sizes = [dictionary, values, index, pages, dead];
  return {
    first,
    last,
    keyCount,
    jsonBytes: jsonBytes ?? 0,
    mode,
    isDense: table.info.dense,
    sections: sizes,
    files,
    checksum: checksumOfTail(table.tail.bytes),
  };
}

export function checksumOfTail(bytes: Uint8Array): number {
  return checksum(bytes.subarray(-TAIL_BYTES));
}

/** For a shard that no head names yet. */
export async function openIn(
  { source, sink }: ShardFolder,
  shard: Pick<Shard, 'files' | 'checksum'>,
): Promise<Table> {
  const cache = new Cache(DEFAULT_CACHE_BYTES);
  return openShard(sink.folder, shard, { source, cache, codec: nodeCodec, limits: HOST_LIMITS, id: '' });
}

/** Stores the head of an updated shard among its files. */
export async function shardOfHead(head: Head, folder: ShardFolder): Promise<Shard> {
  const bytes = await headBytes(head);
  const files = [await folder.sink.put(contentIn(bytes)), ...head.files];
  return describeShard(await openIn(folder, { files, checksum: checksumOfTail(bytes) }), files);
}

/** Without a `folder`, nothing is stored, and the shard that it gives is the old one. */
export async function patchShard(
  [shard, table]: [Shard, Table],
  changes: Changes,
  folder: ShardFolder | undefined,
  job: Job,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<{ shard: Shard; counts: Patch['counts']; bytes: number }> {
  const scratch = AppendFile.scratch(tmpdir());
  try {
    const patch = await writePatch(table, changes, scratch, job, onChange);
    const report = {
      counts: patch.counts,
      bytes: patch.isEmpty ? 0 : scratch.size + patch.layout.root.length,
    };
    if (patch.isEmpty || !folder) return { shard, ...report };
    const { sink } = folder;
    // The whole file is in the folder already.
    const head = await storePatch(table, patch, {
      folder: sink.folder,
      put: (...args) => sink.put(...args),
      adopt: async () => shard.files[0],
    });
    return { shard: await shardOfHead(head, folder), ...report };
  } finally {
    scratch.close();
  }
}

/** An archive without keys keeps one shard, for updates to go into. */
export function withoutEmpty(shards: Shard[]): Shard[] {
  const filled = shards.filter(({ keyCount }) => keyCount > 0);
  return filled.length > 0 ? filled : shards.slice(0, 1);
}
