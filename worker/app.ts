// The Hono app: its middleware and its routes.
import { type Context, Hono } from 'hono';
import { isFrontPage, subjectOf } from './address.ts';
import { explore } from './explorer/explore.ts';
import { frontPage } from './explorer/front-page.ts';
import { withCors, withSettings, withToken } from './middleware.ts';
import { problem, problemFrom } from './problem.ts';
import { send, stateOf } from './respond.ts';
import { info, metadata } from './routes/about.ts';
import { batch } from './routes/batch.ts';
import { list } from './routes/list.ts';
import { site } from './routes/site.ts';
import { floor, value } from './routes/value.ts';
import type { AppOptions } from './settings.ts';
import type { Runtime } from './stores.ts';

export function buildApp(runtime: Runtime, options: AppOptions): Hono {
  const app = new Hono();
  app.use(withSettings(runtime, options), withCors, withToken);

  // Any path can be a key, so it is the query that chooses among the ways to read it.
  app.get('*', (c) => {
    const { address, settings } = stateOf(c);
    const { query } = address;
    if (settings.site) return site(c, settings.site);
    if (isFrontPage(address, settings.archive)) return frontPage(c);
    if (query.has('view')) return settings.list ? explore(c) : listingOff(c);
    if (query.has('list')) return settings.list ? list(c) : listingOff(c);
    if (query.has('floor')) return settings.list ? floor(c) : listingOff(c);
    if (query.has('meta') && isWholeArchive(c)) return metadata(c);
    if (query.has('info') && isWholeArchive(c)) return info(c);
    return value(c);
  });
  app.post('*', (c, next) => (isWholeArchive(c) ? batch(c) : next()));
  app.all('*', (c) => {
    const allow = isWholeArchive(c) ? 'GET, HEAD, POST' : 'GET, HEAD';
    return send(c, problem('method_not_allowed', `this path takes ${allow}, not ${c.req.method}`, { allow }));
  });

  app.onError((error, c) => send(c, problemFrom(error, stateOf(c).archive)));
  return app;
}

/** Whether the URL names an archive, and no key in it. */
function isWholeArchive(c: Context): boolean {
  const { address, settings } = stateOf(c);
  if (settings.site || (!settings.archive && isFrontPage(address, undefined))) return false;
  return subjectOf(address, settings.archive).folder.length === 0;
}

/** A floor counts as listing, since repeated floors would give every key. */
function listingOff(c: Context): Response {
  return send(c, problem('listing_off', 'this server has turned off lists, floors and the explorer'));
}
