// GET /{archive}/{folder…}?list
import { InputError, LimitError } from '../../shared/errors.ts';
import { encodePrefix, formatKey } from '../../shared/key.ts';
import { MiB } from '../../shared/limits.ts';
import {
  kindOf,
  type ListOptions,
  listCursorAt,
  listFolder,
  MAX_LIST_LIMIT,
  MAX_LIST_READS,
} from '../../shared/reader/folders.ts';
import type { Query } from '../http/address.ts';
import { problem } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import { jsonReply } from '../http/reply.ts';
import { type Exchange, respond, subjectIn } from '../http/respond.ts';

/** A page ends early at either, so that many lists at once fit a Worker's memory and subrequests. */
const VALUES_BUDGET = { bytes: MiB, reads: 12 };

export function list(exchange: Exchange): Promise<Reply> {
  const { query } = exchange.address;
  const { archive, folder } = subjectIn(exchange);
  const options = optionsIn(query);
  const encoded = encodePrefix(folder);
  return respond(
    exchange,
    archive,
    async (table) => {
      const { members, cursor } = await listFolder(table, encoded, options);
      if (members.length === 0 && folder.length > 0 && (await kindOf(table, encoded)) !== 'folder')
        return problem('key_not_found', `the archive has no folder ${formatKey(folder)}`);
      const keys = members.filter(({ type }) => type === 'value').map(({ key }) => key);
      const values = query.has('values') ? await table.getSome(keys, VALUES_BUDGET) : undefined;

      const pieces: (string | Uint8Array)[] = [];
      let next = cursor;
      for (const { name, type } of members) {
        const head = `${pieces.length > 0 ? ',' : ''}{"name":${JSON.stringify(name)},"type":"${type}"`;
        const value = type === 'value' ? values?.shift() : undefined;
        if (!values || type === 'folder') pieces.push(`${head}}`);
        else if (value instanceof LimitError) pieces.push(`${head},"tooLarge":true}`);
        else if (value) pieces.push(`${head},"value":`, value, '}');
        else {
          next = listCursorAt(name);
          break;
        }
      }
      return jsonReply('{"entries":[', ...pieces, `],"cursor":${JSON.stringify(next)}}`);
    },
    MAX_LIST_READS + VALUES_BUDGET.reads,
  );
}

/** A parameter that is left blank, as a form sends it, counts as not given. */
function optionsIn(query: Query): ListOptions {
  const [given = String(MAX_LIST_LIMIT), cursor, prefix, from, to] = [
    'limit',
    'cursor',
    'prefix',
    'from',
    'to',
  ].map((name) => query.get(name) || undefined);
  const limit = /^\d+$/.test(given) ? Number(given) : 0;
  if (limit >= 1 && limit <= MAX_LIST_LIMIT)
    return { limit, cursor, prefix, from, to, reverse: query.has('reverse') };
  throw new InputError(
    `limit must be a whole number from 1 to ${MAX_LIST_LIMIT}, not ${given}; follow the cursor for more`,
  );
}
