// A store in memory, for simulations. As on S3, the ETag is the bytes' hash, so it comes back when they do.
import { createHash } from 'node:crypto';
import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { badFile, changed } from '../../shared/sources/faults.ts';
import { fileNameOf, keyBeside } from '../../shared/sources/object-names.ts';

/** A write of over 1,500 bytes is better in parts, so that a simulation's small archives meet that case. */
export function memoryStore({ ignoresPartConditions = false } = {}) {
  const objects = new Map();
  const head = (key) => objects.get(key)?.object;
  function write(key, bytes, { metadata = {}, replaces, inParts } = {}) {
    const isIgnored = inParts && ignoresPartConditions;
    if (replaces !== undefined && !isIgnored && replaces?.etag !== head(key)?.etag) throw changed(key);
    const etag = createHash('md5').update(bytes).digest('hex');
    objects.set(key, { bytes, object: { key, size: bytes.length, modified: Date.now(), etag, metadata } });
  }
  return {
    place: 'in memory',
    warnings: [],
    has: { metadata: true, listing: true, conditions: true },
    sizes: { part: 1500, request: 5 * 2 ** 30 },
    source: (key) => ({
      name: key,
      async tail(length) {
        if (!head(key)) throw new ArchiveNotFoundError(`${key} doesn't exist`);
        const { size, etag: tag, metadata } = head(key);
        const bytes = objects.get(key).bytes.slice(-length);
        return { bytes, size, tag, version: metadata['pds-version'], fileName: fileNameOf(key) };
      },
      async read(offset, length, { file, tag }) {
        const found = objects.get(file ? keyBeside(key, file.path) : key);
        if (file && !found) throw badFile(file.path);
        if (!file && found?.object.etag !== tag) throw changed(key);
        return found.bytes.slice(offset, offset + length);
      },
    }),
    head: async (key) => head(key),
    list: async (prefix) =>
      [...objects.keys()]
        .filter((key) => key.startsWith(prefix) && !key.includes('/', prefix.length))
        .sort()
        .map(head),
    put: async (key, content, options) =>
      write(key, new Uint8Array(await content.read(0, content.size)), options),
    async copy(from, to, options) {
      if (head(from.key)?.etag !== from.etag) throw changed(from.key);
      write(to, objects.get(from.key).bytes, options);
    },
    delete: async (key) => void objects.delete(key),
    close: async () => {},
  };
}
