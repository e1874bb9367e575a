import { html } from 'hono/html';
import { CorruptArchiveError, LimitError } from '../../shared/errors.ts';
import { encodePrefix, type Key, printable } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { type ListOptions, listFolder, type Member } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Markup } from './document.ts';
import { jsonBlock } from './json-block.ts';
import { members } from './members.ts';
import { overview } from './overview.ts';
import { heading, linesToCopy, type Site } from './parts.ts';

const MEMBERS_A_PAGE = 100;
export const PREVIEW_READS = 6;
const PREVIEW = { maxStoredBytes: 32 * KiB, budget: { bytes: 1024 * KiB, reads: PREVIEW_READS } };

export async function folderPage(
  table: Table,
  site: Site,
  folder: Key,
  { cursor, prefix }: ListOptions,
): Promise<Awaited<Markup>> {
  const { links } = site;
  const isTop = folder.length === 0;
  const page = await listFolder(table, encodePrefix(folder), { limit: MEMBERS_A_PAGE, cursor, prefix });
  const previews = await previewsOf(table, page.members);
  const rows = page.members.map((member) => ({
    ...member,
    href: links.view([...folder, member.name]),
    json: previews.get(member.key),
  }));
  const empty = prefix ? `No name here starts with “${printable(prefix)}”.` : 'There are no keys here.';

  return html`${heading(site, folder, folder, prefix && `${prefix}*`)}
<main class="${isTop ? 'top' : ''}">
${isTop && overview(table.info)}
${rows.length > 0 ? members(rows) : html`<p>${empty}</p>`}
<nav class="paging" aria-label="Pages">
${cursor && html`<a href="${links.view(folder, { prefix })}">← First</a>`}
${page.cursor && html`<a rel="next" href="${links.view(folder, { prefix, cursor: page.cursor })}">Next →</a>`}
</nav>
${isTop && html`<h2>Metadata</h2>${jsonBlock(await table.metadata())}`}
<h2>List it</h2>
${linesToCopy(links.data(folder, 'list'), site.needsToken)}
</main>`;
}

/** The small values, by their keys. */
async function previewsOf(table: Table, listed: Member[]): Promise<Map<string, Uint8Array>> {
  const keys = listed
    .filter(({ type, storedBytes }) => type === 'value' && storedBytes <= PREVIEW.maxStoredBytes)
    .map(({ key }) => key);
  try {
    const values = await table.getSome(keys, PREVIEW.budget);
    return new Map(values.flatMap((json, i) => (json instanceof LimitError ? [] : [[keys[i], json]])));
  } catch (error) {
    // The names are still worth showing, and the value's own page says what is wrong with it.
    if (error instanceof CorruptArchiveError) return new Map();
    throw error;
  }
}
