// What `link` makes sure of before it commits: that each shard is as it was staged, and that no two overlap.

import { InputError } from '../../../shared/errors.ts';
import { TAIL_BYTES } from '../../../shared/format/footer.ts';
import { idOf } from '../../../shared/format/head.ts';
import type { Shard } from '../../../shared/format/links.ts';
import { type EncodedKey, formatEncoded, printable } from '../../../shared/key.ts';
import type { Destination } from '../../publish/backend.ts';
import { fileKeyOf } from '../../publish/names.ts';
import { hashOf, storedContent } from '../../stores/content.ts';
import type { StoredObject } from '../../stores/store.ts';
import { checksumOfTail } from '../../writer/shards.ts';
import type { Staged } from './receipt.ts';

export type Named = Pick<Staged, 'shard' | 'source'>;

/** In key order, and each once: a task that ran twice staged the same bytes twice. */
export function inOrder<T extends Named>(given: T[]): T[] {
  const seen = new Set<string>();
  const shards = given
    .filter(({ shard: { checksum, first, files } }) => {
      const id = JSON.stringify([checksum, first, files[0].length]);
      return !seen.has(id) && seen.add(id);
    })
    .sort((a, b) => (a.shard.first < b.shard.first ? -1 : 1));
  const [dense, other] = [true, false].map((wanted) => shards.find(({ shard }) => shard.isDense === wanted));
  if (dense && other)
    throw new InputError(
      `${printable(dense.source)} is dense, and ${printable(other.source)} isn't; pack all the shards with --dense, or none`,
    );
  const filled = shards.filter(({ shard }) => shard.keyCount > 0);
  for (let i = 1; i < filled.length; i++) {
    const [before, after] = [filled[i - 1], filled[i]];
    if (lastKeyBefore(before.shard, after.shard) < after.shard.first) continue;
    throw new InputError(
      `two shards overlap: ${describe(before)}, and ${describe(after)}; give each its own range of keys`,
      'duplicate_key',
    );
  }
  return shards;
}

/** Where a shard's last key goes. If it is a folder in the next shard, that is the folder's "" member, as in one pack. */
export function lastKeyBefore({ last }: Shard, next: Shard | undefined): EncodedKey {
  let key = last;
  while (next && next.first !== key && next.first.startsWith(key)) key += '\0';
  return key;
}

function describe({ source, shard }: Named): string {
  return `${printable(source)} has ${formatEncoded(shard.first)} to ${formatEncoded(shard.last)}`;
}

/** Reads only the shard's end, unless its ETag has changed, as it does when a folder is copied. */
export async function checkStaged(
  { store, key, name, backend }: Destination,
  { archive, source, shard, etag }: Staged,
): Promise<StoredObject> {
  const [file] = shard.files;
  const [subject, fileKey] = [
    `the shard ${printable(source)}, staged as ${file.name},`,
    fileKeyOf(key, file.name),
  ];
  const object = backend.mayBeNamed(archive) ? await store.head(fileKey) : undefined;
  if (!object && archive !== name)
    throw new InputError(`${subject} is for another archive: ${printable(archive)}, not ${name}`);
  if (!object)
    throw new InputError(
      `${subject} is missing; a shard that isn't linked within a day is removed, so stage it again`,
    );
  const content = storedContent(store.source(fileKey), object);
  const length = Math.min(object.size, TAIL_BYTES);
  const isSame =
    object.size === file.length &&
    checksumOfTail(await content.read(object.size - length, length)) === shard.checksum &&
    (object.etag === etag || (await hashOf(content)) === idOf(file));
  if (isSame) return object;
  throw new InputError(`${subject} has changed since; stage it again`);
}
