// POST /{archive}
import type { Context, HonoRequest } from 'hono';
import { fromUtf8 } from '../../shared/bytes.ts';
import { InputError, LimitError, messageOf } from '../../shared/errors.ts';
import { encodeKey, type Key } from '../../shared/key.ts';
import { formatBytes, MiB } from '../../shared/limits.ts';
import { readAtMost } from '../../shared/sources/http-response.ts';
import type { Table } from '../../shared/table/table.ts';
import { jsonReply, type Reply } from '../reply.ts';
import { respond, subjectIn } from '../respond.ts';

const MAX_KEYS = 100;
/** Room for that many keys of the largest size. */
const MAX_BODY_BYTES = MiB;

export async function batch(c: Context): Promise<Response> {
  const keys = await keysIn(c.req);
  const encoded = keys.map((key, i) => {
    try {
      return encodeKey(key);
    } catch (error) {
      throw new InputError(`keys[${i}]: ${messageOf(error)}`, 'invalid_key');
    }
  });
  const answer = async (table: Table): Promise<Reply> => {
    const pieces = (await table.getMany(encoded)).flatMap((bytes, i) => {
      const head = `${i > 0 ? ',' : ''}{"key":${JSON.stringify(keys[i])},"found":`;
      return bytes ? [`${head}true,"value":`, bytes, '}'] : [`${head}false}`];
    });
    return jsonReply('{"results":[', ...pieces, ']}');
  };
  return respond(c, subjectIn(c).archive, answer, keys.length);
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
