// With PDS_SITE, GET /{path…} gives a stored file as a static host would.
import type { Context } from 'hono';
import { toUtf8 } from '../../shared/bytes.ts';
import { fileIn } from '../../shared/json/file.ts';
import { encodeKey, type Key } from '../../shared/key.ts';
import { kindOf } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import { type Address, pathOf } from '../address.ts';
import { etagOf, type Reply } from '../reply.ts';
import { respond, stateOf } from '../respond.ts';

const PLAIN_TEXT = 'text/plain; charset=utf-8';
/** A path that isn't there is tried as itself, as a page and as a folder, and then come two pages for a 404. */
const MOST_LOOKUPS = 5;

export function site(c: Context, archive: string): Promise<Response> {
  const { address } = stateOf(c);
  const path = pathOf(address);
  return respond(
    c,
    archive,
    async (table) => (await find(table, path, address)) ?? notFound(table, path),
    MOST_LOOKUPS,
  );
}

async function find(table: Table, path: Key, address: Address): Promise<Reply | undefined> {
  const folder = path.slice(0, -1);
  const name = path.at(-1);
  const has = async (key: Key): Promise<boolean> => (await kindOf(table, encodeKey(key))) === 'value';
  // A redirect to a path that starts with two slashes would name another host.
  if (folder.includes('')) return undefined;
  if (name === '') {
    const index = await fileAt(table, [...folder, 'index.html']);
    if (index || folder.length === 0) return index;
    const isPage = await has([...folder.slice(0, -1), `${folder.at(-1)}.html`]);
    return isPage ? redirect(address, address.segments.slice(0, -1)) : undefined;
  }
  // Only the path at which the app is mounted has no name.
  const file = name && ((await fileAt(table, path)) ?? (await fileAt(table, [...folder, `${name}.html`])));
  if (file) return file;
  return (await has([...path, 'index.html'])) ? redirect(address, [...address.segments, '']) : undefined;
}

async function fileAt(table: Table, key: Key): Promise<Reply | undefined> {
  const found = await table.get(encodeKey(key));
  if (typeof found === 'string') return undefined;
  const file = fileIn(found.bytes);
  if (!file) return undefined;
  found.etag ??= etagOf(found.bytes);
  return { status: 200, type: file.type, body: file.bytes, etag: found.etag, takesRanges: true };
}

function redirect({ base, query }: Address, segments: string[]): Reply {
  const path = [new URL(base).pathname.replace(/\/$/, ''), ...segments].join('/');
  const location = path + (query.text && `?${query.text}`);
  return { status: 301, type: PLAIN_TEXT, body: new Uint8Array(), headers: { location } };
}

/** A site in several languages has a 404.html in each one's folder. */
async function notFound(table: Table, path: Key): Promise<Reply> {
  const page =
    (path.length > 1 ? await fileAt(table, [path[0], '404.html']) : undefined) ??
    (await fileAt(table, ['404.html']));
  return { status: 404, type: page?.type ?? PLAIN_TEXT, body: page?.body ?? toUtf8('Not found\n') };
}
