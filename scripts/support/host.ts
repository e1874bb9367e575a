// A static host on loopback that serves ranges, with a hook for making it misbehave.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Listening extends AsyncDisposable {
  /** Without a trailing slash. */
  url: string;
}

export interface Host extends Listening {
  /** Each request's Range header. */
  ranges: string[];
  put(name: string, bytes: Uint8Array): void;
  delete(name: string): void;
  /** Runs before each answer, and may change it. It returns true if it has answered by itself. */
  meddle?: (answer: Answer, request: IncomingMessage, response: ServerResponse) => unknown;
}

interface Answer {
  status: number;
  headers: Record<string, string>;
  body: Uint8Array;
  whole: Uint8Array;
}

export async function listen(listener: RequestListener): Promise<Listening> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async [Symbol.asyncDispose]() {
      server.close();
      server.closeAllConnections();
    },
  };
}

export async function startHost(): Promise<Host> {
  const files = new Map<string, { bytes: Uint8Array; etag: string }>();
  let puts = 0;
  const server = await listen(async (request, response) => {
    const { range = '' } = request.headers;
    host.ranges.push(range);
    const name = decodeURIComponent((request.url ?? '').slice(1).split('?')[0]);
    const file = files.get(name);
    if (!file) return response.writeHead(404).end();
    const answer = answerTo(range, file.bytes, file.etag);
    if (name.endsWith('.js')) answer.headers['content-type'] = 'text/javascript';
    if ((await host.meddle?.(answer, request, response)) === true) return;
    response
      .writeHead(answer.status, { ...answer.headers, 'content-length': answer.body.length })
      .end(answer.body);
  });
  const host: Host = {
    ...server,
    ranges: [],
    put: (name, bytes) => void files.set(name, { bytes, etag: `"v${++puts}"` }),
    delete: (name) => void files.delete(name),
  };
  return host;
}

/** A meddler that drops the connection in mid-body. */
export function cutShort(
  { status, headers, body }: Answer,
  _: IncomingMessage,
  response: ServerResponse,
): true {
  response
    .writeHead(status, { ...headers, 'content-length': body.length })
    .write(body.subarray(0, 9), () => response.destroy());
  return true;
}

function answerTo(range: string, whole: Uint8Array, etag: string): Answer {
  const [, first, last] = /^bytes=(\d*)-(\d+)$/.exec(range) ?? [];
  if (last === undefined) return { status: 200, headers: { etag }, body: whole, whole };
  const start = first ? Number(first) : Math.max(whole.length - Number(last), 0);
  const end = first ? Math.min(Number(last) + 1, whole.length) : whole.length;
  if (start >= whole.length) return { status: 416, headers: {}, body: new Uint8Array(), whole };
  const headers = { etag, 'content-range': `bytes ${start}-${end - 1}/${whole.length}` };
  return { status: 206, headers, body: whole.subarray(start, end), whole };
}
