// What a route gives back, and how it becomes a Response.
import { concat, toUtf8 } from '../../shared/bytes.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { KiB } from '../../shared/limits.ts';

export interface Reply {
  status: number;
  type: string;
  body: Uint8Array;
  /** The length of a body that was left out, since the request doesn't need it. */
  length?: number;
  etag?: string;
  headers?: Record<string, string>;
  /** Whether a request may ask for a part of the body. */
  takesRanges?: boolean;
  /** Has the last word on the response's headers. */
  finish?(response: Response): Response;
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

/**
 * `headers` holds Cache-Control, and whatever else is known of the request; it is added to.
 * `bodyOf` is called only if a body is sent.
 */
export function toResponse(
  whole: Reply,
  request: Request,
  headers: Record<string, string>,
  bodyOf = (bytes: Uint8Array): Uint8Array | ReadableStream => bytes,
): Response {
  // Each read of a Request's member is a call into the runtime.
  const { method } = request;
  let reply = whole;
  if (reply.headers) Object.assign(headers, reply.headers);
  if (reply.status === 200 && method !== 'POST') {
    headers.etag = reply.etag ?? etagOf(reply.body);
    if (clientHas(request, headers.etag)) return new Response(null, { status: 304, headers });
    if (reply.takesRanges) {
      reply = inRange(reply, request, headers.etag);
      Object.assign(headers, { 'accept-ranges': 'bytes' }, reply.headers);
    }
  }
  headers['content-type'] = reply.type;
  headers['x-content-type-options'] = 'nosniff';
  if (method === 'HEAD') headers['content-length'] = String(reply.length ?? reply.body.length);
  const body = method === 'HEAD' ? null : (bodyOf(reply.body) as Uint8Array<ArrayBuffer>);
  return new Response(body, { status: reply.status, headers });
}

/** A 200 cut to the range that the request asks for. Several ranges, or a malformed one, get the whole file. */
function inRange(reply: Reply, request: Request, etag: string): Reply {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(request.headers.get('range') ?? '') ?? [];
  const isCurrent = (request.headers.get('if-range') ?? etag) === etag;
  const isBackwards = first && last && Number(last) < Number(first);
  if (request.method !== 'GET' || !(first || last) || isBackwards || !isCurrent) return reply;

  const size = reply.body.length;
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start >= size) {
    const headers = { 'content-range': `bytes */${size}`, 'cache-control': 'no-store' };
    return { ...reply, status: 416, body: new Uint8Array(), headers };
  }
  const headers = { 'content-range': `bytes ${start}-${end - 1}/${size}` };
  // A view would keep the whole file in memory while only its own length is counted.
  const body = end - start < size ? reply.body.slice(start, end) : reply.body;
  return { ...reply, status: 206, body, headers };
}
