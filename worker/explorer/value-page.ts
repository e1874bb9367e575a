import { html } from 'hono/html';
import { LimitError } from '../../shared/errors.ts';
import { type EncodedKey, encodeKey, type Key, rangeUnder } from '../../shared/key.ts';
import { formatBytes } from '../../shared/limits.ts';
import type { Table, Value } from '../../shared/table/table.ts';
import type { Markup } from './document.ts';
import { heading, jsonBlock, linesToCopy, type Site } from './parts.ts';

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
    return html`<p class="dim">${formatBytes(json.length)} of JSON, stored in ${formatBytes(cursor.storedBytes)}</p>${jsonBlock(json)}`;
  } catch (error) {
    if (error instanceof LimitError) return html`<p>This can't be shown: ${error.message}.</p>`;
    throw error;
  }
}
