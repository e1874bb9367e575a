// What a route gives back, and how it becomes a Response.
import { concat, toUtf8 } from '../shared/bytes.ts';
import { checksum } from '../shared/format/checksum.ts';

export interface Reply {
  status: number;
  type: string;
  body: Uint8Array;
  etag?: string;
  headers?: Record<string, string>;
}

/** A 200 whose body is these pieces of JSON text. Stored values go in as bytes, unparsed. */
export function jsonReply(...pieces: (string | Uint8Array)[]): Reply {
  const parts = pieces.map((piece) => (typeof piece === 'string' ? toUtf8(piece) : piece));
  return { status: 200, type: 'application/json', body: parts.length === 1 ? parts[0] : concat(parts) };
}

/** From the content alone, so it outlives a publish that didn't change the content. */
export function etagOf(body: Uint8Array): string {
  const hash = (seed: number): string => checksum(body, seed).toString(16).padStart(8, '0');
  return `"${body.length.toString(16)}-${hash(0)}${hash(0x5bd1e995)}"`;
}

/**
 * `headers` holds Cache-Control, and whatever else is known of the request; it is added to.
 * `bodyOf` is called only if a body is sent.
 */
export function toResponse(
  reply: Reply,
  request: Request,
  headers: Record<string, string>,
  bodyOf = (bytes: Uint8Array): Uint8Array | ReadableStream => bytes,
): Response {
  Object.assign(headers, reply.headers);
  if (reply.status === 200 && request.method !== 'POST') {
    headers.etag = reply.etag ?? etagOf(reply.body);
    const known = request.headers.get('if-none-match');
    if (known && matchesWeakly(known, headers.etag)) return new Response(null, { status: 304, headers });
  }
  headers['content-type'] = reply.type;
  headers['x-content-type-options'] = 'nosniff';
  if (request.method === 'HEAD') headers['content-length'] = String(reply.body.length);
  const body = request.method === 'HEAD' ? null : (bodyOf(reply.body) as Uint8Array<ArrayBuffer>);
  return new Response(body, { status: reply.status, headers });
}

/** The edge weakens the ETag of a response that it compresses. */
function matchesWeakly(ifNoneMatch: string, etag: string): boolean {
  return ifNoneMatch.split(',').some((tag) => ['*', etag].includes(tag.trim().replace(/^W\//, '')));
}
