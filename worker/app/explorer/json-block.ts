// Stored JSON as a page shows it: laid out, coloured and folded, without being parsed.

import { html } from 'hono/html';
import { formatCount } from '../../../shared/amounts.ts';
import { pretty } from '../../../shared/json/text.ts';
import { printable } from '../../../shared/key.ts';
import type { Markup } from './document.ts';
import { partOfJson } from './long-values.ts';

/** A value of up to this many lines is shown whole. In a longer one, the larger parts start folded. */
const LINES = { whole: 60, fold: 8 };
const LONG_LINE = 400;
/** A string, with the colon that makes it a name; a number or a literal; or what lies between them. */
const JSON_PIECE = /"(?:[^"\\]|\\.)*"?(:)?|([-\w][-+.\w]*)|[^-"\w]+/g;
const ESCAPE = /\\ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}|\\u[\da-f]{4}|\\./gi;
/** Beyond ASCII, and not a space or a mark of direction, which would be hard to see. */
const VISIBLE = /^(?![\0-\x7f])[\p{L}\p{M}\p{N}\p{P}\p{S}]$/u;

/** The start of UTF-8 text. Streaming holds back a character that the cut splits. */
export function textOf(bytes: Uint8Array, most: number): string {
  return new TextDecoder().decode(bytes.subarray(0, most), { stream: true });
}

/** The start of stored JSON as one line. Python writes é as an escape, and here it is the letter again. */
export function startOf(json: Uint8Array, most: number): string {
  const text = textOf(json, most).replace(ESCAPE, (written) => {
    const character = written.length > 2 && written[1] === 'u' ? JSON.parse(`"${written}"`) : '';
    return VISIBLE.test(character) ? character : written;
  });
  return printable(text.replace(/[\t\r\n]/g, ' '));
}

/** `part` counts from 1. */
export function jsonBlock(json: Uint8Array, part = 1): Markup {
  const { bytes, open } = partOfJson(json, part);
  const isInString = open.endsWith('"');
  // The brackets that earlier parts opened give the right indents, and then their lines are dropped.
  const all = pretty(
    `${open.replace(/[[{]/g, '$&0,')}${isInString ? '…' : ''}${startOf(bytes, bytes.length)}`,
  ).split('\n');
  const lines = all.slice(2 * (open.length - (isInString ? 1 : 0)));
  const folds = part === 1 && lines.length > LINES.whole ? foldsIn(lines) : new Map<number, number>();
  const closers = [...folds.values()];
  const isCloser = new Set(closers);
  const pieces = lines.map((line, i) => {
    const text = coloured(line);
    const end = i < lines.length - 1 ? '\n' : '';
    const closer = folds.get(i);
    if (closer !== undefined) {
      const folded = `… ${formatCount(closer - i - 1, 'line')} ${line.endsWith('[') ? ']' : '}'}`;
      return html`<details><summary>${text}<span data-folded="${folded}"></span>${end}</summary>`;
    }
    if (isCloser.has(i)) return html`${text}${end}</details>`;
    // The style gives the control its words, so that a copy is still JSON.
    if (line.length > LONG_LINE)
      return html`<details class="fold"${part > 1 && ' open'}><summary></summary></details><span class="long">${text}${end}</span>`;
    return html`${text}${end}`;
  });
  // A value that was cut short leaves its last parts open.
  const unclosed = closers.filter((closer) => closer === lines.length).map(() => html`</details>`);
  return html`<pre class="json">${pieces}${unclosed}</pre>`;
}

/** For each line that opens a large object or array inside the value, the line that closes it. */
function foldsIn(lines: string[]): Map<number, number> {
  const ends: [number, number][] = [];
  const open: number[] = [];
  for (const [i, line] of lines.entries()) {
    if (/^ *[\]}]/.test(line)) ends.push([open.pop() ?? 0, i]);
    else if (/[[{]$/.test(line)) open.push(i);
  }
  for (const i of open) ends.push([i, lines.length]);
  return new Map(ends.filter(([start, end]) => start > 0 && end - start > LINES.fold));
}

function coloured(line: string): (Markup | string)[] {
  return Array.from(line.matchAll(JSON_PIECE), ([piece, colon, number]) => {
    if (colon) return html`<span class="name">${piece.slice(0, -1)}</span>:`;
    if (piece[0] === '"') return html`<span class="text">${inLines(piece)}</span>`;
    return number ? html`<span class="number">${piece}</span>` : piece;
  });
}

/** A string goes on in a new line after each \n. The style adds the break, so that a copy is still JSON. */
function inLines(text: string): (Markup | string)[] {
  return text
    .split(/(\\.)/)
    .map((part) => (part === '\\n' ? html`<span class="break">${part}</span>` : part));
}
