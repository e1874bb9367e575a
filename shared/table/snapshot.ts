// Opens one version of an archive from its tail.
import { CorruptArchiveError } from '../errors.ts';
import { checksum, damaged, matches } from '../format/checksum.ts';
import { decodeFooter, FOOTER_BYTES, type Footer } from '../format/footer.ts';
import { hintsAtEnd } from '../format/hints.ts';
import { type Header, headerFrom, SMALLEST_ARCHIVE } from '../format/layout.ts';
import { describeOtherFile, SIGNATURE_BYTES } from '../format/other-files.ts';
import { decodePage, type Page } from '../format/page.ts';
import type { ReadLimits } from '../limits.ts';
import { contentIdOf, readRange, type Source, type Tail } from '../sources/source.ts';
import type { Codec } from '../zstd/codec.ts';
import { type BuiltPages, readPlain } from './plain.ts';
import type { ArchiveInfo } from './table.ts';

/** Where an archive's parts lie, and the top of its tree of pages. */
interface Contents extends Header {
  keyCount: number;
  indexOffset: number;
  root: Page;
  height: number;
  /** Present when the archive has pages of its own. */
  footer?: Footer;
  /** Where each leaf's values lie, if the archive says. */
  hints?: Uint8Array;
  /** Present when it has no pages of its own. */
  built?: BuiltPages;
}

/** One version of an archive, opened. It is plain data, so a Worker's requests can share it. */
export interface Snapshot extends Contents {
  /** Starts the cache key of everything decoded from this version. */
  id: string;
  tail: Tail;
  info: ArchiveInfo;
  byteLength: number;
  /** When a read that found this version current was sent. */
  checkedAt: number;
}

export interface OpenContext {
  source: Source;
  codec: Codec;
  limits: ReadLimits;
  /** Asks for memory for a large piece of work. If it returns a promise, that must be awaited first. */
  reserve?(bytes: number): Promise<void> | undefined;
}

let opened = 0;

export async function openSnapshot(found: Tail, context: OpenContext, checkedAt: number): Promise<Snapshot> {
  const tail = { ...found, contentId: contentIdOf(found) };
  const contents = await readContents(tail, context).catch(async (error) => {
    throw error instanceof CorruptArchiveError ? await explained(error, tail, context.source) : error;
  });
  return {
    ...contents,
    id: `${++opened}:`,
    tail,
    info: infoOf(contents, tail),
    byteLength: tail.bytes.length + contents.root.byteLength + (contents.built?.byteLength ?? 0),
    checkedAt,
  };
}

async function readContents(tail: Tail, context: OpenContext): Promise<Contents> {
  const { source, codec } = context;
  if (tail.size < SMALLEST_ARCHIVE)
    throw new CorruptArchiveError(`${tail.size} bytes are too few for an archive`);
  const footer = decodeFooter(tail.bytes, tail.size);
  if (typeof footer === 'object') return fromFooter(footer, tail, codec);
  return readPlain(tail, context, (offset, length) => readRange(source, tail, offset, length));
}

function fromFooter(footer: Footer, tail: Tail, codec: Codec): Contents {
  const header = headerFrom(footer.metadataLength, footer.modeMark);
  header.metadata.checksum = footer.metadataChecksum;
  header.dictionary.checksum = footer.dictionaryChecksum;
  const rootEnd = tail.bytes.length - 4 - FOOTER_BYTES;
  const root = tail.bytes.subarray(rootEnd - footer.rootLength, rootEnd);
  if (!matches(root, footer.rootChecksum)) throw damaged('the root page');
  const { keyCount, indexOffset, height } = footer;
  const hints = height === 1 ? hintsAtEnd(tail.bytes.subarray(0, rootEnd - root.length)) : undefined;
  return { ...header, keyCount, indexOffset, height, footer, hints, root: decodePage(codec, root) };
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

function infoOf(contents: Contents, tail: Tail): ArchiveInfo {
  const { mode, keyCount, footer, metadata, dictionary, valuesOffset, indexOffset } = contents;
  const { size } = tail;
  const pages = footer ? size - 4 - footer.lookupOffset : 0;
  return {
    mode,
    keyCount,
    size,
    version: versionLabel(tail),
    paged: footer !== undefined,
    jsonBytes: footer?.jsonBytes ?? null,
    sections: {
      metadata: 8 + metadata.length,
      dictionary: dictionary.length,
      values: indexOffset - valuesOffset,
      index: size - indexOffset - pages,
      pages,
    },
  };
}

/** It goes into a response header, so it is kept to plain characters. */
function versionLabel(tail: Tail): string {
  const given = tail.version ?? tail.tag;
  return /^[\w.-]{1,64}$/.test(given) ? given : checksum(tail.bytes).toString(16).padStart(8, '0');
}
