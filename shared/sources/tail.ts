// What a tail says of its object.
import { toUtf8 } from '../bytes.ts';
import { checksum } from '../format/checksum.ts';
import { VERSION_SUFFIX } from './object-names.ts';
import type { Pin, RangeRequest, Source, Tail } from './source.ts';

/** The bytes count too, for hosts whose validators miss a change or are absent. */
export function isSameTail(a: Tail, b: Tail): boolean {
  if (a.tag !== b.tag || a.size !== b.size || a.version !== b.version) return false;
  return (
    (a.head ?? a.links)?.folder === (b.head ?? b.links)?.folder && checksum(a.bytes) === checksum(b.bytes)
  );
}

/** The recorded version is a hash of the file. Without one, the tag and the tail stand in. */
export function contentIdOf({ version, tag, bytes }: Tail): string | undefined {
  if (version && VERSION_SUFFIX.test(`@${version}`)) return version;
  if (tag === '') return undefined;
  const halves = [1, 2].map((seed) => checksum(toUtf8(tag), checksum(bytes.subarray(-256), seed)));
  return halves.map((half) => half.toString(16).padStart(8, '0')).join('');
}

/** The bytes that an archive's offsets count in: its own, or those of its head's files. */
export function addressedBytes({ head, size }: Pin): number {
  return head ? head.starts[head.files.length] : size;
}

/** Reads a range, from the tail if that holds it. */
export async function readRange(
  source: Source,
  tail: Tail,
  offset: number,
  length: number,
  options?: RangeRequest,
): Promise<Uint8Array> {
  const start = offset - (tail.size - tail.bytes.length);
  if (length === 0) return new Uint8Array();
  return start >= 0 && !tail.head
    ? tail.bytes.slice(start, start + length)
    : source.read(offset, length, tail, options);
}
