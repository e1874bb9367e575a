// The pieces that pages share.
import { html } from 'hono/html';
import { type Key, printable } from '../../../shared/key.ts';
import type { Markup } from './document.ts';
import type { ViewLinks } from './links.ts';

/** What every page of one archive knows. */
export interface Site {
  archive: string;
  links: ViewLinks;
  needsToken: boolean;
  hasSearch: boolean;
}

export function segment(name: string): Markup {
  // A folder's own value, as `index.md` gives it, has no name.
  if (name === '') return html`<em>(index)</em>`;
  return html`${printable(name).replace(/^ +| +$| {2,}/g, (spaces) => '␣'.repeat(spaces.length))}`;
}

/** The breadcrumbs down to `key`, and the box that jumps from `folder`. `isBelow` is for a page that isn't the key's own. */
export function heading(
  { archive, links, hasSearch }: Site,
  key: Key,
  folder: Key,
  typed = '',
  isBelow = typed !== '',
): Markup {
  const crumbs = [archive, ...key].map((name, depth) => {
    const label = html`<bdi>${segment(name)}</bdi>`;
    const crumb =
      depth === key.length && !isBelow
        ? html`<span aria-current="page">${label}</span>`
        : html`<a href="${links.view(key.slice(0, depth))}">${label}</a>`;
    return depth === 0 ? crumb : html`<i aria-hidden="true">/</i>${crumb}`;
  });
  return html`<header>
<nav aria-label="Breadcrumbs"><h1>${crumbs}</h1></nav>
<form action="${links.action}" role="search">
<input type="hidden" name="view"><input type="hidden" name="key" value="${printable(JSON.stringify(folder))}">
<input type="search" name="q" value="${typed}" aria-label="${hasSearch ? 'Search, or jump' : 'Jump'} to a key or a prefix" placeholder="${hasSearch ? 'Search, or jump to a key' : 'Jump to a key, or a prefix*'}" autocapitalize="off" autocomplete="off" spellcheck="false">
<button>Go</button>${hasSearch && html`<button name="search">Search</button>`}
</form>
</header>`;
}

interface Pages {
  first?: string | false;
  previous: string | false;
  position: string;
  next: string | false;
}

/** Nothing, if there is only one page. */
export function paging({ first, previous, position, next }: Pages): Markup | false {
  return (
    Boolean(previous || next) &&
    html`<nav class="paging" aria-label="Pages">
${first && html`<a href="${first}">← First</a>`}
${previous && html`<a rel="prev" href="${previous}">← Previous</a>`}
<span class="dim">${position}</span>
${next && html`<a rel="next" href="${next}">Next →</a>`}
</nav>`
  );
}

/** `url` must come from ViewLinks, which leaves no quote in it. */
export function linesToCopy(url: string, needsToken: boolean): Markup {
  const lines = needsToken
    ? [
        `await (await fetch('${url}', { headers: { Authorization: 'Bearer ' + token } })).json()`,
        `curl -H "Authorization: Bearer $PDS_TOKEN" '${url}'`,
      ]
    : [`await (await fetch('${url}')).json()`, `curl '${url}'`];
  return html`${[url, ...lines].map((line) => html`<div class="copy"><pre>${line}</pre><button type="button" hidden>Copy</button></div>`)}`;
}
