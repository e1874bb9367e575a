// GET /{archive}?meta and ?info

import type { Reply } from '../reply.ts';
import { jsonReply } from '../reply.ts';
import { type Exchange, respond, subjectIn } from '../respond.ts';

export function metadata(exchange: Exchange): Promise<Reply> {
  return respond(exchange, subjectIn(exchange).archive, async (table) => jsonReply(await table.metadata()));
}

export function info(exchange: Exchange): Promise<Reply> {
  return respond(exchange, subjectIn(exchange).archive, (table) => jsonReply(JSON.stringify(table.info)));
}
