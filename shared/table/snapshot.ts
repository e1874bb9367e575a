// Opens one version of an archive from its tail.

import { CorruptArchiveError } from '../errors.ts';
import { checksum } from '../format/checksum.ts';
import { columnsIn, findFieldsOf } from '../format/column-settings.ts';
import { decodeFooter, type Footer } from '../format/footer.ts';
import { isDense, type Layout, layoutOf } from '../format/head.ts';
import { type Header, SMALLEST_ARCHIVE } from '../format/layout.ts';
import { isIndex, type Manifest, manifestIn } from '../format/manifest.ts';
import { describeOtherFile, SIGNATURE_BYTES } from '../format/other-files.ts';
import { decodePage, type Page } from '../format/page.ts';
import { searchIn } from '../format/search-settings.ts';
import type { ReadLimits } from '../limits.ts';
import type { Source, Tail } from '../sources/source.ts';
import { addressedBytes, contentIdOf, readRange } from '../sources/tail.ts';
import type { Codec } from '../zstd/codec.ts';
import { type Hidden, hiddenBy } from './hidden.ts';
import { type BuiltPages, readPageless } from './pageless.ts';
import type { ArchiveInfo, Reserve } from './table.ts';

/** Where an archive's parts lie, and the top of its tree of pages. */
interface Contents extends Header {
  keyCount: number;
  hidden: Hidden;
  manifest?: Manifest;
  /** No value lies past this. In a whole file, it is where the index starts. */
  valuesEnd: number;
  root: Page;
  height: number;
  /** Present when the archive has pages of its own. */
  layout?: Layout;
  /** Present when it is also a whole file. */
  footer?: Footer;
  /** Present when it has no pages of its own. */
  built?: BuiltPages;
}

/** One version of an archive, opened. It is plain data, so a Worker's requests can share it. */
export interface Opened {
  /** Starts the cache key of everything decoded from this version. */
  id: string;
  tail: Tail;
  info: ArchiveInfo;
  byteLength: number;
  /** When a read that found this version current was sent. */
  checkedAt: number;
}

export interface Snapshot extends Opened, Contents {}

export interface OpenContext {
  source: Source;
  codec: Codec;
  limits: ReadLimits;
  reserve?: Reserve;
}

/** What one row of a head's table takes on the heap. */
const FILE_OVERHEAD = 100;

let opened = 0;

export async function openSnapshot(found: Tail, context: OpenContext, checkedAt: number): Promise<Snapshot> {
  const tail = { ...found, contentId: contentIdOf(found) };
  const contents = await readContents(tail, context).catch(async (error) => {
    throw error instanceof CorruptArchiveError ? await explained(error, tail, context.source) : error;
  });
  const bytes =
    FILE_OVERHEAD * (tail.head?.files.length ?? 0) +
    contents.root.byteLength +
    (contents.built?.byteLength ?? 0);
  return { ...contents, ...openedFrom(tail, infoOf(contents, tail), bytes, checkedAt) };
}

/** `bytes` is what it holds beside its tail. */
export function openedFrom(
  tail: Tail,
  info: Omit<ArchiveInfo, 'version'>,
  bytes: number,
  checkedAt: number,
): Opened {
  const { mode, keyCount, size, ...rest } = info;
  const version = versionLabel(tail);
  return {
    id: `${++opened}:`,
    tail,
    info: { mode, keyCount, size, version, ...rest },
    byteLength: tail.bytes.length + bytes,
    checkedAt,
  };
}

async function readContents(tail: Tail, context: OpenContext): Promise<Contents> {
  const { source, codec } = context;
  if (tail.head) return fromLayout(tail.head, codec, 0, addressedBytes(tail));
  if (tail.size < SMALLEST_ARCHIVE)
    throw new CorruptArchiveError(`${tail.size} bytes are too few for an archive`);
  const footer = decodeFooter(tail.bytes, tail.size);
  if (typeof footer === 'object') {
    const layout = layoutOf(footer, tail.bytes, tail.size);
    const { offset, length } = layout.dictionary;
    return { ...fromLayout(layout, codec, offset + length, footer.indexOffset), footer };
  }
  return readPageless(tail, context, (offset, length) => readRange(source, tail, offset, length));
}

function fromLayout(layout: Layout, codec: Codec, valuesOffset: number, valuesEnd: number): Contents {
  const { mode, metadata, dictionary, keyCount, height } = layout;
  const root = decodePage(codec, layout.root, isDense(layout));
  const manifest = manifestIn(layout.root);
  return {
    mode,
    metadata,
    dictionary,
    keyCount,
    hidden: hiddenBy(manifest),
    manifest,
    height,
    valuesOffset,
    valuesEnd,
    layout,
    root,
  };
}

/** A file that won't open is often not damaged, but something else altogether. */
async function explained(
  error: CorruptArchiveError,
  tail: Tail,
  source: Source,
): Promise<CorruptArchiveError> {
  if (tail.head) return error;
  const other = describeOtherFile(await readRange(source, tail, 0, Math.min(tail.size, SIGNATURE_BYTES)));
  if (other)
    return new CorruptArchiveError(`${tail.location ?? source.name} is not an archive, but ${other}`);
  if (!tail.location) return error;
  return new CorruptArchiveError(
    `${error.message}. ${tail.location} gave its size as ${tail.size} bytes: if the file has another, its host states a wrong size`,
  );
}

function infoOf(contents: Contents, tail: Tail): Omit<ArchiveInfo, 'version'> {
  const { mode, keyCount, hidden, layout, manifest } = contents;
  const [search, columns] = [searchIn(manifest), columnsIn(manifest)];
  const { fields: filters = [], point } = columns?.settings ?? {};
  const indexes = (manifest?.derived ?? []).flatMap((one) => {
    if (!isIndex(one) || one.settings.isShown) return [];
    const { folder, fields, pick } = one.settings;
    return { folder, fields, ...(pick && { pick }), entries: one.keys };
  });
  const { head } = tail;
  const size = head ? addressedBytes(tail) + tail.size : tail.size;
  const facts = {
    mode,
    keyCount: keyCount - hidden.keys,
    size,
    paged: layout !== undefined,
    dense: layout !== undefined && isDense(layout),
    jsonBytes: layout ? layout.jsonBytes - hidden.jsonBytes : null,
    ...(columns && { find: { fields: findFieldsOf(columns), ...(point && { point }) } }),
    ...(search && {
      search: { ...search.settings, filters, records: search.records, jsonBytes: search.jsonBytes },
    }),
    ...(indexes.length > 0 && { indexes }),
    ...(manifest?.locales && { locales: manifest.locales }),
  };
  const [metadata, dictionary] = [8 + contents.metadata.length, contents.dictionary.length];
  if (head) {
    const pages = head.pageBytes + tail.size;
    const rest = Math.max(size - metadata - dictionary - pages, 0);
    const dead = Math.min(head.deadBytes, rest);
    return {
      ...facts,
      sections: { metadata, dictionary, values: rest - dead, index: 0, pages, dead },
      files: head.files.length,
    };
  }
  const pages = layout ? size - 4 - layout.pagesOffset : 0;
  const values = contents.valuesEnd - contents.valuesOffset;
  return {
    ...facts,
    sections: { metadata, dictionary, values, index: size - contents.valuesEnd - pages, pages },
  };
}

/** It goes into a response header, so it is kept to plain characters. */
function versionLabel(tail: Tail): string {
  const given = tail.version ?? tail.tag;
  return /^[\w.-]{1,64}$/.test(given) ? given : checksum(tail.bytes).toString(16).padStart(8, '0');
}
