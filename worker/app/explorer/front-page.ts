// GET /
import { html } from 'hono/html';
import { printable } from '../../../shared/key.ts';
import type { Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';
import { htmlReply } from './document.ts';
import { ViewLinks } from './links.ts';

export async function frontPage(exchange: Exchange): Promise<Reply> {
  const { address, settings } = exchange;
  const { archive, list } = settings;
  const top = archive ? `${address.base}/` : `${address.base}/ARCHIVE/`;
  const names = list && !archive ? settings.names() : undefined;
  const rows = names?.map(
    (name) =>
      html`<li><a href="${new ViewLinks(address, name).view([])}"><bdi>${printable(name)}</bdi></a></li>`,
  );
  const browse = archive
    ? html`<a href="${new ViewLinks(address, undefined).view([])}">Browse the archive</a>.`
    : html`Add <code>?view</code> to browse.`;
  return htmlReply(
    'pds-edge',
    html`<main>
<h1>pds-edge</h1>
<p>This server answers with JSON documents from <code>.pds</code> archives. Ask for one by its key:</p>
<pre>${top}path/to/key</pre>
${list && html`<p>Add <code>?list</code> to a folder's path for its members. ${browse}</p>`}
${rows && html`<h2>Archives</h2>${rows.length > 0 ? html`<ul class="members">${rows}</ul>` : html`<p>There are no .pds files here.</p>`}`}
</main>`,
  );
}
