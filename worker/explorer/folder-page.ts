import { html } from 'hono/html';
import { CorruptArchiveError, LimitError } from '../../shared/errors.ts';
import type { Entry } from '../../shared/format/page.ts';
import { encodePrefix, type Key, printable } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { infoOf } from '../../shared/reader/info.ts';
import { type ListRequest, listFolder, type Member } from '../../shared/reader/list.ts';
import { readValues } from '../../shared/reader/lookup.ts';
import type { View } from '../../shared/reader/view.ts';
import type { Markup } from './document.ts';
import { overview } from './overview.ts';
import { heading, jsonBlock, linesToCopy, type Site, segment, startOf } from './parts.ts';

const MEMBERS_A_PAGE = 100;
const PREVIEW = { bytes: 160, maxStoredBytes: 4 * KiB, maxDistance: 256 * KiB, maxDecodedBytes: 1024 * KiB };

export async function folderPage(
  view: View,
  site: Site,
  folder: Key,
  { cursor, startsWith }: Omit<ListRequest, 'limit'>,
): Promise<Awaited<Markup>> {
  const { links } = site;
  const isTop = folder.length === 0;
  const page = await listFolder(view, encodePrefix(folder), { limit: MEMBERS_A_PAGE, cursor, startsWith });
  const previews = await previewsOf(view, page.members);
  const rows = page.members.map(({ name, type, entry }) => {
    const preview = previews.has(entry) && html`<span class="preview">${previews.get(entry)}</span>`;
    const label = html`<bdi>${segment(name)}${type === 'folder' && '/'}</bdi>`;
    return html`<li><a href="${links.view([...folder, name])}">${label}${preview}</a></li>`;
  });
  const empty = startsWith
    ? `No name here starts with “${printable(startsWith)}”.`
    : 'There are no keys here.';

  return html`${heading(site, folder, folder, startsWith && `${startsWith}*`)}
<main>
${isTop && overview(infoOf(view.snapshot))}
${rows.length > 0 ? html`<ul class="members ${layoutOf(page.members)}">${rows}</ul>` : html`<p>${empty}</p>`}
<nav class="paging" aria-label="Pages">
${cursor && html`<a href="${links.view(folder, { prefix: startsWith })}">← First</a>`}
${page.cursor && html`<a rel="next" href="${links.view(folder, { prefix: startsWith, cursor: page.cursor })}">Next →</a>`}
</nav>
${isTop && html`<h2>Metadata</h2>${jsonBlock(await view.metadata())}`}
<h2>List it</h2>
${linesToCopy(links.data(folder, 'list'), site.needsToken)}
</main>`;
}

/** Folders have no preview, so a page of them is set in columns. */
function layoutOf(members: Member[]): string {
  if (members.some(({ type }) => type === 'value')) return '';
  return members.every(({ name }) => name.length <= 5 && name !== '') ? 'folders short' : 'folders';
}

/** The start of each small value near the page's middle one. That bounds what a page reads. */
async function previewsOf(view: View, members: Member[]): Promise<Map<Entry, string>> {
  const small = members
    .filter(({ type, entry }) => type === 'value' && entry.length <= PREVIEW.maxStoredBytes)
    .map(({ entry }) => entry);
  const middle = small[small.length >> 1];
  const near = small.filter(({ offset }) => Math.abs(offset - middle.offset) <= PREVIEW.maxDistance);
  try {
    const { values } = await readValues(view, near, PREVIEW.maxDecodedBytes);
    return new Map(values.map((json, i) => [near[i], startOf(json, PREVIEW.bytes)]));
  } catch (error) {
    // The names are still worth showing, and the value's own page says what is wrong with it.
    if (error instanceof LimitError || error instanceof CorruptArchiveError) return new Map();
    throw error;
  }
}
