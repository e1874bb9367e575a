// POST /{archive}
import type { HonoRequest } from 'hono';
import { formatBytes, formatCount } from '../../../shared/amounts.ts';
import { fromUtf8 } from '../../../shared/bytes.ts';
import { CallLimitError, InputError, LimitError, messageOf } from '../../../shared/errors.ts';
import { encodeKey, type Key } from '../../../shared/key.ts';
import { FREE_SUBREQUESTS, MiB } from '../../../shared/limits.ts';
import { readAtMost } from '../../../shared/sources/http-response.ts';
import type { Table } from '../../../shared/table/table.ts';
import { jsonReply, type Reply } from '../http/reply.ts';
import { type Exchange, KEY_READS, OPENING_READS, respond, subjectIn } from '../http/respond.ts';

const MAX_KEYS = 100;
/** Room for that many keys of the largest size. */
const MAX_BODY_BYTES = MiB;

export async function batch(exchange: Exchange): Promise<Reply> {
  const keys = await keysIn(exchange.c.req);
  const encoded = keys.map((key, i) => {
    try {
      return encodeKey(key);
    } catch (error) {
      throw new InputError(`keys[${i}]: ${messageOf(error)}`, 'invalid_key');
    }
  });
  const answer = async (table: Table): Promise<Reply> => {
    const values = await table.getMany(encoded).catch((error) => {
      throw error instanceof CallLimitError ? tooScattered(keys.length, table) : error;
    });
    const pieces = values.flatMap((bytes, i) => {
      const head = `${i > 0 ? ',' : ''}{"key":${JSON.stringify(keys[i])},"found":`;
      return bytes ? [`${head}true,"value":`, bytes, '}'] : [`${head}false}`];
    });
    return jsonReply('{"results":[', ...pieces, ']}');
  };
  return respond(exchange, subjectIn(exchange).archive, answer, KEY_READS * keys.length);
}

/** A Worker can't tell its plan, so a batch is tried, and this comes only once Cloudflare has refused a call. */
function tooScattered(count: number, { readsAKey }: Table): CallLimitError {
  const safe = Math.floor((FREE_SUBREQUESTS - OPENING_READS) / readsAKey);
  // If that many didn't fit, something else in this request has made calls too.
  const most = count > safe ? safe : Math.ceil(count / 2);
  return new CallLimitError(
    `send at most ${formatCount(most, 'key')} at a time, or keys that lie closer together`,
  );
}

async function keysIn(request: HonoRequest): Promise<Key[]> {
  const shape = 'the body must be JSON such as {"keys":[["a","b"],["c"]]}';
  let keys: unknown;
  try {
    // A parent app may have read the body. Hono then keeps a copy.
    const message = request.raw.bodyUsed ? new Response(await request.text()) : request.raw;
    const body = await readAtMost(message, MAX_BODY_BYTES);
    if (!body)
      throw new LimitError(`the body is over the limit of ${formatBytes(MAX_BODY_BYTES)}; send fewer keys`);
    ({ keys } = JSON.parse(fromUtf8(body).replace(/^\uFEFF/, '')));
  } catch (error) {
    throw error instanceof LimitError ? error : new InputError(shape);
  }
  if (!Array.isArray(keys)) throw new InputError(shape);
  if (keys.length <= MAX_KEYS) return keys;
  throw new LimitError(
    `the batch has ${keys.length} keys, over the limit of ${MAX_KEYS}; send it in several requests`,
  );
}
