// The Hono app. It has one handler, since a chain of middleware costs a hot key more than its lookup does.

import { type Context, Hono } from 'hono';
import { routePath } from 'hono/route';
import { messageOf } from '../../shared/errors.ts';
import { checkOptions } from '../../shared/options.ts';
import { ALL_QUERY_CODE } from '../../shared/reader/all-query-code.ts';
import { addQueryCode } from '../../shared/reader/query-code.ts';
import { checkPath } from '../storage/options.ts';
import { asPage } from './explorer/error-page.ts';
import { explore } from './explorer/explore.ts';
import { frontPage } from './explorer/front-page.ts';
import { addressOf, isFrontPage, subjectOf } from './http/address.ts';
import { refusalOf, withCors } from './http/guards.ts';
import { listingOff, misconfigured, problem, problemFrom, wrongMethod } from './http/problem.ts';
import { type Reply, toResponse } from './http/reply.ts';
import { begin, type Exchange, send } from './http/respond.ts';
import { info, metadata } from './routes/about.ts';
import { batch } from './routes/batch.ts';
import { findInFolder } from './routes/find.ts';
import { list } from './routes/list.ts';
import { pageFile } from './routes/page-file.ts';
import { searchFolder } from './routes/search.ts';
import { site } from './routes/site.ts';
import { floor, value } from './routes/value.ts';
import type { Runtime } from './runtime.ts';
import { APP_OPTIONS, type AppOptions } from './settings/options.ts';
import { type AppSettings, type Env, GuardError, settingsReader } from './settings/settings.ts';

addQueryCode(ALL_QUERY_CODE);

export function buildApp(runtime: Runtime, options: AppOptions): Hono {
  checkOptions('createApp', options, APP_OPTIONS);
  const settingsIn = settingsReader(options, runtime);
  const basePath = checkPath('basePath', options.basePath) ?? '';
  const app = new Hono();
  app.all(`${basePath}/*`, (c) => {
    let settings: AppSettings;
    try {
      settings = settingsIn(c.env as Env);
    } catch (error) {
      return sendBare(c, misconfigured(messageOf(error), error instanceof GuardError));
    }
    const exchange = begin(c, runtime, settings, addressOf(c.req.url, patternOf(c)));
    return settings.corsOrigins.length > 0 ? withCors(exchange, answer) : answer(exchange);
  });
  app.notFound((c) => sendBare(c, problem('key_not_found', `this app answers only under ${basePath}/`)));
  return app;
}

async function answer(exchange: Exchange): Promise<Response> {
  try {
    const refusal = exchange.settings.token !== undefined && (await refusalOf(exchange));
    const reply = refusal || (await route(exchange));
    return send(exchange, reply.status < 400 ? reply : await asPage(exchange, reply));
  } catch (error) {
    return send(exchange, await asPage(exchange, problemFrom(error, exchange.archive)));
  }
}

/** Any path can be a key, so it is the query that chooses among the ways to read it. */
function route(exchange: Exchange): Reply | Promise<Reply> {
  const { address, settings, method } = exchange;
  const { query } = address;
  if (settings.site) return site(exchange, settings.site);
  if (method !== 'GET' && method !== 'HEAD') {
    if (method === 'POST' && isWholeArchive(exchange)) return batch(exchange);
    return wrongMethod(isWholeArchive(exchange) ? 'GET, HEAD, POST' : 'GET, HEAD', method);
  }
  if (isFrontPage(address, settings.archive)) return frontPage(exchange);
  const file = address.segments[0] === '_pds' && pageFile(exchange);
  if (file) return file;
  if (query.text === '') return value(exchange);
  if (query.has('view')) return settings.list ? explore(exchange) : listingOff();
  if (query.has('list')) return settings.list ? list(exchange) : listingOff();
  if (query.has('find')) return findInFolder(exchange);
  if (query.has('floor')) return settings.list ? floor(exchange) : listingOff();
  if (query.has('meta') && isWholeArchive(exchange)) return metadata(exchange);
  if (query.has('info') && isWholeArchive(exchange)) return info(exchange);
  return query.mentions('search') ? searchFolder(exchange) : value(exchange);
}

/** Whether the URL names an archive, and no key in it. */
function isWholeArchive({ address, settings }: Exchange): boolean {
  if (!settings.archive && isFrontPage(address, undefined)) return false;
  return subjectOf(address, settings.archive).folder.length === 0;
}

function sendBare(c: Context, reply: Reply): Response {
  return toResponse(reply, c.req.raw, { 'cache-control': 'no-store' });
}

/** The pattern that matched, which shows the mount prefix. Hono 4 has it on the request. */
function patternOf(c: Context): string {
  return (c.req as { routePath?: string }).routePath ?? routePath(c);
}
