// GET /{archive}/{folder…}?list
import { InputError, LimitError } from '../../../shared/errors.ts';
import { decodeKey, encodePrefix, formatKey } from '../../../shared/key.ts';
import { FREE_SUBREQUESTS } from '../../../shared/limits.ts';
import {
  kindOf,
  type ListOptions,
  MAX_LIST_LIMIT,
  MAX_LIST_READS,
  type Member,
} from '../../../shared/reader/folders.ts';
import { type ListPage, pageOfKeys, pageOfMembers, VALUES_BUDGET } from '../../../shared/reader/list-page.ts';
import { countKeys, type WalkOptions } from '../../../shared/reader/walk.ts';
import type { Query } from '../http/address.ts';
import { problem } from '../http/problem.ts';
import { jsonReply, type Reply } from '../http/reply.ts';
import { type Exchange, respond, subjectIn } from '../http/respond.ts';

type Item = ListPage<Member | { key: string }>['items'][number];

export function list(exchange: Exchange): Promise<Reply> {
  const { query } = exchange.address;
  const { archive, folder } = subjectIn(exchange);
  const options = optionsIn(query);
  const encoded = encodePrefix(folder);
  const [pageOf, wantsCount] = [query.has('recursive') ? pageOfKeys : pageOfMembers, query.has('count')];
  return respond(
    exchange,
    archive,
    async (table) => {
      const { items, cursor }: { items: Item[]; cursor: string | null } = await pageOf(
        table,
        encoded,
        options,
      );
      const mayBeNoFolder = folder.length > 0 && (items.length === 0 || items[0].key === encoded);
      if (mayBeNoFolder && (await kindOf(table, encoded)) !== 'folder')
        return problem('key_not_found', `the archive has no folder ${formatKey(folder)}`);
      const count = wantsCount ? `,"count":${await countKeys(table, encoded, options)}` : '';
      return jsonReply(
        '{"entries":[',
        ...items.flatMap(piecesOf),
        `],"cursor":${JSON.stringify(cursor)}${count}}`,
      );
    },
    // To count or pass over keys may take every call that the request has.
    wantsCount || options.offset ? FREE_SUBREQUESTS : MAX_LIST_READS + VALUES_BUDGET.reads,
  );
}

function piecesOf(item: Item, position: number): (string | Uint8Array)[] {
  const names =
    'name' in item
      ? `"name":${JSON.stringify(item.name)},"type":"${item.type}"`
      : `"key":${JSON.stringify(decodeKey(item.key))}`;
  const head = `${position > 0 ? ',' : ''}{${names}`;
  if (item.value instanceof LimitError) return [`${head},"tooLarge":true}`];
  return item.value ? [`${head},"value":`, item.value, '}'] : [`${head}}`];
}

/** A parameter that is left blank, as a form sends it, counts as not given. */
function optionsIn(query: Query): ListOptions & WalkOptions {
  const [limit = String(MAX_LIST_LIMIT), offset = '0', cursor, prefix, from, to] = [
    'limit',
    'offset',
    'cursor',
    'prefix',
    'from',
    'to',
  ].map((name) => query.get(name) || undefined);
  if (!/^\d+$/.test(limit) || Number(limit) < 1 || Number(limit) > MAX_LIST_LIMIT)
    throw new InputError(
      `limit must be a whole number from 1 to ${MAX_LIST_LIMIT}, not ${limit}; follow the cursor for more`,
    );
  if (!/^\d{1,15}$/.test(offset))
    throw new InputError(`offset must be a whole number of at least 0, not ${offset}`);
  if (Number(offset) > 0 && !query.has('recursive'))
    throw new InputError('offset counts every key below the folder, so it needs recursive');
  const [reverse, values] = [query.has('reverse'), query.has('values')];
  return { limit: Number(limit), offset: Number(offset), cursor, prefix, from, to, reverse, values };
}
