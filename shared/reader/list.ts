import { InputError } from '../errors.ts';
import type { Entry } from '../format/page.ts';
import { decodeSegment, type EncodedKey, encodeSegment, keyAfter } from '../key.ts';
import { Walk } from './tree.ts';
import type { View } from './view.ts';

export const MAX_LIST_LIMIT = 1000;
/** Keeps a list of many large folders inside the 50 subrequests of Cloudflare's free plan. */
const MAX_PAGE_READS = 32;

export interface Member {
  name: string;
  type: 'value' | 'folder';
  /** The member's own entry, or a folder's first. */
  entry: Entry;
}

export interface ListRequest {
  limit: number;
  cursor?: string | null;
  /** Only members whose names start with this. */
  startsWith?: string;
}

/** One page of a folder's members, in key order. It steps over a subfolder without reading its keys. */
export async function listFolder(
  view: View,
  folder: EncodedKey,
  { limit, cursor, startsWith = '' }: ListRequest,
): Promise<{ members: Member[]; cursor: string | null }> {
  const walk = new Walk(
    view,
    folder + encodeSegment(startsWith),
    folder + (cursor ? decodeCursor(cursor) : ''),
  );
  const members: Member[] = [];
  let position = `${folder}\0`;
  for await (const entries of walk) {
    for (const entry of entries) {
      if (entry.key < position) continue;
      const end = entry.key.indexOf('\0', folder.length);
      const name = decodeSegment(entry.key.slice(folder.length, end));
      if (members.length === limit || (walk.reads >= MAX_PAGE_READS && members.length > 0)) {
        return { members, cursor: cursorAt(name) };
      }
      members.push({ name, type: end === entry.key.length - 1 ? 'value' : 'folder', entry });
      position = keyAfter(entry.key.slice(0, end + 1));
    }
    walk.skipTo(position);
  }
  return { members, cursor: null };
}

/** A cursor is the next member's name, in base64url, so it stays good when the archive is replaced. */
export function cursorAt(name: string): string {
  return btoa(`${encodeSegment(name)}\0`).replace(/[+/=]/g, (mark) => ({ '+': '-', '/': '_' })[mark] ?? '');
}

function decodeCursor(cursor: string): string {
  const wellFormed = typeof cursor === 'string' && /^[\w-]+$/.test(cursor) && cursor.length % 4 !== 1;
  const segment = wellFormed ? atob(cursor.replaceAll('-', '+').replaceAll('_', '/')) : '';
  if (!/^[^\0]*\0$/.test(segment)) throw new InputError('the cursor is not one that a list gave');
  return segment;
}
