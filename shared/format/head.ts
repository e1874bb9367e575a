// A head stands for an archive whose bytes lie in several files. docs/format.md is the specification.
//
//   "PDSHEAD\0" │ description │ hints │ root │ u32 × 3 their lengths │ u32 version │ u32 checksum │ "PDSHEAD\0" │ ff ff ff ff
//
// The description is JSON in a zstd frame. To a reader of whole files, the first and the last four bytes are
// lengths that no file can hold, so it fails.
import { byteString, concat, dataViewOf, fromUtf8, toUtf8 } from '../bytes.ts';
import { CorruptArchiveError } from '../errors.ts';
import { MiB } from '../limits.ts';
import { type Codec, decodeFrame, firstFrame } from '../zstd/codec.ts';
import { checksum, damaged, matches } from './checksum.ts';
import { FOOTER_BYTES, type Footer, MAX_HEIGHT } from './footer.ts';
import { hintsAtEnd } from './hints.ts';
import { type CompressionMode, type Extent, headerFrom, MODES, uint32 } from './layout.ts';

/** Versions 2 and 4 are those of linked archives, in links.ts. */
export const HEAD_VERSION = 1;
export const DENSE_HEAD_VERSION = 3;
export const MAX_HEAD_BYTES = 4 * MiB;
/** A file that is fetched whole is at most this large, which is under the 25 MiB of Workers static assets. */
export const MAX_WHOLE_FILE_BYTES = 16 * MiB;
/** The names that a head's files can have: an id, perhaps a suffix, and an ending. 0.4 put `.d` before a dense one's. */
export const FILE_NAME = /^([\da-f]{16})(-[\da-f]{1,32})?(\.d)?\.bin$/;

const MAGIC = 'PDSHEAD\0';
const ENDING = `${MAGIC}\xff\xff\xff\xff`;
const TRAILER_BYTES = 20 + ENDING.length;
/** One path segment that no system reads as anything else. */
const FOLDER_NAME = /^(?![. ]*$)[^/\\\0-\x1f\x7f\p{Cs}]{1,255}$/u;

/** Where the parts of an archive with pages lie, whether a footer or a head says so. */
export interface Layout {
  mode: CompressionMode;
  keyCount: number;
  jsonBytes: number;
  height: number;
  metadata: Extent;
  dictionary: Extent;
  /** What a branch's offsets count from. */
  pagesOffset: number;
  /** The bytes of the pages below the root, and about how many bytes nothing points at. */
  pageBytes: number;
  deadBytes: number;
  hints: Uint8Array | undefined;
  /** As stored. */
  root: Uint8Array;
  /** Only a dense archive has this: the longest value that its writers put inside a leaf. */
  inlineBytes?: number;
}

export interface HeadFile {
  name: string;
  length: number;
}

export interface Head extends Layout {
  /** The folder beside the head that holds the files. */
  folder: string;
  /** Laid end to end, they make the bytes that all offsets count in. */
  files: HeadFile[];
  /** Whether each file is fetched whole, for hosts without ranges. */
  isSplit: boolean;
}

/** `tail` ends with the footer and K. */
export function layoutOf(footer: Footer, tail: Uint8Array, size: number): Layout {
  const { mode, metadata, dictionary } = headerFrom(footer.metadataLength, footer.modeMark);
  const rootEnd = tail.length - 4 - FOOTER_BYTES;
  const root = tail.subarray(rootEnd - footer.rootLength, rootEnd);
  if (!matches(root, footer.rootChecksum)) throw damaged('the root page');
  const { keyCount, jsonBytes, height, lookupOffset, inlineBytes } = footer;
  const hints =
    height === hintedHeight(footer) ? hintsAtEnd(tail.subarray(0, rootEnd - root.length)) : undefined;
  return {
    mode,
    keyCount,
    jsonBytes,
    height,
    metadata: { ...metadata, checksum: footer.metadataChecksum },
    dictionary: { ...dictionary, checksum: footer.dictionaryChecksum },
    pagesOffset: lookupOffset,
    pageBytes: size - 4 - FOOTER_BYTES - root.length - (hints?.length ?? 0) - lookupOffset,
    deadBytes: 0,
    hints,
    root,
    inlineBytes,
  };
}

export function isDense({ inlineBytes }: Pick<Layout, 'inlineBytes'>): boolean {
  return inlineBytes !== undefined;
}

/** Hints lead to what lies two levels below the root: values, or in a dense archive leaves. */
export function hintedHeight(layout: Pick<Layout, 'inlineBytes'>): number {
  return isDense(layout) ? 2 : 1;
}

export function endsLikeHead(tail: Uint8Array): boolean {
  return (
    tail.length >= TRAILER_BYTES && byteString(tail, tail.length - ENDING.length, tail.length) === ENDING
  );
}

/** Whether a file is a head, or was one before it was damaged at its other end. Each argument has 32 bytes, or all. */
export function mayBeHead(start: Uint8Array, end: Uint8Array): boolean {
  return byteString(start, 0, MAGIC.length) === MAGIC || endsLikeHead(end);
}

export function isFolderName(name: string): boolean {
  return FOLDER_NAME.test(name);
}

/** The start of a file's name, which names its bytes. */
export function idOf({ name }: HeadFile): string {
  return name.slice(0, 16);
}

export function encodeHead(head: Head, compress: (json: Uint8Array) => Uint8Array): Uint8Array {
  const { mode, keyCount, jsonBytes, height, pagesOffset, pageBytes, deadBytes, folder, root } = head;
  const [metadata, dictionary] = [head.metadata, head.dictionary].map((one) => [
    one.offset,
    one.length,
    one.checksum,
  ]);
  const files = head.files.map(({ name, length }) => [name, length]);
  const fields = {
    mode,
    keyCount,
    jsonBytes,
    height,
    metadata,
    dictionary,
    pagesOffset,
    pageBytes,
    deadBytes,
    inlineBytes: head.inlineBytes,
  };
  const description = { ...fields, split: head.isSplit, folder, files };
  const version = isDense(head) ? DENSE_HEAD_VERSION : HEAD_VERSION;
  return encodeParts({ version, description, hints: head.hints, root }, compress);
}

/** What every version of a head has. */
export interface HeadParts {
  version: number;
  description: Record<string, unknown>;
  hints: Uint8Array | undefined;
  root: Uint8Array;
}

export function encodeParts(
  { version, description, hints, root }: HeadParts,
  compress: (json: Uint8Array) => Uint8Array,
): Uint8Array {
  const parts = [compress(toUtf8(JSON.stringify(description))), hints ?? new Uint8Array(), root];
  const body = concat([
    toUtf8(MAGIC),
    ...parts,
    ...parts.map(({ length }) => uint32(length)),
    uint32(version),
  ]);
  return concat([body, uint32(checksum(body)), toUtf8(MAGIC), uint32(0xffffffff)]);
}

export function headOf({ version, description, hints, root }: HeadParts): Head {
  const dense = version === DENSE_HEAD_VERSION && {
    inlineBytes: countIn('inlineBytes', description.inlineBytes),
  };
  return { ...fieldsOf(description), ...dense, hints, root };
}

/** `bytes` is a whole file that ends like a head. */
export function decodeParts(bytes: Uint8Array, codec: Codec, versions: number[]): HeadParts {
  const view = dataViewOf(bytes);
  const trailer = bytes.length - TRAILER_BYTES;
  const [described, hinted, rooted, version, sum] = [0, 4, 8, 12, 16].map((at) =>
    view.getUint32(trailer + at, true),
  );
  if (checksum(bytes.subarray(0, trailer + 16)) !== sum) throw damaged('the head');
  if (!versions.includes(version))
    throw new CorruptArchiveError(`the head has version ${version}, which needs a later release of pds-edge`);
  const hintsAt = MAGIC.length + described;
  if (hintsAt + hinted + rooted !== trailer) throw malformed('its parts');

  const frame = firstFrame(bytes.subarray(MAGIC.length, hintsAt), "the head's description");
  if (frame.size > 4 * MAX_HEAD_BYTES) throw malformed('its description');
  const text = decodeFrame(codec, frame, "the head's description");
  let description: Record<string, unknown>;
  try {
    description = Object(JSON.parse(fromUtf8(text)));
  } catch {
    throw malformed('its description');
  }
  return {
    version,
    description,
    hints: hintsAtEnd(bytes.subarray(hintsAt, hintsAt + hinted)),
    root: bytes.subarray(hintsAt + hinted, trailer),
  };
}

function fieldsOf(description: Record<string, unknown>): Omit<Head, 'hints' | 'root'> {
  const count = (name: string, value = description[name], most?: number): number =>
    countIn(name, value, most);
  const array = (name: string): unknown[] => arrayIn(name, description[name]);
  const extent = (name: string): Extent => {
    const [offset, length, sum] = [0, 1, 2].map((i) => count(name, array(name)[i] ?? -1));
    return { offset, length, checksum: sum };
  };
  const { mode, split } = description;
  const [folder, files] = [
    folderIn(description),
    filesIn(description, split ? MAX_WHOLE_FILE_BYTES : undefined),
  ];
  return {
    mode: modeIn(mode),
    keyCount: count('keyCount'),
    jsonBytes: count('jsonBytes'),
    height: count('height', undefined, MAX_HEIGHT),
    metadata: extent('metadata'),
    dictionary: extent('dictionary'),
    pagesOffset: count('pagesOffset'),
    pageBytes: count('pageBytes'),
    deadBytes: count('deadBytes'),
    folder,
    files,
    isSplit: split === true,
  };
}

export function countIn(name: string, value: unknown, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0 && (value as number) <= most)
    return value as number;
  throw malformed(name);
}

export function arrayIn(name: string, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw malformed(name);
}

export function modeIn(mode: unknown): CompressionMode {
  if (MODES.includes(mode as CompressionMode)) return mode as CompressionMode;
  throw malformed('mode');
}

export function folderIn({ folder }: Record<string, unknown>): string {
  if (typeof folder === 'string' && isFolderName(folder)) return folder;
  throw malformed('folder');
}

export function filesIn({ files }: Record<string, unknown>, mostBytes?: number): HeadFile[] {
  return arrayIn('files', files).map((row) => {
    const [name, length] = arrayIn('files', row);
    if (typeof name !== 'string' || !FILE_NAME.test(name) || length === 0) throw malformed('files');
    return { name, length: countIn('files', length, mostBytes) };
  });
}

export function malformed(part: string): CorruptArchiveError {
  return new CorruptArchiveError(`the head is malformed, in ${part}`);
}
