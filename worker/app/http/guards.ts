// What may come before a route: CORS and the token. Hono's middleware does both, where the settings ask for them.
import type { MiddlewareHandler } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bearerAuth } from 'hono/bearer-auth';
import { cors } from 'hono/cors';
import { timingSafeEqual } from 'hono/utils/buffer';
import { isFrontPage } from './address.ts';
import { problem } from './problem.ts';
import type { Reply } from './reply.ts';
import type { Exchange } from './respond.ts';

export async function withCors(
  exchange: Exchange,
  answer: (exchange: Exchange) => Promise<Response>,
): Promise<Response> {
  const { c } = exchange;
  const { corsOrigins } = exchange.settings;
  const preflight = await cors({
    origin: corsOrigins.includes('*') ? '*' : corsOrigins,
    allowMethods: ['GET', 'HEAD', 'POST'],
    allowHeaders: ['Authorization', 'Content-Type', 'If-None-Match'],
    exposeHeaders: ['ETag', 'PDS-Version', 'Server-Timing', 'Retry-After'],
    maxAge: 86_400,
  })(c, async () => {
    c.res = await answer(exchange);
  });
  preflight?.headers.set('cache-control', 'no-store');
  return preflight ?? c.res;
}

/**
 * A 401, unless the request has the token. A browser can't send a bearer token with a link, so a page also takes it
 * as a Basic password. Data doesn't: a browser would send that on other sites' behalf.
 */
export async function refusalOf({ c, address, settings, method }: Exchange): Promise<Reply | undefined> {
  const token = settings.token as string;
  const isPage =
    method !== 'POST' &&
    (settings.site !== undefined || address.query.has('view') || isFrontPage(address, settings.archive));
  const check: MiddlewareHandler =
    isPage && /^basic /i.test(c.req.header('authorization') ?? '')
      ? basicAuth({ verifyUser: (_, password) => timingSafeEqual(token, password) })
      : bearerAuth({ token });
  try {
    await check(c, async () => {});
    return undefined;
  } catch {
    const challenge = { 'www-authenticate': `${isPage ? 'Basic' : 'Bearer'} realm="pds-edge"` };
    return problem('unauthorized', 'send the token as "Authorization: Bearer TOKEN"', challenge);
  }
}
