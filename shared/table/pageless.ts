// Opens an archive without pages (from Python, or `--plain`) by building pages from its JSON index.

import { concat, dataViewOf, getUint64 } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { scanIndex } from '../format/json-index.ts';
import { type Header, headerFrom, LENGTH_PREFIX } from '../format/layout.ts';
import { INDEX_MARKS, RESERVED } from '../format/manifest.ts';
import { Page } from '../format/page.ts';
import { PageBuilder } from '../format/page-builder.ts';
import { ALL_KEYS, decodeKey, type EncodedKey, encodeKey, keyAfter, parseKeyArray } from '../key.ts';
import { KiB, MiB, type ReadLimits, tooLarge } from '../limits.ts';
import type { Tail } from '../sources/source.ts';
import { type Codec, decodeFrame, firstFrame, ZSTD_MAGIC } from '../zstd/codec.ts';
import type { Hidden } from './hidden.ts';

export interface BuiltPages {
  /** Each leaf by its offset, as if they were laid end to end. The root points at those offsets. */
  leaves: Map<number, Page>;
  /** Present if it came with the header. */
  dictionary?: Uint8Array;
  byteLength: number;
}

interface PagelessContents extends Header {
  keyCount: number;
  /** python-pds keeps derived rows, though not the manifest. */
  hidden: Hidden;
  valuesEnd: number;
  root: Page;
  height: number;
  built: BuiltPages;
}

interface PagelessContext {
  codec: Codec;
  limits: ReadLimits;
  reserve?(bytes: number): Promise<void> | undefined;
}

type Read = (offset: number, length: number) => Promise<Uint8Array>;

/** Enough for Python's default dictionary and ordinary metadata, so that they come with the header. */
const HEAD_BYTES = 128 * KiB;
const LEAF_BYTES = 64 * KiB;
const MAX_UNINDEXED_BYTES = 8 * MiB;
const ADD_PAGES = 'add pages with `pds pack old.pds -o new.pds`';

export async function readPageless(
  tail: Tail,
  context: PagelessContext,
  read: Read,
): Promise<PagelessContents> {
  const indexLength = dataViewOf(tail.bytes).getUint32(tail.bytes.length - 4, true);
  const indexOffset = tail.size - 4 - indexLength;
  if (indexOffset < 10) throw truncated(`its last four bytes ask for an index of ${indexLength} bytes`);
  const limit = context.limits.indexBytes;
  if (indexLength > limit) {
    // Any four bytes make a length, so first see whether an index is there at all.
    if (dataViewOf(await read(indexOffset, 4)).getUint32(0, true) !== ZSTD_MAGIC)
      throw truncated('it has no index');
    throw tooLarge('the compressed JSON index', indexLength, limit, ADD_PAGES);
  }

  // The text of an index is about this many times its frame.
  await context.reserve?.(6 * indexLength);
  const [head, end] = await Promise.all([
    read(0, Math.min(HEAD_BYTES, indexOffset)),
    read(indexOffset - LENGTH_PREFIX, LENGTH_PREFIX + indexLength),
  ]);
  const header = await readHeader(head, indexOffset, read);
  if (indexLength === 0) await checkEmpty(header, indexOffset, read);
  // A file cut inside a length prefix ends in a length, and the value before it could pass for an index.
  else if (getUint64(dataViewOf(end), 0) === indexLength)
    throw truncated('a value lies where its index should');

  const { offset, length } = header.dictionary;
  const dictionary =
    length > 0 && offset + length <= head.length ? head.slice(offset, offset + length) : undefined;
  const { leaves, bytes, root, keyCount, hidden } = buildPages(end.subarray(LENGTH_PREFIX), header, context);
  const built = { leaves, dictionary, byteLength: bytes + (dictionary?.length ?? 0) };
  return {
    ...header,
    keyCount,
    hidden,
    valuesEnd: indexOffset,
    root,
    height: 1,
    built,
  };
}

async function readHeader(head: Uint8Array, indexOffset: number, read: Read): Promise<Header> {
  const metadataLength = dataViewOf(head).getUint32(0, true);
  const markAt = 4 + metadataLength;
  if (markAt + 4 > indexOffset)
    throw truncated(`its first four bytes ask for ${metadataLength} bytes of metadata`);
  const mark = markAt + 4 <= head.length ? head.subarray(markAt) : await read(markAt, 4);
  const header = headerFrom(metadataLength, dataViewOf(mark).getInt32(0, true));
  if (header.valuesOffset > indexOffset) throw truncated('its dictionary runs into its index');
  return header;
}

/** K = 0 is an empty store, but four zero bytes also end many truncated files. Whole blocks tell them apart. */
async function checkEmpty({ valuesOffset }: Header, indexOffset: number, read: Read): Promise<void> {
  const length = indexOffset - valuesOffset;
  if (length <= MAX_UNINDEXED_BYTES) {
    const blocks = dataViewOf(await read(valuesOffset, length));
    let at = 0;
    while (at + LENGTH_PREFIX <= length && getUint64(blocks, at) > 0)
      at += LENGTH_PREFIX + getUint64(blocks, at);
    if (at === length) return;
  }
  throw truncated('it has values but no index');
}

function buildPages(
  stored: Uint8Array,
  header: Header,
  { codec, limits }: PagelessContext,
): { leaves: Map<number, Page>; bytes: number; root: Page; keyCount: number; hidden: Hidden } {
  const leaves = new Map<number, Page>();
  const roots: Page[] = [];
  const indexes: EncodedKey[] = [];
  let [keyCount, reserved] = [0, 0];
  let bytes = 0;
  const root = new PageBuilder('branch', Infinity, 0, (_, parts) =>
    roots.push(new Page(concat(parts), false)),
  );
  const builder = new PageBuilder('leaf', LEAF_BYTES, header.valuesOffset + LENGTH_PREFIX, (key, parts) => {
    const leaf = new Page(concat(parts), false);
    leaves.set(bytes, leaf);
    root.add({ key, offset: bytes, length: leaf.byteLength });
    bytes += leaf.byteLength;
    if (bytes > limits.indexBytes) throw tooLarge('the sorted index', bytes, limits.indexBytes, ADD_PAGES);
  });
  if (stored.length > 0) {
    const frame = firstFrame(stored, 'the file is truncated or not an archive: its index');
    if (frame.size > limits.indexBytes)
      throw tooLarge('the JSON index', frame.size, limits.indexBytes, ADD_PAGES);
    scanIndex(decodeFrame(codec, frame, 'the index'), (entry) => {
      builder.add(entry);
      keyCount++;
      // A key that has been added after the reserved folders mustn't be hidden with them.
      reserved = entry.key.startsWith(RESERVED) ? reserved + 1 : 0;
      if (reserved > 0 && entry.key.startsWith(INDEX_MARKS))
        indexes.push(encodeKey(parseKeyArray(decodeKey(entry.key)[2])));
    });
  }
  builder.finish();
  root.finish();
  let keys = reserved;
  for (const leaf of leaves.values())
    for (const folder of indexes) keys += leaf.rank(keyAfter(folder)) - leaf.rank(folder);
  const hidden = { keys, jsonBytes: 0, end: reserved > 0 ? RESERVED : ALL_KEYS.end, indexes: indexes.sort() };
  return { leaves, bytes, root: roots[0], keyCount, hidden };
}

function truncated(evidence: string): CorruptArchiveError {
  return new CorruptArchiveError(`the file is truncated or not an archive: ${evidence}`);
}
