// Reads an archive in aligned pieces, and keeps them in the isolate and in the data centre's cache.
// One miss then brings the values of about two thousand neighbouring keys near to every isolate.

import { concat } from '../bytes.ts';
import type { Cache, KeepAlive } from '../cache.ts';
import { cacheKeys } from '../cache-keys.ts';
import { KiB } from '../limits.ts';
import { KEEP_SECONDS, NO_SHARED_CACHE, type SharedCache } from './shared-cache.ts';
import type { Pin, RangeRequest, Source, Tail, TailRequest } from './source.ts';

export const DEFAULT_PIECE_BYTES = 128 * KiB;
/** A longer read is one large value or a scan, and has no neighbours to warm. */
const MAX_PIECES = 4;
const MAX_PREFETCHED_PIECES = 3;

/** In an archive this many times the isolate's cache, pieces are read only while they keep being found again. */
const LARGE_ARCHIVE = 8;
/** A miss takes one point away. So the score stays up while a quarter of the pieces are found. */
const SCORE = { start: 4, hit: 3, most: 16 };
/** At a score of zero, one request in this many still reads pieces, to notice if they begin to pay. */
const TRIAL_PERIOD = 16;

export interface PieceOptions {
  /** 0 reads exact ranges. */
  pieceBytes: number;
  cache: Cache;
  /** Names the archive in `cache`. */
  id: string;
  sharedCache: SharedCache;
  keepAlive: KeepAlive | undefined;
}

/** It serves one request. */
export class PieceSource implements Source {
  readonly name: string;
  readonly stream: Source['stream'];
  readonly #source: Source;
  readonly #options: PieceOptions;
  #usesPieces: boolean | undefined;

  constructor(source: Source, options: PieceOptions) {
    this.name = source.name;
    this.stream = source.stream?.bind(source);
    this.#source = source;
    this.#options = options;
  }

  tail(length: number, options?: TailRequest): Promise<Tail> {
    return this.#source.tail(length, options);
  }

  async read(offset: number, length: number, pin: Pin, options: RangeRequest = {}): Promise<Uint8Array> {
    const pieces = this.#piecesOf(offset, length, pin, options);
    if (!pieces) return this.#readExactly(offset, length, pin, options);
    const start = offset % this.#options.pieceBytes;
    const found = await Promise.all(pieces);
    return (found.length === 1 ? found[0] : concat(found)).slice(start, start + length);
  }

  reread(offset: number, length: number, pin: Pin, options?: RangeRequest): Promise<Uint8Array> {
    for (const n of this.#numbersOf(offset, length, MAX_PIECES))
      this.#options.cache.delete(this.#keyOf(pin, n));
    return this.read(offset, length, pin, { ...options, isFresh: true });
  }

  async prefetch(offset: number, length: number, pin: Pin): Promise<void> {
    // If it fails, the read that needs these bytes fails too, and reports it.
    const loaded = Promise.allSettled(this.#piecesOf(offset, length, pin, {}, true) ?? []);
    // A load that nothing keeps alive would die with the request, and hold up others who share it.
    if (!this.#options.keepAlive) await loaded;
  }

  close(): void | Promise<void> {
    return this.#source.close?.();
  }

  /** The pieces that hold a range, or undefined if it is better read exactly. */
  #piecesOf(
    offset: number,
    length: number,
    pin: Pin,
    options: RangeRequest,
    isPrefetch = false,
  ): (Uint8Array | Promise<Uint8Array>)[] | undefined {
    const { cache, keepAlive } = this.#options;
    const numbers = this.#numbersOf(offset, length, isPrefetch ? MAX_PREFETCHED_PIECES : MAX_PIECES);
    if (numbers.length === 0 || !contentName(pin) || pin.file?.isWhole || options.isExact) return undefined;
    const keys = numbers.map((n) => this.#keyOf(pin, n));
    const held = keys.map((key) => cache.get<Uint8Array>(key));
    const needed = keys.filter((key, i) => !held[i] && !cache.isLoading(key)).length;
    if (needed > 0 && !this.#pays(pin)) return undefined;
    const hasCalls = needed === 0 || this.#options.sharedCache.reserve(needed);
    // A prefetch saves a round, so it goes ahead even if the request has used up its calls to the shared cache.
    if (!hasCalls && !isPrefetch) return undefined;
    const sharedCache = hasCalls ? this.#options.sharedCache : NO_SHARED_CACHE;
    if (needed === 0 && !options.isCommon) this.#score(pin, SCORE.hit);

    // The pieces that no other request is loading are loaded together.
    const wanted: number[] = [];
    let batch: Promise<Map<number, Uint8Array>>;
    const load = async (n: number): Promise<Uint8Array> => {
      if (wanted.push(n) === 1)
        batch = Promise.resolve().then(() => this.#load(wanted.splice(0), pin, options, sharedCache));
      return (await batch).get(n) as Uint8Array;
    };
    return numbers.map((n, i) => held[i] ?? cache.share(keys[i], () => load(n), keepAlive));
  }

  /** What the shared cache lacks comes from storage in one read. */
  async #load(
    numbers: number[],
    pin: Pin,
    options: RangeRequest,
    sharedCache: SharedCache,
  ): Promise<Map<number, Uint8Array>> {
    const { cache, pieceBytes } = this.#options;
    const boundsOf = (n: number): [number, number] => [
      n * pieceBytes,
      Math.min((n + 1) * pieceBytes, pin.size),
    ];
    const names = numbers.map((n) => rangeName(pin, ...boundsOf(n)));
    const found = options.isFresh ? [] : await Promise.all(names.map((name) => sharedCache.get(name)));
    const missing = numbers.filter((_, i) => !found[i]);
    if (!options.isCommon) this.#score(pin, missing.length > 0 ? -1 : SCORE.hit);

    const [[start], [, end]] = [boundsOf(Math.min(...missing)), boundsOf(Math.max(...missing))];
    const fetched =
      missing.length > 0 ? await this.#source.read(start, end - start, pin, options) : undefined;
    const pieces = new Map<number, Uint8Array>();
    const puts: unknown[] = [];
    for (const [i, n] of numbers.entries()) {
      const [from, to] = boundsOf(n);
      const piece = found[i] ?? (fetched as Uint8Array).slice(from - start, to - start);
      if (!found[i]) puts.push(sharedCache.put(names[i], piece, KEEP_SECONDS));
      cache.setMinor(this.#keyOf(pin, n), piece, piece.length);
      pieces.set(n, piece);
    }
    await Promise.all(puts);
    return pieces;
  }

  /** Even without pieces, a page or a dictionary is worth sharing. */
  async #readExactly(offset: number, length: number, pin: Pin, options: RangeRequest): Promise<Uint8Array> {
    const { sharedCache } = this.#options;
    if (!options.isCommon || !contentName(pin) || !sharedCache.reserve(1))
      return this.#source.read(offset, length, pin, options);
    const name = rangeName(pin, offset, offset + length);
    const cached = options.isFresh ? undefined : await sharedCache.get(name);
    if (cached) return cached;
    const bytes = await this.#source.read(offset, length, pin, options);
    await sharedCache.put(name, bytes, KEEP_SECONDS);
    return bytes;
  }

  /** None if pieces are off, or the range has more than `most`. */
  #numbersOf(offset: number, length: number, most: number): number[] {
    const { pieceBytes } = this.#options;
    const first = Math.floor(offset / pieceBytes);
    const count = Math.ceil((offset + length) / pieceBytes) - first;
    return pieceBytes > 0 && count <= most ? Array.from({ length: count }, (_, i) => first + i) : [];
  }

  #keyOf(pin: Pin, n: number): string {
    return cacheKeys.piece(this.#options.id, contentName(pin), this.#options.pieceBytes, n);
  }

  #pays(pin: Pin): boolean {
    const record = this.#recordOf(pin);
    if (!record) return true;
    this.#usesPieces ??= record.score > 0 || ++record.skipped % TRIAL_PERIOD === 0;
    return this.#usesPieces;
  }

  #score(pin: Pin, points: number): void {
    const record = this.#recordOf(pin);
    if (record) record.score = Math.min(Math.max(record.score + points, 0), SCORE.most);
  }

  /** How pieces have fared in this isolate. Only a large archive has a record. */
  #recordOf(pin: Pin): { score: number; skipped: number } | undefined {
    const { cache, id } = this.#options;
    if ((pin.archiveBytes ?? pin.size) <= LARGE_ARCHIVE * cache.budget) return undefined;
    const record = cache.get<{ score: number; skipped: number }>(cacheKeys.pieceScore(id)) ?? {
      score: SCORE.start,
      skipped: 0,
    };
    cache.set(cacheKeys.pieceScore(id), record, 0);
    return record;
  }
}

/** Names the pinned bytes for all isolates. It is empty if the host gives no way to tell versions apart. */
function contentName({ contentId, size }: Pin): string {
  return contentId ? `${contentId}/${size}` : '';
}

function rangeName(pin: Pin, start: number, end: number): string {
  return `${contentName(pin)}/${start}-${end}`;
}
