// GET /{archive}?meta and ?info
import type { Context } from 'hono';
import { jsonReply } from '../reply.ts';
import { respond, subjectIn } from '../respond.ts';

export function metadata(c: Context): Promise<Response> {
  return respond(c, subjectIn(c).archive, async (table) => jsonReply(await table.metadata()));
}

export function info(c: Context): Promise<Response> {
  return respond(c, subjectIn(c).archive, (table) => jsonReply(JSON.stringify(table.info)));
}
