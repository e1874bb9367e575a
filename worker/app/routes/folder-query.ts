// What `?search` and `?find` share.

import { encodePrefix, type Key } from '../../../shared/key.ts';
import { FREE_SUBREQUESTS } from '../../../shared/limits.ts';
import { kindOf } from '../../../shared/reader/folders.ts';
import type { ArchiveInfo, Table } from '../../../shared/table/table.ts';
import { listingOff } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import { type Exchange, respond, subjectIn } from '../http/respond.ts';
import { valueIn } from './value.ts';

/** On a value's path, either is just another unknown parameter. In an archive that lacks it, so it is on a folder that has a page. */
export function respondForFolder(
  exchange: Exchange,
  isOffered: (info: ArchiveInfo) => boolean,
  answer: (table: Table, folder: Key) => Promise<Reply>,
): Promise<Reply> {
  const { list } = exchange.settings;
  const { archive, key, folder } = subjectIn(exchange);
  const answerOrValue = async (table: Table): Promise<Reply> => {
    const isValue =
      folder.length > 0 &&
      (isOffered(table.info) && list
        ? (await kindOf(table, encodePrefix(folder))) === 'value'
        : typeof (await table.get(encodePrefix(key))) !== 'string');
    if (isValue) return valueIn(exchange, table, key);
    return list ? answer(table, folder) : listingOff();
  };
  return respond(exchange, archive, answerOrValue, FREE_SUBREQUESTS);
}
