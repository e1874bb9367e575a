// What runs before every route: settings, CORS and the token. Settings arrive with a request, in its `env`.
import type { Context, MiddlewareHandler } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bearerAuth } from 'hono/bearer-auth';
import { cors } from 'hono/cors';
import { routePath } from 'hono/route';
import { timingSafeEqual } from 'hono/utils/buffer';
import { messageOf } from '../shared/errors.ts';
import { addressOf, isFrontPage } from './address.ts';
import { problem } from './problem.ts';
import { toResponse } from './reply.ts';
import { begin, send, stateOf } from './respond.ts';
import { type AppOptions, type AppSettings, type Env, settingsFrom } from './settings.ts';
import type { Runtime } from './stores.ts';

const NO_ENV: Env = {};

export function withSettings(runtime: Runtime, options: AppOptions): MiddlewareHandler {
  const known = new WeakMap<Env, AppSettings>();
  return async (c, next) => {
    const env: Env = c.env ?? NO_ENV;
    let settings = known.get(env);
    try {
      settings ??= settingsFrom(options, env, runtime);
    } catch (error) {
      return toResponse(problem('misconfigured', messageOf(error)), c.req.raw, {
        'cache-control': 'no-store',
      });
    }
    known.set(env, settings);
    begin(c, runtime, settings, addressOf(c.req.url, patternOf(c)));
    return next();
  };
}

export const withCors: MiddlewareHandler = async (c, next) => {
  const { corsOrigins } = stateOf(c).settings;
  if (corsOrigins.length === 0) return next();
  const preflight = await cors({
    origin: corsOrigins.includes('*') ? '*' : corsOrigins,
    allowMethods: ['GET', 'HEAD', 'POST'],
    allowHeaders: ['Authorization', 'Content-Type', 'If-None-Match'],
    exposeHeaders: ['ETag', 'PDS-Version', 'Server-Timing', 'Retry-After'],
    maxAge: 86_400,
  })(c, next);
  preflight?.headers.set('cache-control', 'no-store');
  return preflight;
};

/**
 * A browser can't send a bearer token with a link, so a page also takes it as a Basic password.
 * Data doesn't: a browser would send that on other sites' behalf.
 */
export const withToken: MiddlewareHandler = async (c, next) => {
  const { address, settings } = stateOf(c);
  const { token } = settings;
  if (token === undefined) return next();
  const isPage =
    c.req.method !== 'POST' &&
    (settings.site !== undefined || address.query.has('view') || isFrontPage(address, settings.archive));
  const check: MiddlewareHandler =
    isPage && /^basic /i.test(c.req.header('authorization') ?? '')
      ? basicAuth({ verifyUser: (_, password) => timingSafeEqual(token, password) })
      : bearerAuth({ token });
  try {
    await check(c, async () => {});
  } catch {
    const challenge = { 'www-authenticate': `${isPage ? 'Basic' : 'Bearer'} realm="pds-edge"` };
    return send(c, problem('unauthorized', 'send the token as "Authorization: Bearer TOKEN"', challenge));
  }
  return next();
};

/** The pattern that matched, which shows the mount prefix. Hono 4 has it on the request. */
function patternOf(c: Context): string {
  return (c.req as { routePath?: string }).routePath ?? routePath(c);
}
