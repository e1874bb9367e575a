// Questions about one folder's members: lists, ranges and floors. Each is a loop over a cursor.

import { InputError } from '../errors.ts';
import {
  answersFor,
  decodeSegment,
  type EncodedKey,
  encodeSegment,
  type KeyRange,
  keyAfter,
  parentOf,
  rangeUnder,
} from '../key.ts';
import type { Table, Value } from '../table/table.ts';

export const MAX_LIST_LIMIT = 1000;
/** A page of a list ends early at this many reads, to stay inside the 50 subrequests of Cloudflare's free plan. */
export const MAX_PAGE_READS = 16;
/** With those of the step that passes it. */
export const MAX_LIST_READS = MAX_PAGE_READS + 6;

/** Chooses among a folder's members by name. Names compare as UTF-8 bytes. */
export interface RangeOptions {
  /** Only names that start with this. */
  prefix?: string;
  /** Only this name and later ones. */
  from?: string;
  /** Only names before this one. */
  to?: string;
  /** Last name first. It doesn't change which names the other options choose. */
  reverse?: boolean;
}

export const RANGE_OPTIONS = ['prefix', 'from', 'to', 'reverse'] as const;

export interface ListOptions extends RangeOptions {
  /** The most members to give, up to the default of 1,000. */
  limit?: number;
  /** The cursor of the page before. Pass the same range with it. */
  cursor?: string | null;
  /** Include the values. A page then ends early at 1 MiB of them. */
  values?: boolean;
}

export const LIST_OPTIONS = [...RANGE_OPTIONS, 'limit', 'cursor', 'values'] as const;

export interface Member {
  name: string;
  type: 'value' | 'folder';
  key: EncodedKey;
  /** The bytes that its value takes in the archive. For a folder it means nothing. */
  storedBytes: number;
}

/** The keys at or below the chosen members. Without bounds, that includes a value at `folder` itself. */
export function rangeIn(folder: EncodedKey, options: RangeOptions): KeyRange {
  const [prefix, from, to] = (['prefix', 'from', 'to'] as const).map((name) => {
    const text = options[name] ?? undefined;
    if (text === undefined || typeof text === 'string') return text && encodeSegment(text);
    throw new InputError(`${name} must be a string, since names compare as text; got ${typeof text}`);
  });
  if (typeof (options.reverse ?? false) !== 'boolean') throw new InputError('reverse must be true or false');
  if (!prefix && !from && to === undefined) return rangeUnder(folder);
  const starts = ['\0', prefix ?? '', from ?? ''].sort();
  // No key has the byte ff, so it sorts after every name with that start.
  const ends = [`${prefix ?? ''}\xff`, to ?? '\xff'].sort();
  return { start: folder + starts[2], end: folder + ends[0] };
}

/** What is stored at a key. A folder that has a "" member is still a folder. */
export async function kindOf(table: Table, key: EncodedKey): Promise<'value' | 'folder' | undefined> {
  const cursor = table.cursor(rangeUnder(key));
  if (!(await cursor.seek())) return undefined;
  return cursor.key === key ? 'value' : 'folder';
}

/** Where the value that a read of `key` gives is stored, if there is one. The value isn't read. */
export async function storedKeyOf(table: Table, key: EncodedKey): Promise<EncodedKey | undefined> {
  const cursor = table.cursor(rangeUnder(key));
  return (await cursor.seek()) && answersFor(cursor.key, key) ? cursor.key : undefined;
}

/** One page of a folder's members. It steps over a subfolder without reading its keys. */
export async function listFolder(
  table: Table,
  folder: EncodedKey,
  options: ListOptions,
): Promise<{ members: Member[]; cursor: string | null }> {
  const { limit = MAX_LIST_LIMIT, reverse } = options;
  const cursor = table.cursor(rangeIn(folder, options));
  const first = options.cursor ? memberOf(folder, keyAtCursor(folder, options.cursor)) : undefined;
  const members: Member[] = [];
  let more = await (reverse
    ? cursor.seekBefore(first && keyAfter(first))
    : cursor.seek(first ?? `${folder}\0`));
  while (more && cursor.key !== folder) {
    const key = memberOf(folder, cursor.key);
    const name = decodeSegment(key.slice(folder.length, -1));
    if (members.length === limit || (cursor.reads >= MAX_PAGE_READS && members.length > 0))
      return { members, cursor: listCursorAt(folder, key) };
    const isValue = key === cursor.key;
    members.push({ name, type: isValue ? 'value' : 'folder', key, storedBytes: cursor.storedBytes });
    if (reverse) more = await (isValue ? cursor.previous() : cursor.seekBefore(key));
    else more = await (isValue ? cursor.next() : cursor.seek(keyAfter(key)));
  }
  return { members, cursor: null };
}

/** The last value in the key's folder at or before the key. Subfolders are passed over. */
export async function floorOf(
  table: Table,
  key: EncodedKey,
): Promise<{ key: EncodedKey; value: Value } | undefined> {
  const folder = parentOf(key);
  const cursor = table.cursor({ start: `${folder}\0`, end: `${key}\0` });
  for (let more = await cursor.seekBefore(); more; ) {
    const member = memberOf(folder, cursor.key);
    if (member === cursor.key) return { key: member, value: (await table.get(member)) as Value };
    more = await cursor.seekBefore(member);
  }
  return undefined;
}

/** The member of `folder` that is `key`, or holds it. */
function memberOf(folder: EncodedKey, key: EncodedKey): EncodedKey {
  return key.slice(0, key.indexOf('\0', folder.length) + 1);
}

/** A list's cursor is the next key, less its folder, in base64url. So it stays good when the archive is replaced. */
export function listCursorAt(folder: EncodedKey, key: EncodedKey): string {
  return btoa(key.slice(folder.length)).replace(/[+/=]/g, (mark) => ({ '+': '-', '/': '_' })[mark] ?? '');
}

export function keyAtCursor(folder: EncodedKey, cursor: string): EncodedKey {
  const wellFormed = typeof cursor === 'string' && /^[\w-]+$/.test(cursor) && cursor.length % 4 !== 1;
  const rest = wellFormed ? atob(cursor.replaceAll('-', '+').replaceAll('_', '/')) : '';
  if (!rest.endsWith('\0')) throw new InputError('the cursor is not one that a list gave');
  return folder + rest;
}
