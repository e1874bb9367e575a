import { html } from 'hono/html';
import { withCommas } from '../../../shared/amounts.ts';
import { CorruptArchiveError, LimitError } from '../../../shared/errors.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { encodePrefix, type Key, printable } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { listCursorAt, listFolder, type Member } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import type { Markup } from './document.ts';
import { jsonBlock } from './json-block.ts';
import { members } from './members.ts';
import { overview } from './overview.ts';
import { heading, linesToCopy, paging, type Site } from './parts.ts';

const MEMBERS_A_PAGE = 100;
export const PREVIEW_READS = 6;
const PREVIEW = { maxStoredBytes: 256 * KiB, budget: { bytes: 1024 * KiB, reads: PREVIEW_READS } };

export async function folderPage(
  table: Table,
  site: Site,
  folder: Key,
  query: Query,
): Promise<Awaited<Markup>> {
  const { links } = site;
  const [encoded, isTop] = [encodePrefix(folder), folder.length === 0];
  // `cursor` names a page's first member. `before` names the first of the page that follows it.
  const [prefix, cursor, before] = ['prefix', 'cursor', 'before'].map((name) => query.get(name) || undefined);
  const page = await listFolder(table, encoded, {
    limit: MEMBERS_A_PAGE + (before ? 1 : 0),
    cursor: before ?? cursor,
    prefix,
    reverse: Boolean(before),
  });
  const listed = page.members
    .filter(({ key }) => listCursorAt(encoded, key) !== before)
    .slice(0, MEMBERS_A_PAGE);
  const shown = await withPreviews(table, listed);
  const further =
    shown.length < listed.length ? listCursorAt(encoded, listed[shown.length].key) : page.cursor;
  const rows = (before ? shown.toReversed() : shown).map((member) => ({
    ...member,
    href: links.view([...folder, member.name]),
  }));

  // Counting the members before a page would take many reads, so the links pass that number on.
  const [hasPrevious, next, passed] = [before ? further : cursor, before ?? further, query.wholeNumber('at')];
  const start = hasPrevious ? passed && passed - (before ? rows.length : 0) : 0;
  const pageAt = (parameters: Record<string, string>, at: number | undefined): string =>
    links.view(folder, { prefix, ...parameters, at: at?.toString() });
  const end = start === undefined ? undefined : start + rows.length;
  const pages = {
    first: Boolean(hasPrevious) && links.view(folder, { prefix }),
    previous:
      Boolean(hasPrevious) &&
      pageAt({ before: rows[0] ? listCursorAt(encoded, rows[0].key) : (cursor as string) }, start),
    position: start === undefined ? '' : `${withCommas(start + 1)}–${withCommas(start + rows.length)}`,
    next: next ? pageAt({ cursor: next }, end) : (false as const),
  };
  const { find } = table.info;
  const fields =
    find && [...find.fields.map(({ name }) => name), ...(find.point ? ['distance'] : [])].join(', ');
  const empty = prefix ? `No name here starts with “${printable(prefix)}”.` : 'There are no keys here.';

  return html`${heading(site, folder, folder, prefix && `${prefix}*`)}
<main class="${isTop ? 'top' : ''}">
${isTop && overview(table.info, site.links)}
${fields && html`<p class="fields"><a href="${links.view(folder)}&find">Filter and sort</a> <span class="dim">by ${printable(fields)}</span></p>`}
${rows.length > 0 ? members(rows) : html`<p>${empty}</p>`}
${paging(pages)}
${isTop && html`<h2>Metadata</h2>${jsonBlock(await table.metadata())}`}
<h2>List it</h2>
${linesToCopy(links.data(folder, 'list'), site.needsToken)}
</main>`;
}

/** The first members, as many as can have their values shown. A site's files show only their sizes, so they all stay. */
async function withPreviews(table: Table, listed: Member[]): Promise<(Member & { json?: Uint8Array })[]> {
  const wanted = listed.filter(
    ({ type, storedBytes }) => type === 'value' && storedBytes <= PREVIEW.maxStoredBytes,
  );
  try {
    const values = await table.getSome(
      wanted.map(({ key }) => key),
      PREVIEW.budget,
    );
    const previews = new Map(
      values.flatMap((json, i) => (json instanceof LimitError ? [] : [[wanted[i], json]])),
    );
    const isCut = values.length < wanted.length && ![...previews.values()].every(fileIn);
    return listed
      .slice(0, isCut ? listed.indexOf(wanted[values.length]) : undefined)
      .map((member) => ({ ...member, json: previews.get(member) }));
  } catch (error) {
    // The names are still worth showing, and the value's own page says what is wrong with it.
    if (error instanceof CorruptArchiveError) return listed;
    throw error;
  }
}
