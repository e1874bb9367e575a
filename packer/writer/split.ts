// Cuts a whole archive into small files and a head, for hosts that serve no ranges.
import { decodeFooter, type Footer, TAIL_BYTES } from '../../shared/format/footer.ts';
import { type Head, type HeadFile, layoutOf, MAX_WHOLE_FILE_BYTES } from '../../shared/format/head.ts';
import { KiB } from '../../shared/limits.ts';
import type { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { contentOfFile, type FileSink } from './head.ts';

/** Workers static assets takes 20,000 files on the free plan. */
const MAX_FILES = 16_000;
const MIN_FILE_BYTES = 64 * KiB;

/** A lookup fetches whole files, and the head lists them all. So their size and their number grow together. */
export function fileBytesFor(size: number): number {
  const wanted = Math.max(Math.sqrt(256 * size), size / MAX_FILES, MIN_FILE_BYTES);
  return Math.min(2 ** Math.ceil(Math.log2(wanted)), MAX_WHOLE_FILE_BYTES);
}

/** The JSON index is left out, since only python-pds reads it. */
export async function splitArchive(whole: AppendFile, sink: FileSink, job: Job): Promise<Head> {
  const tailBytes = Math.min(TAIL_BYTES, whole.size);
  const tail = whole.read(whole.size - tailBytes, tailBytes);
  const footer = decodeFooter(tail, whole.size) as Footer;
  const layout = layoutOf(footer, tail, whole.size);
  const valuesOffset = layout.dictionary.offset + layout.dictionary.length;
  const size = footer.indexOffset + layout.pageBytes;
  const fileBytes = fileBytesFor(size);
  // Each section starts a file, so that a change in one leaves the others' files as they were.
  const sections = [
    [0, layout.dictionary.offset, fileBytes],
    [layout.dictionary.offset, valuesOffset, MAX_WHOLE_FILE_BYTES],
    [valuesOffset, footer.indexOffset, fileBytes],
    [layout.pagesOffset, layout.pagesOffset + layout.pageBytes, fileBytes],
  ];
  const files: HeadFile[] = [];
  for (const [start, end, step] of sections) {
    for (let at = start; at < end; at += step) {
      files.push(await sink.put(contentOfFile(whole, at, Math.min(step, end - at))));
      await job.advance(0);
    }
  }
  await job.pause();
  return { ...layout, pagesOffset: footer.indexOffset, folder: sink.folder, files, isSplit: true };
}
