import { html } from 'hono/html';
import { formatBytes } from '../../shared/amounts.ts';
import { isTooLarge } from '../../shared/errors.ts';
import { fileIn, type StoredFile } from '../../shared/json/file.ts';
import { type EncodedKey, encodeKey, type Key, printable, rangeUnder } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import type { Table, Value } from '../../shared/table/table.ts';
import type { Markup } from './document.ts';
import { cutNote, jsonBlock, SHOWN_BYTES, textOf } from './json-block.ts';
import { heading, linesToCopy, type Site } from './parts.ts';

/** Pictures that can't hold a script. SVG can, so it is shown as text. */
const PICTURE = /^image\/(png|jpeg|gif|webp|avif)$/;
const MAX_PICTURE_BYTES = 512 * KiB;

export async function valuePage(table: Table, site: Site, key: Key): Promise<Awaited<Markup>> {
  return html`${heading(site, key, key.slice(0, -1))}
<main>
${await shown(table, encodeKey(key))}
<h2>Fetch it</h2>
${linesToCopy(site.links.data(key), site.needsToken)}
</main>`;
}

async function shown(table: Table, key: EncodedKey): Promise<Awaited<Markup>> {
  const cursor = table.cursor(rangeUnder(key));
  await cursor.seek();
  try {
    const json = ((await table.get(key)) as Value).bytes;
    const stored = `stored in ${formatBytes(cursor.storedBytes)}`;
    const file = fileIn(json);
    if (!file)
      return html`<p class="dim">${formatBytes(json.length)} of JSON, ${stored}</p>${jsonBlock(json)}`;
    return html`<p class="dim">A file of ${formatBytes(file.bytes.length)}, ${file.type}, ${stored}</p>${contentOf(file)}`;
  } catch (error) {
    if (isTooLarge(error)) return html`<p>This can't be shown: ${error.message}.</p>`;
    throw error;
  }
}

/** A file is never run: its text is escaped, and a picture is a data: URL. */
function contentOf({ type, bytes }: StoredFile): Markup | false {
  if (/; *charset=utf-8$/i.test(type)) {
    const lines = textOf(bytes, SHOWN_BYTES).replaceAll('\t', '  ').split(/\r?\n/);
    return html`<pre class="file">\n${lines.map(printable).join('\n')}</pre>${cutNote(bytes)}`;
  }
  if (!PICTURE.test(type) || bytes.length > MAX_PICTURE_BYTES) return false;
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return html`<img class="file" alt="The stored picture" src="data:${type};base64,${base64}">`;
}
