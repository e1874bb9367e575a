// GET /{archive}/{path…}?view
import type { Context } from 'hono';
import { html } from 'hono/html';
import { encodePrefix, formatKey, type Key, parseFolder, parseKey } from '../../shared/key.ts';
import { kindOf } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import { respond, stateOf, subjectIn } from '../respond.ts';
import { htmlReply } from './document.ts';
import { folderPage } from './folder-page.ts';
import { Links } from './links.ts';
import { heading, type Site } from './parts.ts';
import { valuePage } from './value-page.ts';

export function explore(c: Context): Promise<Response> {
  const { address, settings } = stateOf(c);
  const { archive, folder: key } = subjectIn(c);
  const { query } = address;
  const links = new Links(address, settings.archive ? undefined : archive);
  const site: Site = { archive, links, needsToken: settings.token !== undefined };
  const typed = query.get('q');
  const page = { cursor: query.get('cursor'), prefix: query.get('prefix') };
  const title = key.length > 0 ? `${formatKey(key)} · ${archive}` : archive;

  return respond(c, archive, async (table) => {
    if (typed !== undefined) {
      const location = await destination(table, links, key, typed);
      return { status: 303, type: 'text/plain', body: new Uint8Array(), headers: { location } };
    }
    const kind = await kindOf(table, encodePrefix(key));
    if (kind === 'value') return htmlReply(title, await valuePage(table, site, key));
    if (kind || key.length === 0) return htmlReply(title, await folderPage(table, site, key, page));
    const missing = html`${heading(site, key, [])}<main><p>The archive has no key or folder ${formatKey(key)}.</p></main>`;
    return htmlReply(title, missing, 404);
  });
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
