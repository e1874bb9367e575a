// What publishing must know of an object that it didn't write, from its tail alone.

import { Cache } from '../../shared/cache.ts';
import { ArchiveNotFoundError } from '../../shared/errors.ts';
import { decodeFooter, TAIL_BYTES } from '../../shared/format/footer.ts';
import { type HeadFile, type Layout, layoutOf, MAX_HEAD_BYTES } from '../../shared/format/head.ts';
import { filesOfShards } from '../../shared/format/links.ts';
import { manifestIn } from '../../shared/format/manifest.ts';
import { changed } from '../../shared/sources/faults.ts';
import { HeadSource } from '../../shared/sources/head.ts';
import { fileNameOf } from '../../shared/sources/object-names.ts';
import { inArchive, withTableOf } from '../reader/open.ts';
import type { Location } from '../stores/store.ts';
import { nodeCodec } from '../zstd/decoder.ts';
import type { Version } from './history.ts';

type Facts = Pick<Version, 'files' | 'isEmpty' | 'hasUpdates'>;

/**
 * The files are those that the object at `key` names in the folder of `location`. A head that reads from another folder
 * still counts as naming those of its files that are `present` in this one, since it may be half way through a move.
 * An object that can't be read is an error: it may be a head that names any file.
 */
export async function inspect(
  location: Location,
  key: string,
  present: Iterable<string> = [],
): Promise<Facts> {
  const source = new HeadSource(location.store.source(key), {
    codec: nodeCodec,
    cache: new Cache(0),
    id: '',
  });
  const namesOf = (folder: string, files: HeadFile[]): string[] => {
    const [names, here] = [files.map(({ name }) => name), new Set(present)];
    return folder === `${fileNameOf(location.key)}.parts` ? names : names.filter((name) => here.has(name));
  };
  const read = async (): Promise<Facts> => {
    const { head, links, bytes, size } = await source.tail(TAIL_BYTES);
    if (links) {
      return {
        files: namesOf(links.folder, filesOfShards(links.shards)),
        isEmpty: links.shards[0].keyCount === 0,
        hasUpdates: links.shards.some((shard) => shard.files.length > 1),
      };
    }
    if (head) {
      const files = namesOf(head.folder, head.files);
      return { files, isEmpty: hasNoRecords(head), hasUpdates: !head.isSplit || head.deadBytes > 0 };
    }
    const footer = decodeFooter(bytes, size);
    if (typeof footer === 'object')
      return { files: [], isEmpty: hasNoRecords(layoutOf(footer, bytes, size)) };
    // Without pages, an archive that has no keys ends in an index length of 0.
    if (size > MAX_HEAD_BYTES) return { files: [], isEmpty: !bytes.subarray(-4).some(Boolean) };
    // Only opening it tells a file without pages from a head whose end is damaged.
    return withTableOf(location.store.source(key), async ({ info }) => ({
      files: [],
      isEmpty: info.keyCount === 0,
    }));
  };
  try {
    return await inArchive(source, read);
  } catch (error) {
    throw error instanceof ArchiveNotFoundError ? changed(source.name) : error;
  } finally {
    await source.close();
  }
}

export function hasNoRecords({ keyCount, root }: Layout): boolean {
  return keyCount === (manifestIn(root)?.keys ?? 0);
}
