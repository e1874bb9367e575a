// The pieces that pages share.
import { html } from 'hono/html';
import { type Key, printable } from '../../shared/key.ts';
import type { Markup } from './document.ts';
import type { Links } from './links.ts';

/** What every page of one archive knows. */
export interface Site {
  archive: string;
  links: Links;
  needsToken: boolean;
}

export function segment(name: string): Markup {
  return name === '' ? html`<em>(empty name)</em>` : html`${printable(name)}`;
}

/** The breadcrumbs down to `key`, and the box that jumps from `folder`. */
export function heading({ archive, links }: Site, key: Key, folder: Key, typed = ''): Markup {
  const crumbs = [archive, ...key].map((name, depth) => {
    const label = html`<bdi>${segment(name)}</bdi>`;
    const crumb =
      depth === key.length && !typed
        ? html`<span aria-current="page">${label}</span>`
        : html`<a href="${links.view(key.slice(0, depth))}">${label}</a>`;
    return depth === 0 ? crumb : html`<i aria-hidden="true">/</i>${crumb}`;
  });
  return html`<header>
<nav aria-label="Breadcrumbs"><h1>${crumbs}</h1></nav>
<form action="${links.action}" role="search">
<input type="hidden" name="view"><input type="hidden" name="key" value="${printable(JSON.stringify(folder))}">
<input type="search" name="q" value="${typed}" aria-label="Jump to a key or a prefix" placeholder="Jump to a key, or a prefix*" autocapitalize="off" autocomplete="off" spellcheck="false">
<button>Go</button>
</form>
</header>`;
}

/** `url` must come from Links, which leaves no quote in it. */
export function linesToCopy(url: string, needsToken: boolean): Markup {
  const lines = needsToken
    ? [
        `await (await fetch('${url}', { headers: { Authorization: 'Bearer ' + token } })).json()`,
        `curl -H "Authorization: Bearer $PDS_TOKEN" '${url}'`,
      ]
    : [`await (await fetch('${url}')).json()`, `curl '${url}'`];
  return html`${lines.map((line) => html`<div class="copy"><pre>${line}</pre><button type="button" hidden>Copy</button></div>`)}`;
}
