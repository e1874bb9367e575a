// GET /{archive}/{folder…}?list
import { InputError } from '../../shared/errors.ts';
import { encodePrefix, formatKey, type Key } from '../../shared/key.ts';
import { MiB } from '../../shared/limits.ts';
import { rangesOf } from '../../shared/reader/blocks.ts';
import { cursorAt, listFolder, MAX_LIST_LIMIT, type Member } from '../../shared/reader/list.ts';
import { readValues } from '../../shared/reader/lookup.ts';
import { firstAt } from '../../shared/reader/tree.ts';
import type { View } from '../../shared/reader/view.ts';
import type { Query } from '../address.ts';
import { problem } from '../problem.ts';
import { jsonReply } from '../reply.ts';
import type { Answer } from './route.ts';

/** With these a page ends early, so that many lists at once fit a Worker's memory and subrequests. */
const MAX_VALUE_BYTES = MiB;
const MAX_VALUE_READS = 12;

export function list(folder: Key, query: Query): Answer {
  const request = { limit: limitIn(query), cursor: query.get('cursor') };
  const encoded = encodePrefix(folder);
  const withValues = query.has('values');
  return async (view) => {
    const { members, cursor } = await listFolder(view, encoded, request);
    if (members.length === 0 && folder.length > 0 && !(request.cursor && (await firstAt(view, encoded)))) {
      return problem('key_not_found', `the archive has no folder ${formatKey(folder)}`);
    }
    const values = withValues ? await valuesOf(view, members) : undefined;
    const pieces: (string | Uint8Array)[] = [];
    let next = cursor;
    for (const { name, type } of members) {
      const head = `${pieces.length > 0 ? ',' : ''}{"name":${JSON.stringify(name)},"type":"${type}"`;
      if (!values || type === 'folder') pieces.push(`${head}}`);
      else if (values.length > 0) pieces.push(`${head},"value":`, values.shift() as Uint8Array, '}');
      else {
        next = cursorAt(name);
        break;
      }
    }
    return jsonReply('{"entries":[', ...pieces, `],"cursor":${JSON.stringify(next)}}`);
  };
}

/** The first members' values, as many as a page may cost, and always one. */
async function valuesOf(view: View, members: Member[]): Promise<Uint8Array[]> {
  let entries = members.filter(({ type }) => type === 'value').map(({ entry }) => entry);
  while (rangesOf(entries).length > MAX_VALUE_READS) entries = entries.slice(0, entries.length >> 1);
  return (await readValues(view, entries, MAX_VALUE_BYTES)).values;
}

function limitIn(query: Query): number {
  const given = query.get('limit') || String(MAX_LIST_LIMIT);
  const limit = /^\d+$/.test(given) ? Number(given) : 0;
  if (limit >= 1 && limit <= MAX_LIST_LIMIT) return limit;
  throw new InputError(
    `limit must be a whole number from 1 to ${MAX_LIST_LIMIT}, not ${given}; follow the cursor for more`,
  );
}
