// A proxy in front of an S3 endpoint, which can hold a request, break it, or lose its answer.
// It also enforces limits of R2 and S3 that Miniflare doesn't.

import { request as forward, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { AwsClient } from 'aws4fetch';
import { type Listening, listen } from './host.ts';
import { S3_KEYS } from './workerd.ts';

interface Hooks {
  /** May give 'deny', 'lose the answer' or a status. */
  before?(request: IncomingMessage): unknown;
  /** Runs when the store has answered, and before the client hears of it. */
  after?(request: IncomingMessage, status: number | undefined): unknown;
  /** As R2 does, answers 429 to a second write of one key within a second. */
  limitsWrites?: boolean;
  /** As S3 does, heeds the condition on completing an upload in parts. Miniflare doesn't, and R2 doesn't say that it does. */
  heedsPartConditions?: boolean;
  /** As S3 does for keys that may not list, answers 403 to a listing and for an absent object. */
  forbidsListing?: boolean;
}

export interface S3Proxy extends Listening {
  endpoint: string;
  /** The bytes of bodies. */
  traffic: { sent: number; read: number };
  /** Each request's method and path, with the status of its answer. */
  log: { method: string; path: string; status: number }[];
}

/** S3 takes CopySourceRange only from a source over 5 MB. */
const LEAST_RANGED_SOURCE = 5_000_000;

async function failedCompletion({ method, headers }: IncomingMessage, url: URL): Promise<412 | undefined> {
  const [wanted, mustBeAbsent] = [headers['if-match'], headers['if-none-match']];
  if (method !== 'POST' || !(wanted || mustBeAbsent)) return undefined;
  const client = new AwsClient({ ...S3_KEYS, service: 's3', region: 'auto' });
  const found = await client.fetch(url.origin + url.pathname, { method: 'HEAD' });
  return (wanted ? found.headers.get('etag') === wanted : !found.ok) ? undefined : 412;
}

export async function s3Proxy(s3Endpoint: string, hooks: Hooks = {}): Promise<S3Proxy> {
  const traffic = { sent: 0, read: 0 };
  const log: S3Proxy['log'] = [];
  const writtenAt = new Map<string, number>();

  function refusal(
    { method, headers }: IncomingMessage,
    { pathname, searchParams }: URL,
  ): number | undefined {
    if (hooks.forbidsListing && searchParams.has('list-type')) return 403;
    const last = /^bytes=0-(\d+)$/.exec(String(headers['x-amz-copy-source-range']))?.[1];
    if (Number(last) < LEAST_RANGED_SOURCE) return 400;
    const isWrite =
      method === 'PUT' ? !searchParams.has('partNumber') : method === 'POST' && searchParams.has('uploadId');
    if (!hooks.limitsWrites || !isWrite) return undefined;
    if (Date.now() - (writtenAt.get(pathname) ?? 0) < 1000) return 429;
    writtenAt.set(pathname, Date.now());
    return undefined;
  }

  const proxy = await listen(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    // The client broke off, so the store would get nothing that it could keep.
    if (!body) return;
    const { method = '', headers } = request;
    const url = new URL(request.url, s3Endpoint);
    const end = (status: number, answerHeaders = {}, bytes?: Buffer): void => {
      log.push({ method, path: decodeURIComponent(url.pathname.replace(/.*?\/s3\//, '')), status });
      response.writeHead(status, answerHeaders).end(bytes);
    };
    const action =
      (await hooks.before?.(request)) ??
      refusal(request, url) ??
      (hooks.heedsPartConditions && (await failedCompletion(request, url)));
    if (action === 'deny' || typeof action === 'number') return end(Number(action) || 403);
    const answer = await new Promise<IncomingMessage | undefined>((resolve) =>
      forward(url, { method, headers }, resolve)
        .on('error', () => resolve(undefined))
        .end(body),
    );
    // A store may refuse a large body, and hang up before it has all been sent.
    if (!answer) return request.socket.destroy();
    const answered = Buffer.concat(await Array.fromAsync(answer));
    traffic.sent += body.length;
    traffic.read += answered.length;
    await hooks.after?.(request, answer.statusCode);
    if (action === 'lose the answer') return request.socket.destroy();
    if (hooks.forbidsListing && answer.statusCode === 404) return end(403);
    end(answer.statusCode ?? 500, answer.headers, answered);
  });
  return { ...proxy, traffic, log, endpoint: proxy.url + new URL(s3Endpoint).pathname };
}
