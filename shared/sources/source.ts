import { toUtf8 } from '../bytes.ts';
import { CorruptArchiveError, StorageError } from '../errors.ts';
import { checksum } from '../format/checksum.ts';
import type { Head } from '../format/head.ts';
import type { Links } from '../format/links.ts';
import { printable } from '../key.ts';

/** The custom metadata in which `pds upload` records an object's version. */
export const VERSION_METADATA = 'pds-version';
/** A version is this many hex digits of the file's SHA-256. */
export const VERSION_LENGTH = 16;
/** Matches the end of a kept version's name, as in `cities@0123456789abcdef`. */
export const VERSION_SUFFIX = new RegExp(`@([0-9a-f]{${VERSION_LENGTH}})$`);
const KEPT_NAME = new RegExp(`@[0-9a-f]{${VERSION_LENGTH}}(?=(\\.pds)?$)`);

/** Identifies the one state of an object that a read must come from. */
export interface Pin {
  /** The ETag, or the nearest thing that the store has. */
  tag: string;
  size: number;
  /** Names these very bytes in caches, under whatever name they are stored. Unset if nothing does. */
  contentId?: string;
  /** When the last read was sent that found the object unchanged. Only a source that can be sure of that sets it. */
  confirmedAt?: number;
  /** Set if the object is a head. Offsets then count in its files, laid end to end. */
  head?: OpenHead;
  /** Set to read one of a head's files in place of the object. It never changes, so there is no tag to compare. */
  file?: { path: string; isWhole: boolean };
}

export interface OpenHead extends Head {
  /** Where each file starts, and then where the last one ends. */
  starts: number[];
}

export interface Tail extends Pin {
  /** The object's last bytes: at least as many as asked for, unless it is shorter. */
  bytes: Uint8Array;
  /** Set if the object is the head of a linked archive. */
  links?: Links;
  version?: string;
  /** The object's name, without its folder. */
  fileName?: string;
  /** Whether a cache before the host still gave an older head. */
  isPastCache?: boolean;
  /** The URL that it came from, with any redirect. Only an HTTP source gives it. */
  location?: string;
  /** R2's name for the upload that wrote the object. No other object, in any bucket, has it. */
  uploadId?: string;
  /** When it was read from storage, if it may have been cached since. */
  readAt?: number;
}

export interface TailRequest {
  signal?: AbortSignal;
  /** A cached tail will do if it was read from storage after this time. */
  notBefore?: number;
  /** The tail that the caller saw last. */
  known?: Tail;
  /** Whether to pass over every cache, the host's too. */
  isFresh?: boolean;
  /** Whether no request is waiting for it. */
  isBackground?: boolean;
}

export interface RangeRequest {
  signal?: AbortSignal;
  /** Whether many keys need these bytes, as they do a page or a dictionary. */
  isCommon?: boolean;
  /** Whether to pass over every cache. */
  isFresh?: boolean;
  /** Whether the bytes around these are unlikely to be needed. */
  isExact?: boolean;
}

/** Where an archive's bytes come from. */
export interface Source {
  /** The path or URL, for messages. */
  readonly name: string;
  /** Reads the end of the current object. Throws ArchiveNotFoundError if there is none. */
  tail(length: number, options?: TailRequest): Promise<Tail>;
  /** Reads exactly this range of the pinned object, or throws `changed()`. */
  read(offset: number, length: number, pin: Pin, options?: RangeRequest): Promise<Uint8Array>;
  /** Only where reads are cached: drops a range that failed its check, and reads it from storage. */
  reread?(offset: number, length: number, pin: Pin, options?: RangeRequest): Promise<Uint8Array | undefined>;
  /** Only where reads are cached: starts to load a range that is likely to be read next. It never throws. */
  prefetch?(offset: number, length: number, pin: Pin): Promise<void>;
  close?(): void | Promise<void>;
}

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

/** `evidence` matters when this keeps happening: it may be the host's fault. */
export function changed(name: string, evidence?: string): StorageError {
  return new StorageError(`${name} was replaced while it was being read${evidence ? `: ${evidence}` : ''}`, {
    code: 'archive_changed',
  });
}

/** The reader then reads the head again. If that has changed, the file only belonged to an older version. */
export function badFile(path: string, problem = 'is missing'): CorruptArchiveError {
  return new CorruptArchiveError(`the file ${printable(path)} ${problem}`);
}

/** Checks what a store gave for a range of one of a head's files. */
export function expectFile(
  { file, size }: Pin,
  foundSize: number,
  bytes: Uint8Array,
  length: number,
): Uint8Array {
  const path = file?.path ?? '';
  if (foundSize !== size) throw badFile(path, `has ${foundSize} bytes, not ${size}`);
  return expectLength(path, bytes, length);
}

export function fileNameOf(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** The name of the live object, given its own or a kept version's. */
export function liveNameOf(name: string): string {
  return name.replace(KEPT_NAME, '');
}

/** The key of the object at `path` from the folder of the object `key`. */
export function keyBeside(key: string, path: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1) + path;
}

export function expectLength(name: string, bytes: Uint8Array, length: number): Uint8Array {
  if (bytes.length === length) return bytes;
  throw new StorageError(`${name} gave ${bytes.length} bytes for a range of ${length}`, { transient: true });
}
