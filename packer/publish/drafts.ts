// Makes drafts from heads and from local archives.

import { StorageError } from '../../shared/errors.ts';
import { type Head, type HeadFile, idOf } from '../../shared/format/head.ts';
import { filesOfShards, type Links, type Shard } from '../../shared/format/links.ts';
import { inParallel } from '../../shared/parallel.ts';
import type { OpenHead } from '../../shared/sources/source.ts';
import { readRange } from '../../shared/sources/tail.ts';
import { isLinked, type Table } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import { type Content, contentIn, hashOf } from '../stores/content.ts';
import { isConflict } from '../stores/store.ts';
import { headBytes } from '../writer/head.ts';
import { shardOfHead } from '../writer/shards.ts';
import type { Draft } from './attempt.ts';
import { liveIn } from './history.ts';
import { hasNoRecords } from './inspect.ts';
import { listFiles } from './names.ts';
import { toSend } from './payload.ts';
import type { Transaction } from './publish.ts';

export async function draftOfHead(head: Head | Links, kind: Draft['kind']): Promise<Draft> {
  const from = contentIn(await headBytes(head));
  const files = ('shards' in head ? filesOfShards(head.shards) : head.files).map(({ name }) => name);
  const isEmpty = 'shards' in head ? head.shards[0].keyCount === 0 : hasNoRecords(head);
  return { kind, from: toSend(from), version: await hashOf(from), size: from.size, files, isEmpty };
}

/** `path` is the file's, if it is a temporary one of our own. */
export async function draftOfWhole(
  table: Table,
  kind: Draft['kind'],
  job: Job,
  path?: string,
): Promise<Draft> {
  const from = { ...contentOf(table, 0, table.tail.size), path };
  const isEmpty = table.info.keyCount === 0;
  return { kind, from: toSend(from), version: await hashOf(from, job), size: from.size, files: [], isEmpty };
}

/** Sends the files of a local head, but for those that the live head has already. `path` is as for a whole file. */
export async function draftOfLocalHead(
  transaction: Transaction,
  table: Table,
  kind: Draft['kind'],
  path?: string,
): Promise<Draft> {
  if (!isLinked(table)) return draftOfHead(await sendHead(transaction, table, path), kind);
  const { location, files: sink } = transaction;
  const shards: Shard[] = [];
  const send = await senderFor(transaction);
  for (const shard of table.links.shards) {
    const own = await table.open(shard);
    if (own.tail.head)
      shards.push(
        await shardOfHead(await sendHead(transaction, own), {
          source: location.store.source(location.key),
          sink,
        }),
      );
    else shards.push({ ...shard, files: [await send(shard.files[0], contentOf(own, 0, own.tail.size))] });
  }
  return draftOfHead({ ...table.links, folder: sink.folder, shards }, kind);
}

async function sendHead(transaction: Transaction, table: Table, path?: string): Promise<Head> {
  const head = table.tail.head as OpenHead;
  const send = await senderFor(transaction, head.isSplit);
  const files = await inParallel([...head.files.entries()], ([i, file]) =>
    send(file, {
      ...contentOf(table, head.starts[i], file.length),
      path: path && `${path}.parts/${file.name}`,
    }),
  );
  return { ...head, folder: transaction.files.folder, files };
}

/** With `mayReuse`, a file that the live version has already isn't sent again. Its name must then be its hash. */
async function senderFor(
  { location, state, files: sink }: Transaction,
  mayReuse = true,
): Promise<(file: HeadFile, content: Content) => Promise<HeadFile>> {
  const liveFiles = mayReuse ? (liveIn(state.history)?.files ?? []) : [];
  // Someone may have deleted a file, and then this mends the archive.
  const present = liveFiles.length > 0 ? await listFiles(location) : undefined;
  const known = liveFiles.map((name): HeadFile => ({ name, length: present?.get(name)?.size ?? 0 }));
  const factsOf = (file: HeadFile): string => `${idOf(file)} ${file.length}`;
  const reusable = new Map(known.map((file) => [factsOf(file), file]));
  return async (file, content) => reusable.get(factsOf(file)) ?? sink.put(content, idOf(file));
}

export function contentOf({ source, tail }: Table, start: number, size: number): Content {
  // A local file that changes is no race in the store, so it mustn't be tried again as one.
  const refuse = (cause: unknown): never => {
    throw isConflict(cause)
      ? new StorageError(`${source.name} was written over while it was being sent`, { cause })
      : cause;
  };
  return { size, read: (offset, length) => readRange(source, tail, start + offset, length).catch(refuse) };
}
