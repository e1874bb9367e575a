// Chooses what answers a request, and refuses a malformed one before anything is read.
import type { HonoRequest } from 'hono';
import { infoOf } from '../../shared/reader/info.ts';
import type { View } from '../../shared/reader/view.ts';
import { type Address, isAtTop, targetOf } from '../address.ts';
import { explore } from '../explorer/explore.ts';
import { frontPage } from '../explorer/front-page.ts';
import { problem } from '../problem.ts';
import { jsonReply, type Reply } from '../reply.ts';
import type { Settings } from '../settings.ts';
import { batch } from './batch.ts';
import { list } from './list.ts';
import { value } from './value.ts';

/** Answers from one version of an archive. It runs again if the archive is replaced under it. */
export type Answer = (view: View) => Reply | Promise<Reply>;

const OPERATIONS = ['key', 'list', 'meta', 'info', 'view'];

/** Whether the request is for HTML that people read. */
export function isPage(method: string, address: Address): boolean {
  return method !== 'POST' && (address.query.has('view') || isFrontPage(address));
}

export async function routeFor(
  request: HonoRequest,
  address: Address,
  settings: Settings,
): Promise<Reply | { archive: string; answer: Answer }> {
  const { method } = request;
  const isRead = method === 'GET' || method === 'HEAD';
  if (isAtTop(address) && (!settings.archive || (isRead && isFrontPage(address)))) {
    return isRead ? frontPage(address, settings) : notAllowed(method, 'GET, HEAD');
  }

  const { query } = address;
  const target = targetOf(address, settings.archive);
  const { archive, key, folder } = target;
  if (!isRead) {
    if (method === 'POST' && folder.length === 0) return { archive, answer: await batch(request) };
    return notAllowed(method, folder.length === 0 ? 'GET, HEAD, POST' : 'GET, HEAD');
  }
  if (query.has('view') || query.has('list')) {
    if (!settings.list) return problem('listing_off', 'this server has turned off lists and the explorer');
    return { archive, answer: query.has('view') ? explore(address, target, settings) : list(folder, query) };
  }
  if (folder.length === 0 && query.has('meta')) {
    return { archive, answer: async (view) => jsonReply(await view.metadata()) };
  }
  if (folder.length === 0 && query.has('info')) {
    return { archive, answer: (view) => jsonReply(JSON.stringify(infoOf(view.snapshot))) };
  }
  return { archive, answer: value(key) };
}

function isFrontPage(address: Address): boolean {
  return isAtTop(address) && !OPERATIONS.some((name) => address.query.has(name));
}

function notAllowed(method: string, allow: string): Reply {
  return problem('method_not_allowed', `this path takes ${allow}, not ${method}`, { allow });
}
