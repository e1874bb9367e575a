// What a route gives back, and how it becomes a Response.

import { concat, toUtf8 } from '../../../shared/bytes.ts';
import { checksum } from '../../../shared/format/checksum.ts';
import { rangeOf } from '../../../shared/http-range.ts';
import { KiB } from '../../../shared/limits.ts';

export interface Reply {
  status: number;
  type: string;
  body: Uint8Array;
  /** The length of a body that was left out, since the request doesn't need it, or `parts` gives it. */
  length?: number;
  /** Reads the bytes from `start` to `end` of a body that is never in memory as a whole. */
  parts?(start: number, end: number): AsyncIterable<Uint8Array>;
  etag?: string;
  headers?: Record<string, string>;
  /** Whether a request may ask for a part of the body. */
  takesRanges?: boolean;
  /** Set if other requests may be sending the same bytes: their name in the isolate, and what `makeOnce` gives for it. */
  shared?: { name: string; body: { bytes: Uint8Array } };
  /** Makes the same reply again. */
  remake?(): Promise<Reply>;
  /** Has the last word on the response's headers. */
  editHeaders?(headers: Headers): void;
}

/** A 200 whose body is these pieces of JSON text. Stored values go in as bytes, unparsed. */
export function jsonReply(...pieces: (string | Uint8Array)[]): Reply {
  const parts = pieces.map((piece) => (typeof piece === 'string' ? toUtf8(piece) : piece));
  return { status: 200, type: 'application/json', body: parts.length === 1 ? parts[0] : concat(parts) };
}

/** A second pass over this much of a body makes its ETag 64 bits strong. */
const REHASHED_BYTES = 16 * KiB;

/** From the content alone, so it outlives a publish that didn't change the content. */
export function etagOf(body: Uint8Array, seed = 0): string {
  const hex = (hash: number): string => hash.toString(16).padStart(8, '0');
  const start = body.length > REHASHED_BYTES ? body.subarray(0, REHASHED_BYTES) : body;
  return `"${body.length.toString(16)}-${hex(checksum(body, seed))}${hex(checksum(start, 0x5bd1e995))}"`;
}

/** Whether the client says that it has the body with this ETag. The edge weakens the ETag of what it compresses. */
export function clientHas(request: Request, etag: string): boolean {
  const tags = request.headers.get('if-none-match');
  return tags?.split(',').some((tag) => ['*', etag].includes(tag.trim().replace(/^W\//, ''))) ?? false;
}

/** Gives the bytes of a reply's body from `start` to `end`, or a stream of them. */
export type BodyOf = (start: number, end: number, etag: string | undefined) => Uint8Array | ReadableStream;

/**
 * `headers` holds Cache-Control, and whatever else is known of the request; it is added to.
 * `bodyOf` is called only if a body is sent.
 */
export function toResponse(
  reply: Reply,
  request: Request,
  headers: Record<string, string>,
  bodyOf?: BodyOf,
): Response {
  // Each read of a Request's member is a call into the runtime.
  const { method } = request;
  const size = reply.length ?? reply.body.length;
  let part = { status: reply.status, start: 0, end: size };
  if (reply.headers) Object.assign(headers, reply.headers);
  if (reply.status === 200 && method !== 'POST') {
    headers.etag = reply.etag ?? etagOf(reply.body);
    if (clientHas(request, headers.etag)) return responseOf(null, 304, headers, reply);
    if (reply.takesRanges) part = rangeOf(size, request, headers) ?? part;
  }
  headers['content-type'] = reply.type;
  headers['x-content-type-options'] = 'nosniff';
  const { status, start, end } = part;
  if (method === 'HEAD') {
    headers['content-length'] = String(size);
    return responseOf(null, status, headers, reply);
  }
  const body = bodyOf?.(start, end, headers.etag) ?? partOf(reply.body, start, end);
  return responseOf(body, status, headers, reply);
}

/** A view would keep the whole body in memory. */
export function partOf(body: Uint8Array, start: number, end: number): Uint8Array {
  return end - start < body.length ? body.slice(start, end) : body;
}

function responseOf(
  given: Uint8Array | ReadableStream | null,
  status: number,
  fields: Record<string, string>,
  { editHeaders }: Reply,
): Response {
  const body = given as Uint8Array<ArrayBuffer>;
  if (!editHeaders) return new Response(body, { status, headers: fields });
  const headers = new Headers(fields);
  editHeaders(headers);
  // A file with a Content-Encoding is compressed already, and the runtime would compress it again.
  const encodeBody = headers.has('content-encoding') ? 'manual' : 'automatic';
  return new Response(body, { status, headers, encodeBody } as ResponseInit);
}
