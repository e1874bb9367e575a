import { html } from 'hono/html';
import { formatBytes } from '../../../shared/amounts.ts';
import { isTooLarge } from '../../../shared/errors.ts';
import { fileIn, type StoredFile } from '../../../shared/json/file.ts';
import { encodeKey, formatKey, type Key, printable, rangeUnder } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import type { Table, Value } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import type { Markup } from './document.ts';
import { recordOf } from './index-record.ts';
import { jsonBlock, textOf } from './json-block.ts';
import { countParts, partOfText } from './long-values.ts';
import { matchIn } from './match.ts';
import { heading, linesToCopy, paging, type Site } from './parts.ts';

/** Pictures that can't hold a script. SVG can, so it is shown as text. */
const PICTURE = /^image\/(png|jpeg|gif|webp|avif)$/;
const MAX_PICTURE_BYTES = 512 * KiB;

export async function valuePage(table: Table, site: Site, key: Key, query: Query): Promise<Awaited<Markup>> {
  return html`${heading(site, key, key.slice(0, -1))}
<main>
${await shown(table, site, key, query)}
<h2>Fetch it</h2>
${linesToCopy(site.links.data(key), site.needsToken)}
</main>`;
}

async function shown(table: Table, { links }: Site, key: Key, query: Query): Promise<Awaited<Markup>> {
  const inParts = (bytes: Uint8Array, show: (part: number) => Markup): Markup => {
    const [count, match] = [countParts(bytes), matchIn(bytes, query)];
    const part = match?.part ?? Math.min(Math.max(query.wholeNumber('part') ?? 1, 1), count);
    const linkTo = (other: number): string | false =>
      other >= 1 && other <= count && links.view(key, { part: String(other) });
    const pages = paging({
      previous: linkTo(part - 1),
      position: `Part ${part} of ${count}`,
      next: linkTo(part + 1),
    });
    return html`${match?.note}${show(part)}${pages}`;
  };
  const encoded = encodeKey(key);
  const cursor = table.cursor(rangeUnder(encoded));
  await cursor.seek();
  try {
    const json = ((await table.get(encoded)) as Value).bytes;
    const [stored, file] = [`stored in ${formatBytes(cursor.storedBytes)}`, fileIn(json)];
    const record = await recordOf(table, key, json);
    const source =
      record &&
      html`<p>This is an index's entry for <a href="${links.view(record)}">${formatKey(record)}</a>.</p>`;
    if (!file)
      return html`${source}<p class="dim">${formatBytes(json.length)} of JSON, ${stored}</p>${inParts(json, (part) => jsonBlock(json, part))}`;
    const content = isText(file)
      ? inParts(file.bytes, (part) => textBlock(partOfText(file.bytes, part)))
      : pictureOf(file);
    return html`<p class="dim">A file of ${formatBytes(file.bytes.length)}, ${file.type}, ${stored}</p>${content}`;
  } catch (error) {
    if (isTooLarge(error)) return html`<p>This can't be shown: ${error.message}.</p>`;
    throw error;
  }
}

/** Whatever its type says, a file is text if it starts as UTF-8 without control characters. */
function isText({ type, bytes }: StoredFile): boolean {
  return /; *charset=utf-8$/i.test(type) || !/[\0-\x08\ufffd]/.test(textOf(bytes, 4 * KiB));
}

/** A file is never run: its text is escaped, and a picture is a data: URL. */
function textBlock(bytes: Uint8Array): Markup {
  const lines = textOf(bytes, bytes.length).replaceAll('\t', '  ').split(/\r?\n/);
  return html`<pre class="file">\n${lines.map(printable).join('\n')}</pre>`;
}

function pictureOf({ type, bytes }: StoredFile): Markup {
  if (!PICTURE.test(type) || bytes.length > MAX_PICTURE_BYTES)
    return html`<p>It is neither text nor a small picture, so it isn't shown.</p>`;
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return html`<img class="file" alt="The stored picture" src="data:${type};base64,${base64}">`;
}
