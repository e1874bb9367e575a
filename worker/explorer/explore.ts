// GET /{archive}/{path…}?view
import { html } from 'hono/html';
import { encodePrefix, formatKey, type Key, parseFolder, parseKey } from '../../shared/key.ts';
import { kindOf, MAX_LIST_READS } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Reply } from '../http/reply.ts';
import { type Exchange, KEY_READS, respond, subjectIn } from '../http/respond.ts';
import { htmlReply } from './document.ts';
import { folderPage, PREVIEW_READS } from './folder-page.ts';
import { Links } from './links.ts';
import { heading, type Site } from './parts.ts';
import { valuePage } from './value-page.ts';

/** The key's own pages, a page of members, their previews, and the metadata. */
const MOST_READS = KEY_READS + MAX_LIST_READS + PREVIEW_READS + 1;

export function explore(exchange: Exchange): Promise<Reply> {
  const { address, settings } = exchange;
  const { archive, folder: key } = subjectIn(exchange);
  const { query } = address;
  const links = new Links(address, settings.archive ? undefined : archive);
  const site: Site = { archive, links, needsToken: settings.token !== undefined };
  const typed = query.get('q');
  const page = { cursor: query.get('cursor'), prefix: query.get('prefix') };
  const title = key.length > 0 ? `${formatKey(key)} · ${archive}` : archive;

  return respond(
    exchange,
    archive,
    async (table) => {
      if (typed !== undefined) {
        const location = await destination(table, links, key, typed);
        return { status: 303, type: 'text/plain', body: new Uint8Array(), headers: { location } };
      }
      const kind = await kindOf(table, encodePrefix(key));
      if (kind === 'value') return htmlReply(title, await valuePage(table, site, key));
      if (kind || key.length === 0) return htmlReply(title, await folderPage(table, site, key, page));
      const missing = html`${heading(site, key, [])}<main><p>The archive has no key or folder ${formatKey(key)}.</p></main>`;
      return htmlReply(title, missing, 404);
    },
    MOST_READS,
  );
}

/** Where the jump box leads: a key in this folder, a key from the top, or else the names with that start. */
async function destination(table: Table, links: Links, folder: Key, typed: string): Promise<string> {
  const fromTop = typed.startsWith('/');
  const text = fromTop ? typed.slice(1) : typed;
  const starts: Key[] = fromTop ? [[]] : [folder, []];
  for (const start of starts) {
    for (const path of [parseFolder(text), [text]]) {
      const key = [...start, ...path];
      if (key.length === 0 || (await kindOf(table, encodePrefix(key)))) return links.view(key);
    }
  }
  const prefix = text.replace(/\*$/, '');
  const path = parseKey(prefix);
  for (const start of starts) {
    const parent = [...start, ...path.slice(0, -1)];
    if (await kindOf(table, encodePrefix(parent))) return links.view(parent, { prefix: path.at(-1) });
  }
  return links.view(starts[0], { prefix });
}
