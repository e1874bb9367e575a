// GET /{archive}/{path…}?view

import { html } from 'hono/html';
import { encodePrefix, formatKey } from '../../../shared/key.ts';
import { FREE_SUBREQUESTS } from '../../../shared/limits.ts';
import { kindOf, MAX_LIST_READS } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Reply } from '../http/reply.ts';
import { type Exchange, KEY_READS, respond, subjectIn } from '../http/respond.ts';
import { htmlReply } from './document.ts';
import { findPage } from './find-page.ts';
import { folderPage, PREVIEW_READS } from './folder-page.ts';
import { destination } from './jump.ts';
import { ViewLinks } from './links.ts';
import { heading, type Site } from './parts.ts';
import { searchPage } from './search-page.ts';
import { valuePage } from './value-page.ts';

/** The key's own pages, a page of members, their previews, and the metadata. */
const MOST_READS = KEY_READS + MAX_LIST_READS + PREVIEW_READS + 1;

export function explore(exchange: Exchange): Promise<Reply> {
  const { address, settings } = exchange;
  const { archive, folder: key } = subjectIn(exchange);
  const { query } = address;
  const links = new ViewLinks(address, settings.archive ? undefined : archive);
  const title = key.length > 0 ? `${formatKey(key)} · ${archive}` : archive;
  const typed = query.get('q');

  const answer = async (table: Table): Promise<Reply> => {
    const site: Site = {
      archive,
      links,
      needsToken: settings.token !== undefined,
      hasSearch: table.info.search !== undefined,
    };
    if (typed !== undefined) {
      // The form's second button sends `search`, with no value.
      const location = query.mentions('search')
        ? links.view([], { search: typed })
        : await destination(table, site, key, typed);
      return { status: 303, type: 'text/plain', body: new Uint8Array(), headers: { location } };
    }
    if (query.has('find')) return htmlReply(`Filter · ${title}`, await findPage(table, site, key, query));
    if (query.get('search')) return htmlReply(`Search · ${title}`, await searchPage(table, site, key, query));
    const kind = await kindOf(table, encodePrefix(key));
    if (kind === 'value') return htmlReply(title, await valuePage(table, site, key, query));
    if (kind || key.length === 0) return htmlReply(title, await folderPage(table, site, key, query));
    const missing = html`${heading(site, key, [])}<main><p>The archive has no key or folder ${formatKey(key)}.</p></main>`;
    return htmlReply(title, missing, 404);
  };
  return respond(
    exchange,
    archive,
    answer,
    typed !== undefined || query.mentions('search') || query.has('find') ? FREE_SUBREQUESTS : MOST_READS,
  );
}
