// Cuts a whole archive into small files and a head, for hosts that serve no ranges.

import { decodeFooter, type Footer, LOOKUP_HEADER_BYTES, TAIL_BYTES } from '../../shared/format/footer.ts';
import {
  type Head,
  type HeadFile,
  isDense,
  type Layout,
  layoutOf,
  MAX_WHOLE_FILE_BYTES,
} from '../../shared/format/head.ts';
import { decodeHints } from '../../shared/format/hints.ts';
import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import { MAX_PAGE_BYTES } from '../../shared/format/page.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { PARALLEL_CALLS } from '../../shared/parallel.ts';
import { firstFrame } from '../../shared/zstd/codec.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { contentOfFile, type FileSink } from './head.ts';

/** Workers static assets takes 20,000 files on the free plan, and large values can double this number. */
const MAX_FILES = 8000;
const MIN_FILE_BYTES = 64 * KiB;
/** All of such an archive soon lies in a Worker's cache, and no file of it takes long to fetch. */
const MAX_LISTED_BYTES = 10 * MiB;
const STREAMED = { files: 38, leastBytes: 2 * MiB };

/** A lookup fetches whole files, and the head lists them all. So their size and their number grow together. */
export function fileBytesFor(size: number, isForDense = false): number {
  // A dense archive's lookup needs only one file, and its keys lie closer together, so smaller files suit it.
  const share = isForDense ? 0.5 : 1;
  const wanted = Math.max(Math.sqrt(256 * share * size), size / MAX_FILES, MIN_FILE_BYTES * share);
  return Math.min(2 ** Math.ceil(Math.log2(wanted)), MAX_WHOLE_FILE_BYTES);
}

/**
 * The size of the files that a long run of bytes is cut into. A dense archive's large files are streamed, so that a range
 * should fetch little, while the whole stays within the free plan's calls.
 */
export function cutBytesFor(length: number, isForDense: boolean): number {
  const wanted = isForDense ? Math.max(Math.ceil(length / STREAMED.files), STREAMED.leastBytes) : Infinity;
  return Math.min(wanted, MAX_WHOLE_FILE_BYTES);
}

/**
 * The JSON index is left out, since only python-pds reads it. `isForListings` is for a Worker's own assets, where a further round
 * costs more than further bytes: a listing's records lie all over the archive, so a small one gets as few files as one round fetches.
 */
export async function splitArchive(
  whole: AppendFile,
  sink: FileSink,
  job: Job,
  isForListings = false,
): Promise<Head> {
  const tailBytes = Math.min(TAIL_BYTES, whole.size);
  const tail = whole.read(whole.size - tailBytes, tailBytes);
  const footer = decodeFooter(tail, whole.size) as Footer;
  const layout = layoutOf(footer, tail, whole.size);
  const valuesOffset = layout.dictionary.offset + layout.dictionary.length;
  const size = footer.indexOffset + layout.pageBytes;
  const dense = isDense(layout);
  const fileBytes = fileBytesFor(size, dense);
  // Where many keys share each page, larger files of pages save a batch or a walk some reads.
  const pageFileBytes = dense ? (2 * layout.pageBytes < size ? 4 : 1) * fileBytes : 2 * fileBytes;
  const sizeFor = (sectionBytes: number, usual: number): number =>
    isForListings && size <= MAX_LISTED_BYTES
      ? Math.max(Math.ceil(sectionBytes / PARALLEL_CALLS) + 1, usual)
      : usual;
  // Each section starts a file, so that a change in one leaves the others' files as they were.
  const runs = [
    [0, layout.dictionary.offset],
    [layout.dictionary.offset, valuesOffset],
    ...runsOf(
      valueEnds(whole, valuesOffset, footer.indexOffset),
      valuesOffset,
      sizeFor(footer.indexOffset - valuesOffset, fileBytes),
    ),
    ...runsOf(pageEnds(whole, layout), layout.pagesOffset, sizeFor(layout.pageBytes, pageFileBytes)),
  ];
  const files: HeadFile[] = [];
  for (const [start, end] of runs) {
    for (
      let at = start, most = cutBytesFor(end - start, dense && end <= layout.pagesOffset);
      at < end;
      at += most
    ) {
      files.push(await sink.put(contentOfFile(whole, at, Math.min(most, end - at))));
      await job.advance(0);
    }
  }
  await job.pause();
  return { ...layout, pagesOffset: footer.indexOffset, folder: sink.folder, files, isSplit: true };
}

/**
 * Groups blocks into runs of about `bytes`, so that a block is one read. A block of that size or more is a run by
 * itself, which its neighbours' readers needn't fetch.
 */
function* runsOf(ends: Iterable<number>, first: number, bytes: number): Generator<[number, number]> {
  let [start, last] = [first, first];
  for (const end of ends) {
    const isFull = end - start > MAX_WHOLE_FILE_BYTES || last - start >= bytes;
    if (last > start && (isFull || end - last >= bytes)) {
      yield [start, last];
      start = last;
    }
    last = end;
  }
  yield [start, last];
}

function* valueEnds(whole: AppendFile, start: number, end: number): Generator<number> {
  for (let at = start; at < end; ) {
    const [from, chunk] = [at, whole.read(at, Math.min(MiB, end - at))];
    while (at + LENGTH_PREFIX <= from + chunk.length) {
      at += LENGTH_PREFIX + chunk.readUIntLE(at - from, 6);
      yield at;
    }
  }
}

/** A dense branch stays in one file with its leaves. */
function* pageEnds(whole: AppendFile, layout: Layout): Generator<number, void> {
  if (isDense(layout) && layout.hints)
    return yield* decodeHints(layout.hints).map(({ offset, length }) => offset + length);
  const end = layout.pagesOffset + layout.pageBytes;
  let at = layout.pagesOffset + (isDense(layout) ? 0 : LOOKUP_HEADER_BYTES);
  yield at;
  while (at < end) {
    const [from, chunk] = [at, whole.read(at, Math.min(2 * MAX_PAGE_BYTES, end - at))];
    while (at < end && at - from <= MAX_PAGE_BYTES) {
      at += firstFrame(chunk.subarray(at - from), 'a page').bytes.length;
      yield at;
    }
  }
}
