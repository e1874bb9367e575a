// One shard of a linked archive as a source of its own, read through that archive's.
import { damaged, matches } from '../format/checksum.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import { idOf } from '../format/head.ts';
import type { Shard } from '../format/links.ts';
import { type HeadContext, HeadSource, pinOfFile } from './head.ts';
import type { Pin, Source, Tail } from './source.ts';

export function shardSource(
  archive: Source,
  folder: string,
  shard: Pick<Shard, 'files' | 'checksum'>,
  context: HeadContext & { archiveBytes?: number },
): Source {
  const own = pinOfFile({ folder, isSplit: false }, shard.files[0]);
  const path = own.file?.path;
  const pinned = (pin: Pin): Pin => ({ ...(pin.file ? pin : own), archiveBytes: context.archiveBytes });
  const { reread, prefetch, stream } = archive;
  const source = new HeadSource(
    {
      name: archive.name,
      async tail(): Promise<Tail> {
        const length = Math.min(own.size, TAIL_BYTES);
        const read = [own.size - length, length, own, { isCommon: true, isExact: true }] as const;
        let bytes: Uint8Array | undefined = await archive.read(...read);
        if (!matches(bytes, shard.checksum)) bytes = await archive.reread?.(...read);
        if (!bytes || !matches(bytes, shard.checksum)) throw damaged(`the end of the shard ${path}`);
        const id = idOf(shard.files[0]);
        return { bytes, size: own.size, tag: id, version: id };
      },
      read: (offset, length, pin, request) => archive.read(offset, length, pinned(pin), request),
      reread:
        reread &&
        ((offset, length, pin, request) => reread.call(archive, offset, length, pinned(pin), request)),
      stream: stream && ((offset, length, pin) => stream.call(archive, offset, length, pinned(pin))),
      prefetch: prefetch && ((offset, length, pin) => prefetch.call(archive, offset, length, pinned(pin))),
    },
    context,
  );
  const tailOf = source.tail.bind(source);
  // An updated shard's files lie with the others, whatever that folder is called now.
  source.tail = async (length) => {
    const tail = await tailOf(length);
    return tail.head ? { ...tail, head: { ...tail.head, folder } } : tail;
  };
  return source;
}
