// GET /{archive}/{key…}, and the same with ?floor

import { cacheKeys } from '../../../shared/cache-keys.ts';
import {
  decodeKey,
  encodeKey,
  encodePrefix,
  formatKey,
  type Key,
  withoutTrailingSlash,
} from '../../../shared/key.ts';
import { floorOf, kindOf, MAX_LIST_READS } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import { makeOnce } from '../../memory/reservation.ts';
import { problem } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import { etagOf, jsonReply } from '../http/reply.ts';
import { type Exchange, respond, subjectIn } from '../http/respond.ts';

export function value(exchange: Exchange): Promise<Reply> {
  const subject = subjectIn(exchange);
  return respond(exchange, subject.archive, (table) => valueIn(exchange, table, subject.key));
}

export async function valueIn({ runtime, settings }: Exchange, table: Table, key: Key): Promise<Reply> {
  const encoded = encodePrefix(key);
  const name = cacheKeys.value(table.id, settings.limits.valueBytes, encoded);
  const found = await makeOnce(runtime.largeAnswers, name, (reserve) => table.get(encoded, reserve));
  if (typeof found !== 'string') {
    found.etag ??= etagOf(found.bytes);
    return {
      status: 200,
      type: 'application/json',
      body: found.bytes,
      etag: found.etag,
      shared: { name, body: found },
    };
  }
  const folder = withoutTrailingSlash(key);
  if (folder.length === 0) return problem('key_is_folder', "add a key's path after the archive's name");
  if (found === 'folder' || (folder !== key && (await kindOf(table, encodePrefix(folder))) === 'folder'))
    return problem('key_is_folder', `${formatKey(folder)} is a folder, not a value`);
  return problem('key_not_found', `the archive has no key ${formatKey(key)}`);
}

export function floor(exchange: Exchange): Promise<Reply> {
  const { archive, key } = subjectIn(exchange);
  const encoded = encodeKey(key);
  return respond(
    exchange,
    archive,
    async (table) => {
      const found = await floorOf(table, encoded);
      if (!found) return problem('key_not_found', `the folder has no value at or before ${formatKey(key)}`);
      return jsonReply(`{"key":${JSON.stringify(decodeKey(found.key))},"value":`, found.value.bytes, '}');
    },
    MAX_LIST_READS,
  );
}
