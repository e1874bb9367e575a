// GET /{archive}/{folder…}?search=WORDS, and a site's /_pds/search?q=WORDS

import { fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import type { SearchAnswer, SearchOptions } from '../../../shared/derived/search/types.ts';
import { answerJson, filterFrom } from '../../../shared/derived/search/wire.ts';
import { queryCode } from '../../../shared/reader/query-code.ts';
import { encodeUrlPart } from '../../../shared/sources/http-response.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Query } from '../http/address.ts';
import { listingOff } from '../http/problem.ts';
import { jsonReply, type Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';
import { respondForFolder } from './folder-query.ts';

export function searchFolder(exchange: Exchange): Promise<Reply> {
  return respondForFolder(
    exchange,
    (info) => info.search !== undefined,
    async (table, folder) =>
      jsonReply(...answerJson(await searchBy(exchange.address.query, 'search', table, folder))),
  );
}

/** Undefined for any other path, and for a site without search. */
export function siteSearch({ address, settings }: Exchange, table: Table): Promise<Reply> | undefined {
  const { segments, query, mount } = address;
  const name = segments.length === 2 && segments[0] === '_pds' && table.info.search ? segments[1] : '';
  if (name !== 'search' && name !== 'search.js') return undefined;
  const answer = async (): Promise<Reply> => {
    if (name === 'search.js') {
      const { SEARCH_BOX } = await import('../../search-box.generated.ts');
      return { status: 200, type: 'text/javascript; charset=utf-8', body: toUtf8(SEARCH_BOX) };
    }
    if (!settings.list) return listingOff();
    // A value may be a file that the site doesn't serve.
    const found = await searchBy(query, 'q', table, query.get('folder') ?? [], false);
    const results = found.results.map((result) => ({
      ...result,
      url: mount + pagePath(result.key, result.anchor),
    }));
    return jsonReply(...answerJson({ ...found, results }));
  };
  return answer();
}

/** `words` names the parameter that has them. */
export async function searchBy(
  query: Query,
  words: string,
  table: Table,
  folder: SearchOptions['folder'],
  mayHaveValues = true,
): Promise<SearchAnswer<Uint8Array>> {
  const [limit, offset] = [query.wholeNumber('limit'), query.wholeNumber('offset')];
  const filter = filterFrom(query.getAll('filter').filter(Boolean), table);
  const { search } = await queryCode('search')();
  return search(table, query.get(words) ?? '', {
    limit,
    offset,
    folder,
    filter,
    match: (query.get('match') || undefined) as SearchOptions['match'],
    values: mayHaveValues && query.has('values'),
  });
}

/** The short path at which a site serves a page. */
function pagePath(key: string[], anchor: string): string {
  const path = key.map((segment) => `/${encodeUrlPart(wellFormed(segment))}`).join('');
  return (
    path.replace(/(?<=\/)index\.html$|\.html$/, '') + (anchor && `#${encodeUrlPart(wellFormed(anchor))}`)
  );
}

/** Half a surrogate pair can't be put in a URL. */
function wellFormed(text: string): string {
  return fromUtf8(toUtf8(text));
}
