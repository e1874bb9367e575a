// What publishing must know of an object that it didn't write, from its tail alone.
import { Cache } from '../../shared/cache.ts';
import { ArchiveNotFoundError, CorruptArchiveError } from '../../shared/errors.ts';
import { decodeFooter, TAIL_BYTES } from '../../shared/format/footer.ts';
import { filesOfShards } from '../../shared/format/links.ts';
import { changed } from '../../shared/sources/faults.ts';
import { HeadSource } from '../../shared/sources/head.ts';
import { fileNameOf } from '../../shared/sources/object-names.ts';
import type { Location } from '../stores/store.ts';
import { nodeCodec } from '../zstd/decoder.ts';
import type { Version } from './history.ts';

/** The files are those in the folder of `location`. Undefined if the object at `key` is damaged. */
export async function inspect(
  location: Location,
  key: string,
): Promise<Pick<Version, 'files' | 'isEmpty' | 'hasUpdates'> | undefined> {
  const source = new HeadSource(location.store.source(key), {
    codec: nodeCodec,
    cache: new Cache(0),
    id: '',
  });
  try {
    const { head, links, bytes, size } = await source.tail(TAIL_BYTES);
    const isOwn = (head ?? links)?.folder === `${fileNameOf(location.key)}.parts`;
    if (links) {
      const files = isOwn ? filesOfShards(links.shards).map(({ name }) => name) : [];
      return {
        files,
        isEmpty: links.shards[0].keyCount === 0,
        hasUpdates: links.shards.some((shard) => shard.files.length > 1),
      };
    }
    if (head) {
      const files = isOwn ? head.files.map(({ name }) => name) : [];
      return { files, isEmpty: head.keyCount === 0, hasUpdates: !head.isSplit || head.deadBytes > 0 };
    }
    const footer = decodeFooter(bytes, size);
    // Without pages, an archive that has no keys ends in an index length of 0.
    const isEmpty = typeof footer === 'object' ? footer.keyCount === 0 : !bytes.subarray(-4).some(Boolean);
    return { files: [], isEmpty };
  } catch (error) {
    if (error instanceof CorruptArchiveError) return undefined;
    throw error instanceof ArchiveNotFoundError ? changed(source.name) : error;
  } finally {
    await source.close();
  }
}
