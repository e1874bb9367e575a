// Applies changes to a linked archive: each goes to its shard, and only those shards are patched.
import type { Shard } from '../../../shared/format/links.ts';
import { type EncodedKey, holderOf, keyAfter } from '../../../shared/key.ts';
import type { ShardedTable } from '../../../shared/table/table.ts';
import type { Job } from '../../job.ts';
import type { Row } from '../../rows/merge.ts';
import { patchShard, type ShardFolder, withoutEmpty } from '../shards.ts';
import { type ChangeKind, type Changes, staysFolder } from './edits.ts';

export interface LinkedPatch {
  shards: Shard[];
  counts: Record<ChangeKind, number>;
  bytes: number;
}

/** Without a `folder`, this only counts. */
export async function patchLinked(
  table: ShardedTable,
  changes: Changes,
  folder: ShardFolder | undefined,
  job: Job,
  onChange?: (kind: ChangeKind, key: EncodedKey) => void,
): Promise<LinkedPatch> {
  const old = table.links.shards;
  const patch: LinkedPatch = {
    shards: [],
    counts: { added: 0, changed: 0, removed: 0 },
    bytes: 0,
  };

  const rows = placed(changes.rows(), await movesAtEdges(table, changes));
  let next: Row | undefined = rows.next().value;
  // A shard takes the keys up to the next one's first. So a key inside a value's name goes to that value's shard.
  function* rowsBefore(end: string): Generator<Row> {
    for (; next && next.key < end; next = rows.next().value) yield next;
  }

  for (const [i, shard] of old.entries()) {
    const end = old[i + 1]?.first ?? '\xff';
    const remove = new Set(
      [...changes.remove].filter((key) => key <= shard.last && keyAfter(key) > shard.first),
    );
    const hasRows = next !== undefined && next.key < end;
    const remover = holderOf(shard.first, remove);
    // A shard that goes whole needn't be read, unless its keys are to be listed, or it must stay as the last one.
    const goesWhole =
      remover &&
      shard.last.startsWith(remover) &&
      !onChange &&
      (patch.shards.length > 0 || i < old.length - 1);
    if (!hasRows && goesWhole) patch.counts.removed += shard.keyCount;
    else if (!hasRows && remove.size === 0) patch.shards.push(shard);
    else {
      const own = { rows: () => rowsBefore(end), remove };
      const done = await patchShard([shard, await table.open(shard)], own, folder, job, onChange);
      patch.shards.push(done.shard);
      patch.bytes += done.bytes;
      for (const kind of ['added', 'changed', 'removed'] as const) patch.counts[kind] += done.counts[kind];
    }
  }
  return { ...patch, shards: withoutEmpty(patch.shards) };
}

/** A value that has a folder's name goes to the folder's "" member. A shard can't see a folder that starts in the next. */
async function movesAtEdges(
  table: ShardedTable,
  { rows, remove }: Changes,
): Promise<Map<EncodedKey, EncodedKey>> {
  const { shards } = table.links;
  const moves = new Map<EncodedKey, EncodedKey>();
  let position = 1;
  for (const { key, length } of rows()) {
    while (position < shards.length && shards[position].first <= key) position++;
    if (position === shards.length) break;
    if (length === 0 || !shards[position].first.startsWith(key)) continue;
    let target = key;
    while (await staysFolder(table, target, remove)) target += '\0';
    moves.set(key, target);
  }
  return moves;
}

function* placed(rows: Iterable<Row>, moves: Map<EncodedKey, EncodedKey>): Generator<Row> {
  for (const row of rows) {
    row.key = moves.get(row.key) ?? row.key;
    yield row;
  }
}
