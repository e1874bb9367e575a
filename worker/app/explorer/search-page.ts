import { html } from 'hono/html';
import { formatCount } from '../../../shared/amounts.ts';
import { formatKey, type Key, printable } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import { searchBy } from '../routes/search.ts';
import type { Markup } from './document.ts';
import { heading, paging, type Site } from './parts.ts';

const RESULTS_A_PAGE = 10;

export async function searchPage(
  table: Table,
  site: Site,
  folder: Key,
  query: Query,
): Promise<Awaited<Markup>> {
  const { links } = site;
  const [search, offset] = [query.get('search') ?? '', query.wholeNumber('offset') ?? 0];
  const { total, results, corrected, isPartial } = await searchBy(query, 'search', table, folder, false);
  const items = results.map(({ key, title, heading, anchor, snippet }) => {
    const word = snippet.find(({ match }) => match)?.text;
    const href = links.view(key, { match: word ?? heading, after: anchor && (heading || anchor), anchor });
    const parts = snippet.map(({ text, match }) =>
      match ? html`<mark>${printable(text)}</mark>` : printable(text),
    );
    return html`<li><a href="${href}"><bdi>${printable([title || formatKey(key), heading].filter(Boolean).join(' › '))}</bdi></a>
<code class="dim">${formatKey(key)}</code><p dir="auto">${parts}</p></li>`;
  });
  const pageAt = (start: number): string =>
    links.view(folder, { search, offset: start > 0 ? String(start) : '' });
  const end = offset + results.length;
  return html`${heading(site, folder, folder, search)}
<main>
<p>${isPartial && 'At least '}${formatCount(total, 'result')} for “${printable(corrected ?? search)}”</p>
<ul class="results">${items}</ul>
${paging({ previous: offset > 0 && pageAt(offset - RESULTS_A_PAGE), position: `${offset + 1}–${end}`, next: end < total && pageAt(end) })}
</main>`;
}
