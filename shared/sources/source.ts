import type { Head } from '../format/head.ts';
import type { Links } from '../format/links.ts';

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
  /** With `file`: the bytes of all the archive's files. */
  archiveBytes?: number;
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

/** The bytes from `start` to `end` as they arrive. Nothing has checked them, or that they are of the pinned object. */
export interface Streamed {
  body: ReadableStream<Uint8Array>;
  start: number;
  end: number;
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
  /**
   * Only where calls are few: starts one read of a long range. What it gives may start earlier, and end earlier too.
   * It makes one try, and may give undefined in place of an error, since `read` can then say what is wrong.
   */
  stream?(offset: number, length: number, pin: Pin): Promise<Streamed | undefined>;
  close?(): void | Promise<void>;
}
