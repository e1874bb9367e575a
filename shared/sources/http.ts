import { concat } from '../bytes.ts';
import { ArchiveNotFoundError, messageOf, PdsError, StorageError } from '../errors.ts';
import { formatBytes, MiB } from '../limits.ts';
import { changed, expectLength, type Pin, type Source, type Tail, VERSION_METADATA } from './source.ts';

/** From a host that ignores Range, a file up to this size is simply kept whole. */
const WHOLE_FILE_BYTES = 4 * MiB;
/** What hosts answer when they don't understand `bytes=-N`. */
const SUFFIX_REFUSALS = [400, 416, 501];

/** How to talk to one host. Sources may share it, and so share what they learn. */
export interface Host {
  fetch(url: string, init: RequestInit & { headers: Record<string, string> }): Promise<Response>;
  /** Whether to ask for `bytes=-N`. Cleared once the host has refused it and served `bytes=a-b`. */
  suffixRanges: boolean;
  /** In a browser, another origin's response shows only the headers that it exposes. */
  crossOrigin?: boolean;
}

/**
 * Reads by Range requests. Each response's validator is compared with the pin, in place of sending
 * If-Match, which a weak ETag never satisfies and which costs a browser a preflight.
 */
export class HttpSource implements Source {
  readonly name: string;
  readonly #url: string;
  readonly #host: Host;

  constructor(url: string, host: Host) {
    // A query may hold a signature, which doesn't belong in messages.
    this.name = url.replace(/[?#].*/, '');
    this.#url = url;
    this.#host = host;
  }

  async tail(length: number, signal?: AbortSignal): Promise<Tail> {
    if (this.#host.suffixRanges) {
      const tail = await this.#get(`-${length}`, signal, async (response) =>
        SUFFIX_REFUSALS.includes(response.status) ? undefined : this.#firstAnswer(response, length, 'end'),
      );
      if (tail) return tail;
    }
    const head = await this.#get(`0-${length - 1}`, signal, async (response) => {
      const empty = response.status === 416;
      return empty
        ? { bytes: new Uint8Array(), size: 0, tag: '' }
        : this.#firstAnswer(response, length, 'start');
    });
    if (!head) throw this.#ignoresRange();
    if (head.bytes.length === head.size) return head;
    this.#host.suffixRanges = false;
    return { ...head, bytes: await this.read(head.size - length, length, head, signal) };
  }

  read(offset: number, length: number, pin: Pin, signal?: AbortSignal): Promise<Uint8Array> {
    return this.#get(`${offset}-${offset + length - 1}`, signal, async (response) => {
      // A 416 means that the file shrank.
      if (response.status === 404 || response.status === 416) throw changed(this.name);
      this.#checkStatus(response);
      if (tagOf(response) !== pin.tag) throw changed(this.name);
      if (response.status === 200) {
        const whole = await readAtMost(response, WHOLE_FILE_BYTES);
        if (!whole) throw this.#ignoresRange();
        if (whole.length !== pin.size) throw changed(this.name);
        return whole.slice(offset, offset + length);
      }
      const range = this.#rangeOf(response);
      if (range.size !== pin.size) throw changed(this.name);
      if (range.start !== offset)
        throw this.#unsupported('answered with a different range than was asked for');
      return this.#body(response, length);
    });
  }

  /** Takes the answer to a request for one end of the file. Undefined if the host didn't honour it. */
  async #firstAnswer(response: Response, length: number, end: 'start' | 'end'): Promise<Tail | undefined> {
    if (response.status === 404 || response.status === 410) {
      throw new ArchiveNotFoundError(`${this.name} doesn't exist (HTTP ${response.status})`);
    }
    this.#checkStatus(response);
    const tag = tagOf(response);
    const version = response.headers.get(`x-amz-meta-${VERSION_METADATA}`) ?? undefined;
    if (response.status === 200) {
      const bytes = await readAtMost(response, WHOLE_FILE_BYTES);
      return bytes && { bytes, size: bytes.length, tag, version };
    }
    const { start, size } = this.#rangeOf(response);
    const wanted = Math.min(length, size);
    if (start !== (end === 'start' ? 0 : size - wanted)) return undefined;
    return { bytes: await this.#body(response, wanted), size, tag, version };
  }

  async #get<T>(
    range: string,
    signal: AbortSignal | undefined,
    take: (response: Response) => Promise<T>,
  ): Promise<T> {
    let response: Response | undefined;
    try {
      response = await this.#host.fetch(this.#url, {
        headers: { range: `bytes=${range}` },
        cache: 'no-store',
        signal,
      });
      return await take(response);
    } catch (cause) {
      if (cause instanceof PdsError) throw cause;
      const reason = messageOf(cause instanceof Error && cause.cause ? cause.cause : cause);
      const hint = this.#host.crossOrigin
        ? '. If the host is up, have it send "Access-Control-Allow-Origin: *" with this file, and not compress it'
        : '';
      throw new StorageError(`can't read ${this.name}: ${reason}${hint}`, { cause, transient: true });
    } finally {
      // An unread body holds a connection, and may be the whole of a large file.
      if (response && !response.bodyUsed) response.body?.cancel().catch(() => {});
    }
  }

  #checkStatus({ status }: Response): void {
    if (status === 200 || status === 206) return;
    const hint =
      status === 401 || status === 403
        ? ': access is denied, or the object is absent from a private bucket'
        : '';
    const transient = status >= 500 || status === 408 || status === 429;
    throw new StorageError(`${this.name} answered HTTP ${status}${hint}`, { transient });
  }

  #rangeOf({ headers }: Response): { start: number; size: number } {
    const encoding = headers.get('content-encoding') ?? 'identity';
    if (encoding !== 'identity') {
      throw this.#unsupported(
        `serves ranges of a ${encoding} copy; remove its Content-Encoding and turn compression off for .pds files`,
      );
    }
    const range = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get('content-range') ?? '');
    if (range) return { start: Number(range[1]), size: Number(range[2]) };
    throw this.#unsupported(
      this.#host.crossOrigin
        ? 'hides Content-Range from this page; have the host send "Access-Control-Expose-Headers: Content-Range, ETag"'
        : "answered a range without the file's size in Content-Range",
    );
  }

  async #body(response: Response, length: number): Promise<Uint8Array> {
    const bytes = await readAtMost(response, length);
    if (!bytes) throw this.#unsupported('sent more bytes than the range asked for');
    return expectLength(this.name, bytes, length);
  }

  #ignoresRange(): StorageError {
    return this.#unsupported(
      `ignores Range requests and is over ${formatBytes(WHOLE_FILE_BYTES)}; turn on byte ranges and turn off compression for .pds files, or use a host such as R2 or S3`,
    );
  }

  #unsupported(problem: string): StorageError {
    return new StorageError(`${this.name} ${problem}`, { code: 'range_unsupported' });
  }
}

function tagOf({ headers }: Response): string {
  return headers.get('etag')?.replace(/^W\/|"/g, '') ?? headers.get('last-modified') ?? '';
}

/** Reads a body, or cancels it and gives undefined as soon as it proves longer than `limit`. */
export async function readAtMost(
  message: Pick<Response, 'headers' | 'body'>,
  limit: number,
): Promise<Uint8Array | undefined> {
  if (Number(message.headers.get('content-length')) > limit) return undefined;
  if (!message.body) return new Uint8Array();
  const reader = message.body.getReader();
  const chunks: Uint8Array[] = [];
  for (let length = 0; length <= limit; ) {
    const { done, value } = await reader.read();
    if (done) return concat(chunks);
    chunks.push(value);
    length += value.length;
  }
  await reader.cancel();
  return undefined;
}
