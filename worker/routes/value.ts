// GET /{archive}/{key…}
import { encodePrefix, formatKey, type Key, withoutTrailingSlash } from '../../shared/key.ts';
import { locate, lookUp } from '../../shared/reader/lookup.ts';
import { problem } from '../problem.ts';
import { etagOf } from '../reply.ts';
import type { Answer } from './route.ts';

export function value(key: Key): Answer {
  return async (view) => {
    const found = await lookUp(view, encodePrefix(key));
    if (typeof found !== 'string') {
      found.etag ??= etagOf(found.bytes);
      return { status: 200, type: 'application/json', body: found.bytes, etag: found.etag };
    }
    const folder = withoutTrailingSlash(key);
    if (folder.length === 0) return problem('key_is_folder', "add a key's path after the archive's name");
    if (found === 'folder' || (folder !== key && (await locate(view, encodePrefix(folder))) === 'folder')) {
      return problem('key_is_folder', `${formatKey(folder)} is a folder, not a value`);
    }
    return problem('key_not_found', `the archive has no key ${formatKey(key)}`);
  };
}
