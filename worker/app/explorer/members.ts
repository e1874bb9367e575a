// A folder's members: as a list with previews, or as columns where the values are similar records.
import { html } from 'hono/html';
import { formatBytes } from '../../../shared/amounts.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { CHAR, JsonScanner, JsonSyntaxError } from '../../../shared/json/scanner.ts';
import { printable } from '../../../shared/key.ts';
import type { Member } from '../../../shared/reader/folders.ts';
import type { Markup } from './document.ts';
import { startOf } from './json-block.ts';
import { segment } from './parts.ts';

const PREVIEW_BYTES = 160;
const COLUMNS = { most: 8, cellBytes: 80 };
/** A field is a column if this share of the values has it. */
const COMMON = 0.8;

export interface Shown extends Member {
  href: string;
  /** Undefined for a folder, and for a value that wasn't worth reading. */
  json?: Uint8Array;
}

type Cells = Map<string, string>;

export function members(shown: Shown[]): Markup {
  const records = shown.map(({ json }) => json && cellsOf(json));
  const columns = columnsOf(records.filter((cells) => cells !== undefined));
  if (columns.length === 0) {
    const items = shown.map(
      (one) =>
        html`<li><a href="${one.href}">${label(one)}${one.type === 'value' && html`<span class="preview">${summaryOf(one)}</span>`}</a></li>`,
    );
    return html`<ul class="members ${layoutOf(shown)}">${items}</ul>`;
  }
  const rows = shown.map((one, i) => {
    const cells = columns.some((name) => records[i]?.has(name))
      ? columns.map((name) => html`<td>${records[i]?.get(name)}</td>`)
      : html`<td colspan="${columns.length}">${one.type === 'value' && summaryOf(one)}</td>`;
    return html`<tr class="preview"><th scope="row"><a href="${one.href}">${label(one)}</a></th>${cells}</tr>`;
  });
  return html`<div class="wide" role="region" aria-label="Members" tabindex="0"><table class="members">
<thead><tr><th scope="col">key</th>${columns.map((name) => html`<th scope="col">${printable(name)}</th>`)}</tr></thead>
<tbody>${rows}</tbody></table></div>`;
}

function label({ name, type }: Shown): Markup {
  return html`<bdi>${segment(name)}${type === 'folder' && '/'}</bdi>`;
}

function summaryOf({ json, storedBytes }: Shown): string {
  if (!json) return `stored in ${formatBytes(storedBytes)}`;
  const file = fileIn(json);
  return file ? `${file.type}, ${formatBytes(file.bytes.length)}` : startOf(json, PREVIEW_BYTES);
}

/** Folders have no preview, so a page of them is set in columns. */
function layoutOf(shown: Shown[]): string {
  if (shown.some(({ type }) => type === 'value')) return '';
  return shown.every(({ name }) => name.length <= 5 && name !== '') ? 'folders short' : 'folders';
}

function columnsOf(records: Cells[]): string[] {
  const counts = new Map<string, number>();
  for (const cells of records) for (const name of cells.keys()) counts.set(name, (counts.get(name) ?? 0) + 1);
  const common = [...counts].filter(([, count]) => count >= Math.max(COMMON * records.length, 2));
  return common.slice(0, COLUMNS.most).map(([name]) => name);
}

/** An object's members, and as `a.b` those of the objects right inside it. A file has none. */
function cellsOf(json: Uint8Array): Cells {
  const cells: Cells = new Map();
  const scanner = new JsonScanner(json);
  const take = (name: string): void => {
    const quotes = scanner.peek() === CHAR.quote ? 1 : 0;
    const text = json.subarray(scanner.skipValue() + quotes, scanner.at - quotes);
    cells.set(name, startOf(text, COLUMNS.cellBytes) + (text.length > COLUMNS.cellBytes ? '…' : ''));
  };
  if (scanner.peek() !== CHAR.openBrace || fileIn(json)) return cells;
  try {
    scanner.eachMember((name) =>
      scanner.peek() === CHAR.openBrace
        ? scanner.eachMember((inner) => take(`${name}.${inner}`))
        : take(name),
    );
  } catch (error) {
    // Nothing has checked the values of a file without pages.
    if (!(error instanceof JsonSyntaxError)) throw error;
  }
  return cells;
}
