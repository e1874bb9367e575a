// GET /{archive}/{path…}?view
import { html } from 'hono/html';
import { encodePrefix, formatKey, type Key, parseFolder, parseKey } from '../../shared/key.ts';
import { firstAt } from '../../shared/reader/tree.ts';
import type { View } from '../../shared/reader/view.ts';
import type { Address, Target } from '../address.ts';
import type { Answer } from '../routes/route.ts';
import type { Settings } from '../settings.ts';
import { htmlReply } from './document.ts';
import { folderPage } from './folder-page.ts';
import { Links } from './links.ts';
import { heading, type Site } from './parts.ts';
import { valuePage } from './value-page.ts';

export function explore(address: Address, { archive, folder: key }: Target, settings: Settings): Answer {
  const { query } = address;
  const links = new Links(address, settings.archive ? undefined : archive);
  const site: Site = { archive, links, needsToken: settings.guard !== undefined };
  const typed = query.get('q');
  const page = { cursor: query.get('cursor'), startsWith: query.get('prefix') };
  const title = key.length > 0 ? `${formatKey(key)} · ${archive}` : archive;

  return async (view) => {
    if (typed !== undefined) {
      const location = await destination(view, links, key, typed);
      return { status: 303, type: 'text/plain', body: new Uint8Array(), headers: { location } };
    }
    const encoded = encodePrefix(key);
    const entry = await firstAt(view, encoded);
    if (entry?.key === encoded) return htmlReply(title, await valuePage(view, site, key, entry));
    if (entry || key.length === 0) return htmlReply(title, await folderPage(view, site, key, page));
    const missing = html`${heading(site, key, [])}<main><p>The archive has no key or folder ${formatKey(key)}.</p></main>`;
    return htmlReply(title, missing, 404);
  };
}

/** Where the jump box leads: a key in this folder, a key from the top, or else the names with that start. */
async function destination(view: View, links: Links, folder: Key, typed: string): Promise<string> {
  const fromTop = typed.startsWith('/');
  const text = fromTop ? typed.slice(1) : typed;
  const starts: Key[] = fromTop ? [[]] : [folder, []];
  for (const start of starts) {
    for (const path of [parseFolder(text), [text]]) {
      const key = [...start, ...path];
      if (key.length === 0 || (await firstAt(view, encodePrefix(key)))) return links.view(key);
    }
  }
  const prefix = text.replace(/\*$/, '');
  const path = parseKey(prefix);
  for (const start of starts) {
    const parent = [...start, ...path.slice(0, -1)];
    if (await firstAt(view, encodePrefix(parent))) return links.view(parent, { prefix: path.at(-1) });
  }
  return links.view(starts[0], { prefix });
}
