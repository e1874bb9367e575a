// GET /{archive}/{key…}, and the same with ?floor
import type { Context } from 'hono';
import { decodeKey, encodeKey, encodePrefix, formatKey, withoutTrailingSlash } from '../../shared/key.ts';
import { floorOf, kindOf } from '../../shared/reader/folders.ts';
import { problem } from '../problem.ts';
import { etagOf, jsonReply } from '../reply.ts';
import { respond, subjectIn } from '../respond.ts';

export function value(c: Context): Promise<Response> {
  const { archive, key } = subjectIn(c);
  return respond(c, archive, async (table) => {
    const found = await table.get(encodePrefix(key));
    if (typeof found !== 'string') {
      found.etag ??= etagOf(found.bytes);
      return { status: 200, type: 'application/json', body: found.bytes, etag: found.etag };
    }
    const folder = withoutTrailingSlash(key);
    if (folder.length === 0) return problem('key_is_folder', "add a key's path after the archive's name");
    if (found === 'folder' || (folder !== key && (await kindOf(table, encodePrefix(folder))) === 'folder'))
      return problem('key_is_folder', `${formatKey(folder)} is a folder, not a value`);
    return problem('key_not_found', `the archive has no key ${formatKey(key)}`);
  });
}

export function floor(c: Context): Promise<Response> {
  const { archive, key } = subjectIn(c);
  const encoded = encodeKey(key);
  return respond(c, archive, async (table) => {
    const found = await floorOf(table, encoded);
    if (!found) return problem('key_not_found', `the folder has no value at or before ${formatKey(key)}`);
    return jsonReply(`{"key":${JSON.stringify(decodeKey(found.key))},"value":`, found.value.bytes, '}');
  });
}
