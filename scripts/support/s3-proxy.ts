// A proxy in front of Miniflare's S3 endpoint, which can hold a request, break it, or lose its answer.
import { request as forward, type IncomingMessage } from 'node:http';
import { type Listening, listen } from './host.ts';

interface Hooks {
  /** May give 'deny', 'lose the answer' or a status. */
  before?(request: IncomingMessage): unknown;
  /** Runs when the store has answered, and before the client hears of it. */
  after?(request: IncomingMessage, status: number | undefined): unknown;
}

export interface S3Proxy extends Listening {
  endpoint: string;
  /** The bytes of bodies. */
  traffic: { sent: number; read: number };
}

export async function s3Proxy(s3Endpoint: string, { before, after }: Hooks = {}): Promise<S3Proxy> {
  const traffic = { sent: 0, read: 0 };
  const proxy = await listen(async (request, response) => {
    const body = Buffer.concat(await Array.fromAsync(request));
    const action = await before?.(request);
    if (action === 'deny' || typeof action === 'number')
      return response.writeHead(Number(action) || 403).end();
    const { headers } = request;
    const answer = await new Promise<IncomingMessage>((resolve, reject) =>
      forward(new URL(request.url, s3Endpoint), { method: request.method, headers }, resolve)
        .on('error', reject)
        .end(body),
    );
    const answered = Buffer.concat(await Array.fromAsync(answer));
    traffic.sent += body.length;
    traffic.read += answered.length;
    await after?.(request, answer.statusCode);
    if (action === 'lose the answer') return request.socket.destroy();
    response.writeHead(answer.statusCode ?? 500, answer.headers).end(answered);
  });
  return { ...proxy, traffic, endpoint: proxy.url + new URL(s3Endpoint).pathname };
}
