// From a path to one of a site's files, to its own address, or to the page for a 404.

import { toUtf8 } from '../../../shared/bytes.ts';
import { encodeKey, type Key } from '../../../shared/key.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import { RULE_FILES, SERVER_CODE, withUpperEscapes } from '../../../shared/site-rules.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';
import { fileReply } from './files.ts';
import { firstMatch, rulesOf } from './rules.ts';

const PLAIN_TEXT = 'text/plain; charset=utf-8';
const NEVER_SERVED: string[] = [...RULE_FILES, SERVER_CODE];
/** No key has more segments. */
const MAX_DEPTH = 64;

export const NOT_FOUND: Reply = { status: 404, type: PLAIN_TEXT, body: toUtf8('Not found\n') };

export function redirectTo(location: string, status: number): Reply {
  return { status, type: PLAIN_TEXT, body: new Uint8Array(), headers: { location } };
}

/** `segments` are those below the mount point, still encoded. */
export async function pageAt(exchange: Exchange, table: Table, segments: string[]): Promise<Reply> {
  const { mount, query } = exchange.address;
  const { path, isTidy } = tidied(segments);
  // Keys from files' names are composed, but a site that was built on macOS may link to an accent as two characters.
  const composed = path.map((segment) => segment.normalize());
  const found = NEVER_SERVED.includes(path[0])
    ? undefined
    : ((await find(exchange, table, path)) ??
      (`${composed}` === `${path}` ? undefined : await find(exchange, table, composed)));
  const reply =
    found ?? (await fallback(exchange, table, segments)) ?? (await notFound(exchange, table, path));
  const isMoved = reply === 'with a slash' || reply === 'without a slash';
  if (!isMoved && (isTidy || reply === NOT_FOUND)) return reply;
  const written = isTidy ? segments : path.map(encodeURIComponent);
  const own = !isMoved ? written : reply === 'with a slash' ? [...written, ''] : written.slice(0, -1);
  return redirectTo([mount, ...own].join('/') + (query.text && `?${query.text}`), isTidy ? 301 : 307);
}

/** As static assets read a path: a bad escape is text, %2F is a slash, and slashes in a row are one. */
function tidied(segments: string[]): { path: Key; isTidy: boolean } {
  let isDecoded = true;
  const parts = segments.flatMap((segment) => {
    try {
      return decodeURIComponent(segment).split('/');
    } catch {
      isDecoded = false;
      return segment;
    }
  });
  const path = parts.filter((part, i) => part !== '' || i === parts.length - 1);
  return { path, isTidy: isDecoded && parts.length === segments.length && path.length === parts.length };
}

async function find(
  exchange: Exchange,
  table: Table,
  path: Key,
): Promise<Reply | 'with a slash' | 'without a slash' | undefined> {
  const [folder, name] = [path.slice(0, -1), path.at(-1)];
  if (name === '') {
    const index = await fileReply(exchange, table, [...folder, 'index.html']);
    if (index || folder.length === 0) return index;
    return (await has(table, [...folder.slice(0, -1), `${folder.at(-1)}.html`]))
      ? 'without a slash'
      : undefined;
  }
  // Only the path at which the app is mounted has no name.
  const file =
    name &&
    ((await fileReply(exchange, table, path)) ??
      (await fileReply(exchange, table, [...folder, `${name}.html`])));
  return file || ((await has(table, [...path, 'index.html'])) ? 'with a slash' : undefined);
}

/** The index page that a rule such as `/app/* /app/index.html 200` gives for a path without a file. */
async function fallback(exchange: Exchange, table: Table, segments: string[]): Promise<Reply | undefined> {
  const [{ mount }, { fallbacks }] = [exchange.address, await rulesOf(table, exchange.runtime.cache)];
  const to = firstMatch(fallbacks, withUpperEscapes([mount, ...segments].join('/')))?.to;
  if (!to?.startsWith(`${mount}/`)) return undefined;
  const folder = tidied(to.slice(mount.length + 1).split('/')).path.slice(0, -1);
  return fileReply(exchange, table, [...folder, 'index.html']);
}

async function notFound(exchange: Exchange, table: Table, path: Key): Promise<Reply> {
  const { notFound: handling } = exchange.settings;
  if (handling === 'none') return NOT_FOUND;
  if (handling === 'single-page-application')
    return (await fileReply(exchange, table, ['index.html'])) ?? NOT_FOUND;
  const depth = Math.min(Math.max(path.length, 1), MAX_DEPTH);
  const pages = Array.from({ length: depth }, (_, i) => [...path.slice(0, i), '404.html']);
  const nearest = pages[(await Promise.all(pages.map((page) => has(table, page)))).lastIndexOf(true)];
  return (nearest && (await fileReply(exchange, table, nearest, 404))) ?? NOT_FOUND;
}

async function has(table: Table, key: Key): Promise<boolean> {
  return (await kindOf(table, encodeKey(key))) === 'value';
}
