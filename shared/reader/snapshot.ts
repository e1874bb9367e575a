import { CorruptArchiveError } from '../errors.ts';
import { checksum, damaged, matches } from '../format/checksum.ts';
import { decodeFooter, FOOTER_BYTES, type Footer } from '../format/footer.ts';
import { type Header, headerFrom, SMALLEST_ARCHIVE } from '../format/layout.ts';
import { describeOtherFile, SIGNATURE_BYTES } from '../format/other-files.ts';
import { MAX_PAGE_BYTES, Page } from '../format/page.ts';
import type { Source, Tail } from '../sources/source.ts';
import { type Codec, decodeFrame, firstFrame } from '../zstd/codec.ts';
import type { ReaderContext } from './context.ts';
import { readPlain } from './plain.ts';

/** Where an archive's parts lie, and the top of its tree of pages. */
export interface Contents extends Header {
  keyCount: number;
  indexOffset: number;
  root: Page;
  height: number;
  /** Present when the archive has pages of its own. */
  footer?: Footer;
  /** Otherwise: the leaves built from its JSON index, and its dictionary if that came with the header. */
  built?: { leaves: Page[]; dictionary?: Uint8Array };
}

/** One version of an archive, opened. It is plain data, so a Worker's requests can share it. */
export interface Snapshot extends Contents {
  /** Starts the cache key of everything decoded from this version. */
  id: string;
  tail: Tail;
  version: string;
  byteLength: number;
  /** When a read that found this version current was sent. */
  checkedAt: number;
}

let opened = 0;

export async function openSnapshot(tail: Tail, context: ReaderContext, checkedAt: number): Promise<Snapshot> {
  const contents = await readContents(tail, context).catch(async (error) => {
    throw error instanceof CorruptArchiveError ? await explained(error, tail, context.source) : error;
  });
  const held = [tail.bytes, contents.root, contents.built?.dictionary, ...(contents.built?.leaves ?? [])];
  return {
    ...contents,
    id: `${++opened}:`,
    tail,
    version: versionOf(tail),
    byteLength: held.reduce((sum, part) => sum + (part?.byteLength ?? 0), 0),
    checkedAt,
  };
}

async function readContents(tail: Tail, context: ReaderContext): Promise<Contents> {
  if (tail.size < SMALLEST_ARCHIVE)
    throw new CorruptArchiveError(`${tail.size} bytes are too few for an archive`);
  const footer = decodeFooter(tail.bytes, tail.size);
  if (typeof footer === 'object') return fromFooter(footer, tail, context.codec);
  return readPlain(tail, context, (offset, length) => readRange(context.source, tail, offset, length));
}

/** A file that won't open is often not damaged, but something else altogether. */
async function explained(
  error: CorruptArchiveError,
  tail: Tail,
  source: Source,
): Promise<CorruptArchiveError> {
  const other = describeOtherFile(await readRange(source, tail, 0, Math.min(tail.size, SIGNATURE_BYTES)));
  if (other)
    return new CorruptArchiveError(`${tail.location ?? source.name} is not an archive, but ${other}`);
  if (!tail.location) return error;
  return new CorruptArchiveError(
    `${error.message}. ${tail.location} gave its size as ${tail.size} bytes: if the file has another, its host states a wrong size`,
  );
}

/** The bytes count too, for hosts whose validators miss a change or are absent. */
export function isSameVersion({ tail }: Snapshot, other: Tail): boolean {
  return tail.tag === other.tag && tail.size === other.size && checksum(tail.bytes) === checksum(other.bytes);
}

/** Reads a range, from the tail if that holds it. */
export async function readRange(
  source: Source,
  tail: Tail,
  offset: number,
  length: number,
): Promise<Uint8Array> {
  const start = offset - (tail.size - tail.bytes.length);
  if (length === 0) return new Uint8Array();
  return start >= 0 ? tail.bytes.slice(start, start + length) : source.read(offset, length, tail);
}

export function decodePage(codec: Codec, stored: Uint8Array): Page {
  const frame = firstFrame(stored, 'a page');
  if (frame.size > MAX_PAGE_BYTES) throw new CorruptArchiveError(`a page claims ${frame.size} bytes`);
  return new Page(decodeFrame(codec, frame, 'a page'), true);
}

function fromFooter(footer: Footer, tail: Tail, codec: Codec): Contents {
  const header = headerFrom(footer.metadataLength, footer.modeMark);
  header.metadata.checksum = footer.metadataChecksum;
  header.dictionary.checksum = footer.dictionaryChecksum;
  const rootEnd = tail.bytes.length - 4 - FOOTER_BYTES;
  const root = tail.bytes.subarray(rootEnd - footer.rootLength, rootEnd);
  if (!matches(root, footer.rootChecksum)) throw damaged('the root page');
  const { keyCount, indexOffset, height } = footer;
  return { ...header, keyCount, indexOffset, height, footer, root: decodePage(codec, root) };
}

/** Goes into a response header, so it is kept to plain characters. */
function versionOf(tail: Tail): string {
  const given = tail.version ?? tail.tag;
  return /^[\w.-]{1,64}$/.test(given) ? given : checksum(tail.bytes).toString(16).padStart(8, '0');
}
