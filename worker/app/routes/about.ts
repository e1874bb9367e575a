// GET /{archive}?meta and ?info

import type { Reply } from '../http/reply.ts';
import { jsonReply } from '../http/reply.ts';
import { type Exchange, respond, subjectIn } from '../http/respond.ts';

export function metadata(exchange: Exchange): Promise<Reply> {
  return respond(exchange, subjectIn(exchange).archive, async (table) => jsonReply(await table.metadata()));
}

export function info(exchange: Exchange): Promise<Reply> {
  return respond(exchange, subjectIn(exchange).archive, (table) => jsonReply(JSON.stringify(table.info)));
}
