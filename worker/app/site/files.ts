// A site's files as replies. What is learnt of each is cached, so that a repeated request decodes nothing.

import { toUtf8 } from '../../../shared/bytes.ts';
import { cacheKeys } from '../../../shared/cache-keys.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { rangeOf } from '../../../shared/http-range.ts';
import { fileIn, type StoredFile } from '../../../shared/json/file.ts';
import { encodeKey, type Key } from '../../../shared/key.ts';
import type { LargeFile, Table } from '../../../shared/table/table.ts';
import { makeOnce } from '../../memory/reservation.ts';
import { clientHas, etagOf, type Reply } from '../http/reply.ts';
import type { Exchange } from '../http/respond.ts';

/** A file's bytes may take this share of the cache. A video is asked for in many ranges, and each needs them all. */
const CACHE_SHARE = 1 / 5;
const NO_BODY = new Uint8Array();

type Facts = Required<Pick<Reply, 'type' | 'length' | 'etag'>>;

interface File {
  bytes: Uint8Array;
  facts: Facts;
}

/** Undefined if the key holds no file. Any `status` but 200 needs the body, whatever the client has. */
export async function fileReply(
  { c, method, runtime: { cache, largeAnswers }, settings }: Exchange,
  table: Table,
  key: Key,
  status = 200,
): Promise<Reply | undefined> {
  const encoded = encodeKey(key);
  const factsKey = cacheKeys.siteFileFacts(table.id, settings.limits.valueBytes, encoded);
  const bytesKey = cacheKeys.siteFile(table.id, settings.limits.valueBytes, encoded);
  const known = cache.get<Facts>(factsKey);
  const isNeedless = known && (method === 'HEAD' || (status === 200 && clientHas(c.req.raw, known.etag)));
  if (isNeedless) return { status, ...known, body: NO_BODY, takesRanges: true };

  const cached = cache.get<File>(bytesKey);
  const large = !cached && table.info.dense && (await table.largeFile(encoded));
  if (large) return largeFileReply(large, c.req.raw, status);
  const file =
    cached ??
    (await makeOnce(largeAnswers, bytesKey, async (reserve) => {
      const found = await table.read(encoded, reserve);
      const stored = typeof found === 'string' ? undefined : fileIn(found.bytes);
      return stored && { bytes: stored.bytes, facts: known ?? factsOf(stored) };
    }));
  if (!file) return undefined;
  const { bytes, facts } = file;
  cache.set(factsKey, facts, facts.type.length);
  const { byteLength } = bytes.buffer;
  if (byteLength <= cache.budget * CACHE_SHARE) cache.setMinor(bytesKey, file, byteLength);
  return { status, ...facts, body: bytes, shared: { name: bytesKey, body: file }, takesRanges: true };
}

async function largeFileReply(file: LargeFile, request: Request, status: number): Promise<Reply> {
  const { type, size: length } = file;
  const etag = `"${length.toString(16)}-${file.digest}"`;
  const isOk = status === 200;
  if (request.method === 'GET' && !(isOk && clientHas(request, etag))) {
    const { start = 0, end = length } = (isOk && rangeOf(length, request, { etag })) || {};
    await file.prepare(start, end);
  }
  return {
    status,
    type,
    length,
    etag,
    body: NO_BODY,
    parts: (start, end) => file.read(start, end),
    takesRanges: true,
  };
}

function factsOf({ type, bytes }: StoredFile): Facts {
  return { type, length: bytes.length, etag: etagOf(bytes, checksum(toUtf8(type))) };
}
