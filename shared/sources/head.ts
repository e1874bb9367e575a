// Opens a head in place of a whole archive, and maps the ranges that are read onto its files.

import { concat } from '../bytes.ts';
import type { Cache, KeepAlive } from '../cache.ts';
import { cacheKeys } from '../cache-keys.ts';
import { CorruptArchiveError, DeniedError } from '../errors.ts';
import {
  DENSE_HEAD_VERSION,
  decodeParts,
  endsLikeHead,
  HEAD_VERSION,
  type Head,
  type HeadFile,
  headOf,
  idOf,
  isFolderName,
  MAX_HEAD_BYTES,
} from '../format/head.ts';
import { DENSE_LINKED_VERSION, filesOfShards, LINKED_VERSION, linksOf } from '../format/links.ts';
import { KiB } from '../limits.ts';
import { inParallel } from '../parallel.ts';
import type { Codec } from '../zstd/codec.ts';
import { liveNameOf } from './object-names.ts';
import type { OpenHead, Pin, RangeRequest, Source, Streamed, Tail, TailRequest } from './source.ts';
import { isSameTail } from './tail.ts';

const LINKED_VERSIONS = [LINKED_VERSION, DENSE_LINKED_VERSION];

/** A guess that needs more of a split archive's files than this isn't worth fetching. */
const MAX_PREFETCH = { files: 4, bytes: 512 * KiB };

/** A file that would take more of the cache than this holds one large value. */
const CACHE_SHARE = 1 / 4;

export interface HeadContext {
  codec: Codec;
  cache: Cache;
  /** Names the archive in `cache`. */
  id: string;
  keepAlive?: KeepAlive;
}

/** The part of one file that a range needs. */
interface Slice {
  pin: Pin;
  offset: number;
  length: number;
}

/** A whole archive passes straight through. */
export class HeadSource implements Source {
  readonly name: string;
  readonly prefetch: Source['prefetch'];
  readonly stream: Source['stream'];
  readonly #source: Source;
  readonly #context: HeadContext;

  constructor(source: Source, context: HeadContext) {
    this.name = source.name;
    this.#source = source;
    this.#context = context;
    this.prefetch = source.prefetch && ((...args) => this.#prefetch(...args));
    this.stream = source.stream && ((...args) => this.#stream(...args));
  }

  async tail(length: number, request: TailRequest = {}): Promise<Tail> {
    const tail = await this.#source.tail(length, request);
    if (!endsLikeHead(tail.bytes)) return tail;
    const { known } = request;
    const ending = (known?.head || known?.links) && {
      ...known,
      head: undefined,
      links: undefined,
      bytes: known.bytes.subarray(-tail.bytes.length),
    };
    if (known && ending && !request.isFresh && isSameTail(ending, tail))
      return { ...known, readAt: tail.readAt, isPastCache: tail.isPastCache, uploadId: tail.uploadId };
    if (tail.size > MAX_HEAD_BYTES) throw new CorruptArchiveError(`a head can't have ${tail.size} bytes`);

    const missing = tail.size - tail.bytes.length;
    const bytes = missing > 0 ? concat([await this.#source.read(0, missing, tail), tail.bytes]) : tail.bytes;
    const parts = decodeParts(bytes, this.#context.codec, [
      HEAD_VERSION,
      DENSE_HEAD_VERSION,
      ...LINKED_VERSIONS,
    ]);
    if (LINKED_VERSIONS.includes(parts.version)) {
      const links = linksOf(parts);
      const folder = await this.#folderOf(
        { ...links, files: filesOfShards(links.shards), isSplit: false },
        tail.fileName,
      );
      return { ...tail, bytes, links: { ...links, folder } };
    }
    const head = headOf(parts);
    const starts = [0];
    for (const file of head.files) starts.push(starts[starts.length - 1] + file.length);
    return { ...tail, bytes, head: { ...head, starts, folder: await this.#folderOf(head, tail.fileName) } };
  }

  /** A head may have been renamed or copied together with its folder. Then the folder of its own name has its files. */
  async #folderOf(
    head: Pick<Head, 'folder' | 'files' | 'isSplit'>,
    fileName: string | undefined,
  ): Promise<string> {
    const folder = fileName && `${liveNameOf(fileName)}.parts`;
    if (!folder || folder === head.folder || !isFolderName(folder)) return head.folder;
    const [source, moved] = [this.#source, { ...head, folder }];
    const read = (source.reread ?? source.read).bind(source);
    const ends = head.files.filter((_, i) => i === 0 || i === head.files.length - 1);
    try {
      await Promise.all(ends.map((file) => read(0, 1, pinOfFile(moved, file))));
      return folder;
    } catch (error) {
      // S3 denies a request for an absent object, to keys that may not list. No other failure says that a file is missing.
      if (error instanceof CorruptArchiveError || error instanceof DeniedError) return head.folder;
      throw error;
    }
  }

  read(offset: number, length: number, pin: Pin, request?: RangeRequest): Promise<Uint8Array> {
    if (!pin.head) return this.#source.read(offset, length, pin, request);
    return this.#join(slicesOf(pin.head, offset, length), (slice) =>
      slice.pin.file?.isWhole
        ? this.#fromWhole(slice)
        : this.#source.read(slice.offset, slice.length, slice.pin, request),
    );
  }

  async reread(
    offset: number,
    length: number,
    pin: Pin,
    request?: RangeRequest,
  ): Promise<Uint8Array | undefined> {
    if (!pin.head) return this.#source.reread?.(offset, length, pin, request);
    if (!pin.head.isSplit && !this.#source.reread) return undefined;
    return this.#join(slicesOf(pin.head, offset, length), async (slice) => {
      if (slice.pin.file?.isWhole) return this.#fromWhole(slice, true);
      return (await this.#source.reread?.(slice.offset, slice.length, slice.pin, request)) as Uint8Array;
    });
  }

  close(): void | Promise<void> {
    return this.#source.close?.();
  }

  async #prefetch(offset: number, length: number, pin: Pin): Promise<void> {
    if (!pin.head) return this.#source.prefetch?.(offset, length, pin);
    const slices = slicesOf(pin.head, offset, length);
    const bytes = slices.reduce((sum, slice) => sum + (pin.head?.isSplit ? slice.pin.size : slice.length), 0);
    if (slices.length > MAX_PREFETCH.files || bytes > MAX_PREFETCH.bytes) return;
    await Promise.allSettled(
      slices.map((slice) =>
        slice.pin.file?.isWhole
          ? this.#fromWhole(slice)
          : this.#source.prefetch?.(slice.offset, slice.length, slice.pin),
      ),
    );
  }

  /** It ends with the first file that the range touches. */
  async #stream(offset: number, length: number, pin: Pin): Promise<Streamed | undefined> {
    const [slice] = pin.head ? slicesOf(pin.head, offset, length) : [{ offset, length, pin }];
    const found = await this.#source.stream?.(slice.offset, slice.length, slice.pin);
    const shift = offset - slice.offset;
    return found && { body: found.body, start: found.start + shift, end: found.end + shift };
  }

  async #join(slices: Slice[], read: (slice: Slice) => Promise<Uint8Array>): Promise<Uint8Array> {
    return slices.length === 1 ? read(slices[0]) : concat(await inParallel(slices, read));
  }

  async #fromWhole({ pin, offset, length }: Slice, isFresh = false): Promise<Uint8Array> {
    const { cache, id, keepAlive } = this.#context;
    const key = cacheKeys.splitFile(id, pin.contentId, pin.size);
    const load = async (): Promise<Uint8Array> => {
      const bytes = await this.#source.read(0, pin.size, pin, { isCommon: true, isFresh });
      if (bytes.length <= cache.budget * CACHE_SHARE) cache.setMinor(key, bytes, bytes.length);
      return bytes;
    };
    const whole = isFresh
      ? await load()
      : (cache.get<Uint8Array>(key) ?? (await cache.share(key, load, keepAlive)));
    // A view keeps the whole file in memory, which is no waste if it is most of the file.
    return 2 * length > whole.length
      ? whole.subarray(offset, offset + length)
      : whole.slice(offset, offset + length);
  }
}

export function pinOfFile({ folder, isSplit }: Pick<Head, 'folder' | 'isSplit'>, file: HeadFile): Pin {
  return {
    tag: '',
    size: file.length,
    contentId: idOf(file),
    file: { path: `${folder}/${file.name}`, isWhole: isSplit },
  };
}

/** The position among the head's files of the one that holds this offset. */
export function fileIndexAt({ starts, files }: OpenHead, offset: number): number {
  let [low, high] = [0, files.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (starts[middle] <= offset) low = middle;
    else high = middle;
  }
  return low;
}

export function slicesOf(head: OpenHead, offset: number, length: number): Slice[] {
  const { starts, files } = head;
  const end = offset + length;
  if (end > starts[files.length]) throw new CorruptArchiveError('the head points past the end of its files');
  const slices: Slice[] = [];
  for (let i = fileIndexAt(head, offset); starts[i] < end; i++) {
    const from = Math.max(offset, starts[i]);
    slices.push({
      pin: { ...pinOfFile(head, files[i]), archiveBytes: starts[files.length] },
      offset: from - starts[i],
      length: Math.min(end, starts[i + 1]) - from,
    });
  }
  return slices;
}
