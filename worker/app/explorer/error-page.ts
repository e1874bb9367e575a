// A problem as a page, for a person who was browsing.
import { html } from 'hono/html';
import { parseStored } from '../../../shared/json/parse.ts';
import { printable } from '../../../shared/key.ts';
import { isFrontPage } from '../http/address.ts';
import type { Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';
import { htmlReply } from './document.ts';
import { ViewLinks } from './links.ts';

const ADVICE: Record<string, string> = {
  unauthorized: 'Reload the page, and give the token as the password. Any user name will do.',
  key_is_folder: 'This address is a folder, and not a value.',
  archive_not_found: "Check the archive's name in the address. It is the file's name, without .pds.",
  corrupt_archive:
    'The archive is damaged or cut short. Check it with pds verify, and then publish it again.',
};

/** Any other reply, and one for a program, stays as it is. */
export async function asPage({ c, address, settings }: Exchange, reply: Reply): Promise<Reply> {
  if (
    reply.type !== 'application/problem+json' ||
    settings.site ||
    !c.req.header('accept')?.includes('text/html')
  )
    return reply;
  const { title, code, detail } = parseStored(reply.body, 'a problem') as Record<string, string>;
  const isBrowsing =
    address.query.mentions('view') || (address.query.text === '' && isFrontPage(address, undefined));
  // Some programs accept HTML too, so without ?view it takes a browser's own word that it is opening a page.
  if (!isBrowsing && !(code in ADVICE && c.req.header('sec-fetch-dest') === 'document')) return reply;
  const { top } = new ViewLinks(address, undefined);
  // Only a page takes the token as a password.
  const isData = !isBrowsing && (code === 'unauthorized' || code === 'key_is_folder');
  const advice =
    isData && code === 'unauthorized'
      ? 'This address is for programs, which send the token in a header.'
      : (ADVICE[code] ?? `${detail[0].toUpperCase()}${detail.slice(1)}.`);
  const page = await htmlReply(
    title,
    html`<main>
<h1>${title}</h1>
<p>${printable(advice)}</p>
<nav class="paging" aria-label="Ways back">
${reply.status === 400 && address.query.text !== 'view' && html`<a href="?view">Start this page again</a>`}
${isData && settings.list && html`<a href="?view">Open it in the explorer</a>`}
${reply.status >= 500 && html`<a href="">Try again</a>`}
<a href="${top}">Front page</a>
</nav>
</main>`,
    reply.status,
  );
  return { ...page, headers: { ...reply.headers, ...page.headers, vary: 'Accept' } };
}
