// A site's files as replies. What is learnt of each is cached, so that a repeated request decodes nothing.

import { toUtf8 } from '../../shared/bytes.ts';
import { cacheKeys } from '../../shared/cache-keys.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { fileIn } from '../../shared/json/file.ts';
import { encodeKey, type Key } from '../../shared/key.ts';
import type { Table } from '../../shared/table/table.ts';
import { clientHas, etagOf, type Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';

/** A file's bytes may take this share of the cache. A video is asked for in many ranges, and each needs them all. */
const CACHE_SHARE = 1 / 5;
const NO_BODY = new Uint8Array();

type Facts = Required<Pick<Reply, 'type' | 'length' | 'etag'>>;

/** Undefined if the key holds no file. Any `status` but 200 needs the body, whatever the client has. */
export async function fileReply(
  { c, method, runtime: { cache }, settings }: Exchange,
  table: Table,
  key: Key,
  status = 200,
): Promise<Reply | undefined> {
  const encoded = encodeKey(key);
  const factsKey = cacheKeys.siteFileFacts(table.id, settings.limits.valueBytes, encoded);
  const bytesKey = cacheKeys.siteFile(table.id, settings.limits.valueBytes, encoded);
  const known = cache.get<Facts>(factsKey);
  const isNeedless = known && (method === 'HEAD' || (status === 200 && clientHas(c.req.raw, known.etag)));
  const held = isNeedless ? NO_BODY : cache.get<Uint8Array>(bytesKey);
  if (known && held) return { status, ...known, body: held, takesRanges: true };

  const found = await table.read(encoded);
  const file = typeof found === 'string' ? undefined : fileIn(found.bytes);
  if (!file) return undefined;
  const { type, bytes } = file;
  const facts = known ?? { type, length: bytes.length, etag: etagOf(bytes, checksum(toUtf8(type))) };
  cache.set(factsKey, facts, type.length);
  const { byteLength } = bytes.buffer;
  if (byteLength <= cache.budget * CACHE_SHARE) cache.setMinor(bytesKey, bytes, byteLength);
  return { status, ...facts, body: bytes, takesRanges: true };
}
