// The Range header of a request for a file.

/** The part that the request asks for. It adds to `headers`. Several ranges, or a malformed one, get the whole file. */
export function rangeOf(
  size: number,
  request: Pick<Request, 'method' | 'headers'>,
  headers: Record<string, string>,
): { status: number; start: number; end: number } | undefined {
  headers['accept-ranges'] = 'bytes';
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(request.headers.get('range') ?? '') ?? [];
  const isCurrent = (request.headers.get('if-range') ?? headers.etag) === headers.etag;
  const isBackwards = first && last && Number(last) < Number(first);
  if (request.method !== 'GET' || !(first || last) || isBackwards || !isCurrent) return undefined;

  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (start >= size) {
    Object.assign(headers, { 'content-range': `bytes */${size}`, 'cache-control': 'no-store' });
    return { status: 416, start: 0, end: 0 };
  }
  headers['content-range'] = `bytes ${start}-${end - 1}/${size}`;
  return { status: 206, start, end };
}
