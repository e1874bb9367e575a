import { LruMap } from 'toad-cache';
import { CallLimitError, hasCode, isCallRefusal, messageOf, PdsError, StorageError } from '../errors.ts';
import { endsLikeHead } from '../format/head.ts';
import { changed } from './faults.ts';
import {
  absent,
  ignoresRange,
  otherRange,
  partOfFile,
  shortFile,
  tailOf,
  WHOLE_FILE_BYTES,
  wholeFile,
  wholeIfOk,
} from './http-files.ts';
import { encodeUrlPart, nameOfUrl, RangeResponse } from './http-response.ts';
import { fileNameOf } from './object-names.ts';
import type { Pin, RangeRequest, Source, Streamed, Tail, TailRequest } from './source.ts';

/** After this many failures in a row, a suffix range may be their cause. */
const SUFFIX_TRIES = 2;

export type Fetch = (
  url: string,
  init: RequestInit & { headers: Record<string, string> },
) => Promise<Response>;

/** Whether `bytes=-N` works, for each folder of a host where that has been found out. */
const suffixSupport = new LruMap<boolean>(64);

/**
 * Reads by Range requests. Each response's validator is compared with the pin, in place of sending
 * If-Match, which a weak ETag never satisfies and which costs a browser a preflight.
 */
export class HttpSource implements Source {
  readonly name: string;
  readonly #url: string;
  readonly #folder: string;
  readonly #fetch: Fetch;
  readonly #pageOrigin: string | undefined;
  #suffixFailures = 0;
  /** Whether a request without a range gave a head. Undefined until one has been tried. */
  #isHead: boolean | undefined;
  /** The file's size when it was last seen. With it, the tail takes one request without a suffix range. */
  #size: number | undefined;

  /** `pageOrigin` is given in a browser, whose rules depend on it. */
  constructor(url: string, fetch: Fetch, pageOrigin?: string) {
    this.name = nameOfUrl(url);
    this.#url = url;
    this.#folder = this.name.slice(0, this.name.lastIndexOf('/'));
    this.#fetch = fetch;
    this.#pageOrigin = pageOrigin;
  }

  /**
   * A cache before the host may keep an old head after its files have gone. A query that the cache hasn't seen gets
   * past it, and is sent at each check until the cache has caught up.
   */
  async tail(length: number, { signal, isFresh, known }: TailRequest = {}): Promise<Tail> {
    const tail = await this.#tail(length, signal);
    if (!endsLikeHead(tail.bytes)) return tail;
    const url = new URL(this.#url);
    const fileName = decodedName(url);
    if (!isFresh && !known?.isPastCache) return { ...tail, fileName };
    url.search += `${url.search && '&'}pds-fresh=${Math.random().toString(36).slice(2)}`;
    // A signed URL may refuse another query.
    const fresh = await this.#get(undefined, signal, wholeIfOk, url.href).catch(() => undefined);
    if (!fresh || !endsLikeHead(fresh.bytes) || endsAlike(fresh, tail)) return { ...tail, fileName };
    return { ...fresh, fileName, isPastCache: true };
  }

  /** A head is small, so where ranges fail it is fetched whole, and needs nothing of its host. */
  async #tail(length: number, signal?: AbortSignal): Promise<Tail> {
    const head = this.#isHead ? await this.#wholeHead(signal) : undefined;
    if (head) return head;
    try {
      return await this.#tailByRanges(length, signal);
    } catch (error) {
      const failedInBrowser =
        this.#pageOrigin !== undefined && error instanceof Error && error.cause !== undefined;
      if (this.#isHead !== undefined || !(failedInBrowser || hasCode(error, 'range_unsupported')))
        throw error;
      const found = await this.#wholeHead(signal).catch(() => undefined);
      if (!found) throw error;
      return found;
    }
  }

  async #wholeHead(signal?: AbortSignal): Promise<Tail | undefined> {
    this.#isHead ??= false;
    const tail = await this.#get(undefined, signal, wholeIfOk);
    this.#isHead = tail !== undefined && endsLikeHead(tail.bytes);
    return this.#isHead ? tail : undefined;
  }

  async #tailByRanges(length: number, signal?: AbortSignal): Promise<Tail> {
    // Across origins `bytes=-N` needs a preflight, which most static hosts refuse.
    const trySuffix = !this.#isCrossOrigin && suffixSupport.get(this.#folder) !== false;
    const bySuffix = trySuffix ? await this.#tailBySuffix(length, signal) : undefined;
    if (bySuffix) return bySuffix;
    const tail = await this.#tailByOffsets(length, signal);
    if (trySuffix && suffixSupport.get(this.#folder) === undefined) suffixSupport.set(this.#folder, false);
    return tail;
  }

  read(
    offset: number,
    length: number,
    pin: Pin,
    { signal, isFresh }: RangeRequest = {},
  ): Promise<Uint8Array> {
    if (pin.file) {
      const range = pin.file.isWhole ? undefined : `${offset}-${offset + length - 1}`;
      // A head's files never change, so a browser may keep them.
      const init = pin.file.isWhole && !isFresh ? {} : noStore();
      return this.#get(
        range,
        signal,
        (response) => partOfFile(response, pin, offset, length),
        this.#urlOf(pin),
        init,
      );
    }
    return this.#get(`${offset}-${offset + length - 1}`, signal, async (response) => {
      // A 416 means that the file shrank.
      if (response.isAbsent || response.status === 416)
        throw changed(this.name, `it answered HTTP ${response.status}`);
      if (!response.isOk) throw response.failure();
      if (response.tag !== pin.tag) throw changed(this.name, 'it has a new ETag or date');
      const resized = (size: number): Error =>
        changed(this.name, `its size was given as ${pin.size}, and then as ${size}`);
      if (!response.isPart) {
        const whole = await response.whole(WHOLE_FILE_BYTES);
        if (!whole) throw ignoresRange(response);
        if (whole.length !== pin.size) throw resized(whole.length);
        return whole.slice(offset, offset + length);
      }
      const range = response.range();
      if (range.size !== pin.size) throw resized(range.size);
      if (range.start !== offset) throw otherRange(response);
      return response.part(length);
    });
  }

  async stream(offset: number, length: number, pin: Pin): Promise<Streamed | undefined> {
    const isWhole = pin.file?.isWhole;
    const headers: Record<string, string> = isWhole
      ? {}
      : { range: `bytes=${offset}-${offset + length - 1}` };
    const { status, body } = await this.#fetch(this.#urlOf(pin), { headers, ...(isWhole ? {} : noStore()) });
    if (body && status === 206) return { body, start: offset, end: offset + length };
    if (body && status === 200 && isWhole) return { body, start: 0, end: pin.size };
    await body?.cancel();
    return undefined;
  }

  #urlOf({ file }: Pin): string {
    if (!file) return this.#url;
    const url = new URL(file.path.split('/').map(encodeUrlPart).join('/'), this.#url);
    url.search = new URL(this.#url).search;
    return url.href;
  }

  /** Undefined when the answer doesn't settle the matter, and offsets should be tried. */
  async #tailBySuffix(length: number, signal?: AbortSignal): Promise<Tail | undefined> {
    try {
      const tail = await this.#get(`-${length}`, signal, async (response) => {
        if (response.isAbsent && suffixSupport.get(this.#folder)) throw absent(response);
        if (response.status === 401 || response.status === 408 || response.status === 429)
          throw response.failure();
        if (response.status >= 500 && response.status !== 501) throw response.failure();
        if (!response.isOk) return undefined;
        if (!response.isPart) return wholeFile(response);
        const { start, end, size } = response.range();
        if (start === 0 && end < size && end >= length) return undefined;
        if (end !== size || start !== Math.max(size - length, 0)) throw response.wrongSize();
        suffixSupport.set(this.#folder, true);
        return tailOf(response, await response.part(end - start), size);
      });
      this.#suffixFailures = 0;
      return tail;
    } catch (error) {
      const unexplained =
        error instanceof StorageError && error.transient && error.retryAfterMs === undefined;
      if (!unexplained || ++this.#suffixFailures < SUFFIX_TRIES) throw error;
      return undefined;
    }
  }

  /** Asks for the start of the file to learn its size, and then for its end. A retry goes on from there. */
  async #tailByOffsets(length: number, signal?: AbortSignal): Promise<Tail> {
    for (let requests = 1; ; requests++) {
      const expected = this.#size;
      const start = Math.max((expected ?? 0) - length, 0);
      const end = expected || length;
      const tail = await this.#get(`${start}-${end - 1}`, signal, async (response) => {
        if (response.isAbsent) throw absent(response);
        if (response.status === 416) {
          this.#size = undefined;
          if (requests > 1 && start > 0) throw response.wrongSize();
          // Some hosts refuse a range that runs past the end, so a file that short is fetched whole.
          return start > 0 ? undefined : this.#get(undefined, signal, shortFile);
        }
        if (!response.isOk) throw response.failure();
        if (!response.isPart) return this.#unrangedFile(response, end - start, signal);
        const range = response.range();
        if (range.start !== start) throw otherRange(response);
        if (range.end !== Math.min(end, range.size)) throw response.wrongSize();
        this.#size = range.size;
        const isTail = range.end === range.size && start <= Math.max(range.size - length, 0);
        if (isTail) return tailOf(response, await response.part(range.end - start), range.size);
        if (requests > 2)
          throw changed(this.name, `its size was given as ${expected}, and then as ${range.size}`);
        return undefined;
      });
      if (tail) return tail;
    }
  }

  /** A 200 of just the length asked for may be a part whose Content-Range is missing or hidden. */
  async #unrangedFile(response: RangeResponse, asked: number, signal?: AbortSignal): Promise<Tail> {
    const tail = await wholeFile(response);
    if (!tail) throw ignoresRange(response);
    if (tail.size === asked && (await this.#get('0-0', signal, (probe) => probe.whole(1))))
      throw response.withoutSize();
    return tail;
  }

  async #get<T>(
    range: string | undefined,
    signal: AbortSignal | undefined,
    take: (response: RangeResponse) => Promise<T>,
    url = this.#url,
    init = noStore(),
  ): Promise<T> {
    let response: Response | undefined;
    try {
      const headers: Record<string, string> = range ? { range: `bytes=${range}` } : {};
      response = await this.#fetch(url, { headers, signal, ...init });
      return await take(new RangeResponse(response, nameOfUrl(url)));
    } catch (cause) {
      if (cause instanceof PdsError) throw cause;
      throw isCallRefusal(cause) ? new CallLimitError() : await this.#networkError(url, cause, signal);
    } finally {
      // An unread body holds a connection, and may be the whole of a large file.
      if (response && !response.bodyUsed) response.body?.cancel().catch(() => {});
    }
  }

  async #networkError(url: string, cause: unknown, signal?: AbortSignal): Promise<StorageError> {
    const name = nameOfUrl(url);
    // A browser fails on a compressed range without saying why. On the page's own origin, a HEAD shows it.
    if (this.#pageOrigin && !this.#isCrossOrigin) {
      const head = await this.#fetch(url, { method: 'HEAD', headers: {}, signal }).catch(() => {});
      const compression = head?.ok && new RangeResponse(head, name).compression();
      // The host may compress only whole files, and have failed for another reason, so it is tried again.
      if (compression)
        return new StorageError(compression.message, { code: 'range_unsupported', transient: true });
    }
    const reason = messageOf(cause instanceof Error && cause.cause ? cause.cause : cause);
    const advice = this.#pageOrigin
      ? '. If the host is up, have it not compress this file and, if it is on another origin or redirects to one, send "Access-Control-Allow-Origin: *"'
      : '';
    return new StorageError(`can't read ${name}: ${reason}${advice}`, { cause, transient: true });
  }

  get #isCrossOrigin(): boolean {
    return this.#pageOrigin !== undefined && new URL(this.#url).origin !== this.#pageOrigin;
  }
}

/** A head's last bytes hold the checksum of the rest. */
function endsAlike(a: Tail, b: Tail): boolean {
  return a.size === b.size && `${a.bytes.subarray(-32)}` === `${b.bytes.subarray(-32)}`;
}

function decodedName({ pathname }: URL): string | undefined {
  try {
    return decodeURIComponent(fileNameOf(pathname));
  } catch {
    return undefined;
  }
}

let cacheOption: Pick<RequestInit, 'cache'> | undefined;

/** A Worker with a compatibility date before 2024-11-11 throws on the `cache` option. */
function noStore(): Pick<RequestInit, 'cache'> {
  try {
    cacheOption ??= new Request('https://pds-edge.invalid/', { cache: 'no-store' }) && { cache: 'no-store' };
  } catch {
    cacheOption = {};
  }
  return cacheOption;
}
