// GET /_pds/{archive}/{name}: an image or a linked file that an archive holds for its pages.

import { decodeKey } from '../../../shared/key.ts';
import { FILE_HEADERS, fileKeyOfName, fileNamesIn } from '../../../shared/pages/files.ts';
import { subjectOf } from '../http/address.ts';
import { problem } from '../http/problem.ts';
import type { Reply } from '../http/reply.ts';
import { type Exchange, respond } from '../http/respond.ts';
import { fileReply } from '../site/files.ts';

/** Undefined for any other path. */
export function pageFile(exchange: Exchange): Promise<Reply> | undefined {
  const { address, settings } = exchange;
  const [folder, , name, ...rest] = address.segments;
  if (folder !== '_pds' || rest.length > 0 || !fileNamesIn(`/${name}`).includes(name)) return undefined;
  const { archive } = subjectOf({ ...address, segments: address.segments.slice(1, 2) }, settings.archive);
  return respond(exchange, archive, async (table) => {
    const reply =
      !table.tail.links && (await fileReply(exchange, table.unhidden(), decodeKey(fileKeyOfName(name))));
    return reply
      ? { ...reply, headers: FILE_HEADERS }
      : problem('key_not_found', 'the archive has no such file');
  });
}
