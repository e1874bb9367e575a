// The pieces that pages share.
import { html } from 'hono/html';
import { pretty } from '../../shared/json/text.ts';
import { type Key, printable } from '../../shared/key.ts';
import { formatBytes, KiB } from '../../shared/limits.ts';
import type { Markup } from './document.ts';
import type { Links } from './links.ts';

const SHOWN_BYTES = 64 * KiB;
/** A string, with the colon that makes it a name; a number or a literal; or what lies between them. */
const JSON_PIECE = /"(?:[^"\\]|\\.)*"?(:)?|([-\w][-+.\w]*)|[^-"\w]+/g;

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

/** The start of stored JSON as one line of text, with anything unprintable escaped. */
export function startOf(json: Uint8Array, bytes: number): string {
  // Streaming holds back a character that the cut splits.
  const text = new TextDecoder().decode(json.subarray(0, bytes), { stream: true });
  return printable(text.replace(/[\t\r\n]/g, ' '));
}

/** Stored JSON, laid out and coloured without being parsed. */
export function jsonBlock(json: Uint8Array): Markup {
  const pieces = [...pretty(startOf(json, SHOWN_BYTES)).matchAll(JSON_PIECE)].map(
    ([piece, colon, number]) => {
      if (colon) return html`<span class="name">${piece.slice(0, -1)}</span>:`;
      if (piece[0] === '"') return html`<span class="text">${piece}</span>`;
      return number ? html`<span class="number">${piece}</span>` : piece;
    },
  );
  const cut =
    json.length > SHOWN_BYTES && html`<p class="dim">These are its first ${formatBytes(SHOWN_BYTES)}.</p>`;
  return html`<pre class="json">${pieces}</pre>${cut}`;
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
