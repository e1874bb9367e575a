import { html } from 'hono/html';
import { LimitError } from '../../shared/errors.ts';
import type { Entry } from '../../shared/format/page.ts';
import type { Key } from '../../shared/key.ts';
import { formatBytes } from '../../shared/limits.ts';
import { readValues } from '../../shared/reader/lookup.ts';
import type { View } from '../../shared/reader/view.ts';
import type { Markup } from './document.ts';
import { heading, jsonBlock, linesToCopy, type Site } from './parts.ts';

export async function valuePage(view: View, site: Site, key: Key, entry: Entry): Promise<Awaited<Markup>> {
  return html`${heading(site, key, key.slice(0, -1))}
<main>
${await shown(view, entry)}
<h2>Fetch it</h2>
${linesToCopy(site.links.data(key), site.needsToken)}
</main>`;
}

async function shown(view: View, entry: Entry): Promise<Awaited<Markup>> {
  try {
    const [json] = (await readValues(view, [entry])).values;
    return html`<p class="dim">${formatBytes(json.length)} of JSON, stored in ${formatBytes(entry.length)}</p>${jsonBlock(json)}`;
  } catch (error) {
    if (error instanceof LimitError) return html`<p>This can't be shown: ${error.message}.</p>`;
    throw error;
  }
}
