import { html } from 'hono/html';
import { CorruptArchiveError, LimitError } from '../../shared/errors.ts';
import { encodePrefix, type Key, printable } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { type ListOptions, listFolder, type Member } from '../../shared/reader/folders.ts';
import type { Table } from '../../shared/table/table.ts';
import type { Markup } from './document.ts';
import { overview } from './overview.ts';
import { heading, jsonBlock, linesToCopy, type Site, segment, startOf } from './parts.ts';

const MEMBERS_A_PAGE = 100;
const PREVIEW = { bytes: 160, maxStoredBytes: 4 * KiB, budget: { bytes: 1024 * KiB, reads: 6 } };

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
  const rows = page.members.map(({ name, type, key }) => {
    const preview = previews.has(key) && html`<span class="preview">${previews.get(key)}</span>`;
    const label = html`<bdi>${segment(name)}${type === 'folder' && '/'}</bdi>`;
    return html`<li><a href="${links.view([...folder, name])}">${label}${preview}</a></li>`;
  });
  const empty = prefix ? `No name here starts with “${printable(prefix)}”.` : 'There are no keys here.';

  return html`${heading(site, folder, folder, prefix && `${prefix}*`)}
<main>
${isTop && overview(table.info)}
${rows.length > 0 ? html`<ul class="members ${layoutOf(page.members)}">${rows}</ul>` : html`<p>${empty}</p>`}
<nav class="paging" aria-label="Pages">
${cursor && html`<a href="${links.view(folder, { prefix })}">← First</a>`}
${page.cursor && html`<a rel="next" href="${links.view(folder, { prefix, cursor: page.cursor })}">Next →</a>`}
</nav>
${isTop && html`<h2>Metadata</h2>${jsonBlock(await table.metadata())}`}
<h2>List it</h2>
${linesToCopy(links.data(folder, 'list'), site.needsToken)}
</main>`;
}

/** Folders have no preview, so a page of them is set in columns. */
function layoutOf(members: Member[]): string {
  if (members.some(({ type }) => type === 'value')) return '';
  return members.every(({ name }) => name.length <= 5 && name !== '') ? 'folders short' : 'folders';
}

/** The start of each small value, by its key. */
async function previewsOf(table: Table, members: Member[]): Promise<Map<string, string>> {
  const keys = members
    .filter(({ type, storedBytes }) => type === 'value' && storedBytes <= PREVIEW.maxStoredBytes)
    .map(({ key }) => key);
  try {
    const values = await table.getSome(keys, PREVIEW.budget);
    return new Map(
      values.map((json, i) => [keys[i], json instanceof LimitError ? '' : startOf(json, PREVIEW.bytes)]),
    );
  } catch (error) {
    // The names are still worth showing, and the value's own page says what is wrong with it.
    if (error instanceof CorruptArchiveError) return new Map();
    throw error;
  }
}
