// Reads one response to a Range request, and says what is wrong with it.
import { concat } from '../bytes.ts';
import { StorageError } from '../errors.ts';
import { printable } from '../key.ts';
import { expectLength } from './faults.ts';

/** A 429 that doesn't say how long to wait, or whose host hides that from the page, gets this long. */
const USUAL_WAIT_MS = 1000;

export interface ContentRange {
  start: number;
  /** Just past the last byte. */
  end: number;
  size: number;
}

/** A URL without its query, which may hold a signature. */
export function nameOfUrl(url: string): string {
  return url.replace(/[?#].*/, '');
}

/** Also encodes ! ' ( ) and *: S3 signs them so, and a quote would end a URL in a shell or a script. */
export function encodeUrlPart(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export class RangeResponse {
  readonly status: number;
  readonly headers: Headers;
  /** The URL for messages, with where a redirect led. */
  readonly name: string;
  readonly #response: Response;

  constructor(response: Response, name: string) {
    this.status = response.status;
    this.headers = response.headers;
    this.name = response.redirected ? `${name}, redirected to ${nameOfUrl(response.url)},` : name;
    this.#response = response;
  }

  get isOk(): boolean {
    return this.status === 200 || this.status === 206;
  }

  get isAbsent(): boolean {
    return this.status === 404 || this.status === 410;
  }

  /** Some hosts send a part under status 200, and only Content-Range shows it. */
  get isPart(): boolean {
    return this.status === 206 || this.headers.has('content-range');
  }

  /** The validator, without the marks that caches add and remove. */
  get tag(): string {
    return this.headers.get('etag')?.replace(/^W\/|"/g, '') ?? this.headers.get('last-modified') ?? '';
  }

  /** Which part this is. Throws unless it is a part of the file itself, and adds up. */
  range(): ContentRange {
    const compression = this.compression();
    if (compression) throw compression;
    const stated = /^bytes[ =](\d+)-(\d+)\/(\d+)$/.exec(this.headers.get('content-range') ?? '');
    if (!stated) throw this.withoutSize();
    const [start, last, size] = stated.slice(1).map(Number);
    if (last >= size) throw this.wrongSize();
    return { start, end: last + 1, size };
  }

  async part(length: number): Promise<Uint8Array> {
    const bytes = await readAtMost(this.#response, length);
    if (!bytes)
      throw this.unsupported('sent more bytes than the range asked for; turn on byte ranges for .pds files');
    return expectLength(this.name, bytes, length);
  }

  /** The whole body, or undefined if it is longer than `limit`. */
  whole(limit: number): Promise<Uint8Array | undefined> {
    return readAtMost(this.#response, limit);
  }

  /** The error for a status that is neither a success nor an absence. */
  failure(): StorageError {
    const { status } = this;
    const transient = status >= 500 || status === 408 || status === 429;
    const retryAfterMs =
      waitOf(this.headers.get('retry-after')) ?? (status === 429 ? USUAL_WAIT_MS : undefined);
    let advice =
      status >= 500
        ? 'the host is failing, so see its log or its status page'
        : 'check the URL, and that the host serves byte ranges';
    if (status === 401 || status === 403)
      advice = 'access is denied, or the object is absent from a private bucket';
    else if (status === 429)
      advice = `it limits requests, and asks for a wait of ${Math.ceil((retryAfterMs ?? 0) / 1000)} s`;
    else if (status >= 300 && status < 400) {
      const location = printable(nameOfUrl(this.headers.get('location') ?? 'another URL'));
      advice = `a signed request can't follow its redirect to ${location}, so name that host, or the bucket's own region`;
    }
    return new StorageError(`${this.name} answered HTTP ${status}: ${advice}`, { transient, retryAfterMs });
  }

  /** The error for a host that compresses its ranges, if this one does. */
  compression(): StorageError | undefined {
    const encoding = this.headers.get('content-encoding') ?? 'identity';
    if (encoding === 'identity') return undefined;
    return this.unsupported(
      `serves its ranges as ${printable(encoding)}; remove the file's Content-Encoding, and turn compression off for .pds files`,
    );
  }

  withoutSize(): StorageError {
    return this.unsupported(
      String(this.#response.type) === 'cors'
        ? 'hides Content-Range from this page; have the host send "Access-Control-Expose-Headers: Content-Range, ETag"'
        : `answered a range without the file's size; have it send "Content-Range: bytes FIRST-LAST/SIZE"`,
    );
  }

  wrongSize(): StorageError {
    const stated = printable(this.headers.get('content-range') ?? `HTTP ${this.status}`);
    return this.unsupported(
      `states a wrong size for the file, in "${stated}"; mend the Content-Range of the host, or of a proxy before it`,
    );
  }

  unsupported(problem: string): StorageError {
    return new StorageError(`${this.name} ${problem}`, { code: 'range_unsupported' });
  }
}

/** Retry-After is a number of seconds, or a date. */
function waitOf(retryAfter: string | null): number | undefined {
  if (retryAfter === null) return undefined;
  const ms = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(ms, 0);
}

/** Reads a body, or cancels it and gives undefined as soon as it proves longer than `limit`. */
export async function readAtMost(
  message: Pick<Response, 'headers' | 'body'>,
  limit: number,
): Promise<Uint8Array | undefined> {
  if (Number(message.headers.get('content-length')) > limit) return undefined;
  if (!message.body) return new Uint8Array();
  const reader = message.body.getReader();
  // With a stated length, chunks are copied as they come, so that a large body isn't held twice.
  const stated = message.headers.has('content-encoding') ? 0 : Number(message.headers.get('content-length'));
  const start = new Uint8Array(stated > 0 ? Math.floor(stated) : 0);
  const rest: Uint8Array[] = [];
  for (let length = 0; length <= limit; ) {
    const { done, value } = await reader.read();
    if (done) return rest.length > 0 ? concat([start, ...rest]) : start.subarray(0, length);
    const fitting = Math.min(Math.max(start.length - length, 0), value.length);
    if (fitting > 0) start.set(value.subarray(0, fitting), length);
    if (fitting < value.length) rest.push(value.subarray(fitting));
    length += value.length;
  }
  await reader.cancel();
  return undefined;
}
