// GET /{archive}/{folder…}?view&find: the archive's fields as filters with counts, and the records that pass them.

import { html } from 'hono/html';
import { formatCount, withCommas } from '../../../shared/amounts.ts';
import type { Key } from '../../../shared/key.ts';
import { formatKey, printable } from '../../../shared/key.ts';
import type { FacetCount } from '../../../shared/query/types.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import { findBy, queryIn } from '../routes/find.ts';
import type { Markup } from './document.ts';
import { members } from './members.ts';
import { heading, linesToCopy, paging, type Site } from './parts.ts';

const RECORDS_A_PAGE = 20;
/** Each field that is counted costs a column, so only the first ones are. */
const COUNTED = { fields: 12, values: 12 };

export async function findPage(
  table: Table,
  site: Site,
  folder: Key,
  query: Query,
): Promise<Awaited<Markup>> {
  const { links } = site;
  const { fields = [], point } = table.info.find ?? {};
  const all = new URLSearchParams(query.entries());
  const given = [...all].filter(
    ([name, value]) => value && !['view', 'find', 'key', 'offset'].includes(name),
  );
  const facets = fields
    .filter(({ kind }) => kind === 'text' || kind === 'boolean')
    .slice(0, COUNTED.fields)
    .map(({ name }) => name);
  const asked = {
    ...queryIn(query, table, folder),
    facets,
    facetLimit: COUNTED.values,
    limit: RECORDS_A_PAGE,
  };
  const { total, items, facets: counts } = await findBy(table, asked);

  const input = (name: string, label: string, type = 'text'): Markup =>
    html`<label>${label} <input type="${type}" name="${name}" value="${all.get(name)}" autocomplete="off"></label>`;
  const filters = fields.map(({ name, kind }) => {
    const range = html`${input(`${name}[gte]`, 'from')}${input(`${name}[lte]`, 'to')}`;
    const choices = html`${choicesOf(name, counts[name] ?? [], [...all.getAll(name), ...all.getAll(`${name}[]`)])}${kind === 'text' && input(`${name}[prefix]`, 'starts with')}`;
    return html`<fieldset><legend>${printable(name)}</legend>${kind === 'number' || kind === 'date' ? range : choices}</fieldset>`;
  });
  const orders = fields
    .flatMap(({ name }) => [
      [name, `${name}, ascending`],
      [`-${name}`, `${name}, descending`],
    ])
    .map(
      ([value, label]) =>
        html`<option value="${value}" ${value === query.get('sort') && 'selected'}>${printable(label)}</option>`,
    );

  const offset = asked.offset ?? 0;
  const parameters = given.map((pair) => `&${new URLSearchParams([pair])}`).join('');
  const pageAt = (start: number): string =>
    `${links.view(folder)}&find${parameters}${start > 0 ? `&offset=${start}` : ''}`;
  const rows = items.map(({ key, value }) => ({
    name: formatKey(key),
    type: 'value' as const,
    key: '',
    storedBytes: 0,
    href: links.view(key),
    json: value,
  }));
  return html`${heading(site, folder, folder, '', true)}
<main>
<form class="filters" action="${links.action}">
<input type="hidden" name="view"><input type="hidden" name="find"><input type="hidden" name="key" value="${printable(JSON.stringify(folder))}">
${filters}
<fieldset><legend>Order</legend><label>sort by <select name="sort"><option value="">${point || site.hasSearch ? 'best match, or key' : 'key'}</option>${orders}</select></label>
${site.hasSearch && input('search', 'words', 'search')}${point && html`${input('near', 'near lat,lon')}${input('within', 'within metres')}`}</fieldset>
<p><button>Show</button> ${given.length > 0 && html`<a href="${links.view(folder)}&find">Clear</a>`}</p>
</form>
<h2>${formatCount(total, 'record')}</h2>
${rows.length > 0 && members(rows)}
${paging({ previous: offset > 0 && pageAt(offset - RECORDS_A_PAGE), position: `${withCommas(offset + 1)}–${withCommas(offset + items.length)}`, next: offset + items.length < total && pageAt(offset + RECORDS_A_PAGE) })}
<h2>Fetch them</h2>
${linesToCopy(links.data(folder, `find${parameters}`), site.needsToken)}
</main>`;
}

/** A value that is ticked stays in the list, even if it isn't among the commonest. */
function choicesOf(name: string, counts: FacetCount[], ticked: string[]): Markup[] {
  const listed = counts
    .map(({ value, count }) => ({ text: String(value), count: withCommas(count) }))
    .filter(({ text }) => text.trim());
  const others = ticked
    .filter((text) => text && !listed.some((one) => one.text === text))
    .map((text) => ({ text, count: '' }));
  return [...others, ...listed].map(
    ({ text, count }) =>
      html`<label class="choice"><input type="checkbox" name="${name}[]" value="${text}" ${ticked.includes(text) && 'checked'}> <bdi>${printable(text)}</bdi> <span class="dim">${count}</span></label>`,
  );
}
