// With PDS_SITE, GET /{path…} gives a stored file as a static host would.
import { toUtf8 } from '../../shared/bytes.ts';
import { encodeKey, type Key } from '../../shared/key.ts';
import { kindOf } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import { type Address, pathOf } from '../address.ts';
import type { Reply } from '../reply.ts';
import { type Exchange, KEY_READS, respond } from '../respond.ts';
import { fileAt } from '../site/files.ts';

const PLAIN_TEXT = 'text/plain; charset=utf-8';
/** A path that isn't there is tried as itself, as a page and as a folder, and then come two pages for a 404. */
const MOST_LOOKUPS = 5;

export function site(exchange: Exchange, archive: string): Promise<Reply> {
  const { address } = exchange;
  const path = pathOf(address);
  return respond(
    exchange,
    archive,
    async (table) => (await find(exchange, table, path)) ?? notFound(exchange, table, path),
    MOST_LOOKUPS * KEY_READS,
  );
}

async function find(exchange: Exchange, table: Table, path: Key): Promise<Reply | undefined> {
  const { address } = exchange;
  const folder = path.slice(0, -1);
  const name = path.at(-1);
  const has = async (key: Key): Promise<boolean> => (await kindOf(table, encodeKey(key))) === 'value';
  // A redirect to a path that starts with two slashes would name another host.
  if (folder.includes('')) return undefined;
  if (name === '') {
    const index = await fileAt(exchange, table, [...folder, 'index.html']);
    if (index || folder.length === 0) return index;
    const isPage = await has([...folder.slice(0, -1), `${folder.at(-1)}.html`]);
    return isPage ? redirect(address, address.segments.slice(0, -1)) : undefined;
  }
  // Only the path at which the app is mounted has no name.
  const file =
    name &&
    ((await fileAt(exchange, table, path)) ?? (await fileAt(exchange, table, [...folder, `${name}.html`])));
  if (file) return file;
  return (await has([...path, 'index.html'])) ? redirect(address, [...address.segments, '']) : undefined;
}

function redirect({ base, query }: Address, segments: string[]): Reply {
  const path = [new URL(base).pathname.replace(/\/$/, ''), ...segments].join('/');
  const location = path + (query.text && `?${query.text}`);
  return { status: 301, type: PLAIN_TEXT, body: new Uint8Array(), headers: { location } };
}

/** A site in several languages has a 404.html in each one's folder. */
async function notFound(exchange: Exchange, table: Table, path: Key): Promise<Reply> {
  const page =
    (path.length > 1 ? await fileAt(exchange, table, [path[0], '404.html'], 404) : undefined) ??
    (await fileAt(exchange, table, ['404.html'], 404));
  return page ?? { status: 404, type: PLAIN_TEXT, body: toUtf8('Not found\n') };
}
