// One page of a list, with its values if they are wanted. The library and the HTTP interface give the same pages.
import type { LimitError } from '../errors.ts';
import type { EncodedKey } from '../key.ts';
import { MiB } from '../limits.ts';
import type { Table } from '../table/table.ts';
import {
  keyAtCursor,
  type ListOptions,
  listCursorAt,
  listFolder,
  MAX_LIST_LIMIT,
  MAX_PAGE_READS,
  type Member,
} from './folders.ts';
import { Walk, type WalkOptions } from './walk.ts';

/** A page ends early at either, so that many lists at once fit a Worker's memory and subrequests. */
export const VALUES_BUDGET = { bytes: MiB, reads: 12 };

export interface ListPage<Item> {
  /** A value that is over the size limit has its error in place of its JSON text. */
  items: (Item & { value?: Uint8Array | LimitError })[];
  cursor: string | null;
}

export async function pageOfMembers(
  table: Table,
  folder: EncodedKey,
  options: ListOptions,
): Promise<ListPage<Member>> {
  const { members: items, cursor } = await listFolder(table, folder, options);
  return options.values ? withValues(table, folder, { items, cursor }) : { items, cursor };
}

/** A page of every key below the folder. A cursor takes the place of the offset. */
export async function pageOfKeys(
  table: Table,
  folder: EncodedKey,
  { limit = MAX_LIST_LIMIT, ...options }: ListOptions & WalkOptions,
): Promise<ListPage<{ key: EncodedKey }>> {
  const walk = new Walk(
    table,
    folder,
    options,
    options.cursor ? keyAtCursor(folder, options.cursor) : undefined,
  );
  const page: ListPage<{ key: EncodedKey }> = { items: [], cursor: null };
  let more = await walk.start();
  const mostReads = walk.cursor.reads + MAX_PAGE_READS;
  for (; more && page.items.length < limit && walk.cursor.reads < mostReads; more = await walk.step())
    page.items.push({ key: walk.cursor.key });
  if (more) page.cursor = listCursorAt(folder, walk.cursor.key);
  return options.values ? withValues(table, folder, page) : page;
}

/** The page ends before the first value that is past the budget. */
async function withValues<Item extends { key: EncodedKey; type?: Member['type'] }>(
  table: Table,
  folder: EncodedKey,
  { items, cursor }: ListPage<Item>,
): Promise<ListPage<Item>> {
  const wanted = items.filter(({ type }) => type !== 'folder');
  const values = await table.getSome(
    wanted.map(({ key }) => key),
    VALUES_BUDGET,
  );
  for (const [i, value] of values.entries()) wanted[i].value = value;
  const next = wanted[values.length];
  if (!next) return { items, cursor };
  return { items: items.slice(0, items.indexOf(next)), cursor: listCursorAt(folder, next.key) };
}
