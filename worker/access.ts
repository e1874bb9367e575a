// Who may read: CORS and the token. Hono's middleware is called by hand, since settings arrive with a request.
import type { Context, MiddlewareHandler } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bearerAuth } from 'hono/bearer-auth';
import { cors } from 'hono/cors';
import { timingSafeEqual } from 'hono/utils/buffer';
import { problem } from './problem.ts';
import type { Reply } from './reply.ts';

export async function withCors(
  c: Context,
  origins: string[],
  respond: () => Promise<Response>,
): Promise<Response> {
  const middleware = cors({
    origin: origins.includes('*') ? '*' : origins,
    allowMethods: ['GET', 'HEAD', 'POST'],
    allowHeaders: ['Authorization', 'Content-Type', 'If-None-Match'],
    exposeHeaders: ['ETag', 'PDS-Version', 'Server-Timing', 'Retry-After'],
    maxAge: 86_400,
  });
  const preflight = await middleware(c, async () => {
    c.res = await respond();
  });
  preflight?.headers.set('cache-control', 'no-store');
  return preflight ?? c.res;
}

/**
 * A 401, unless the request carries the token. A browser can't send a bearer token with a link, so a
 * page also takes it as a Basic password. Data doesn't: a browser would send that on other sites' behalf.
 */
export async function refusal(c: Context, token: string, isPage: boolean): Promise<Reply | undefined> {
  const basic = isPage && /^basic /i.test(c.req.header('authorization') ?? '');
  const middleware: MiddlewareHandler = basic
    ? basicAuth({ verifyUser: (_, password) => timingSafeEqual(token, password) })
    : bearerAuth({ token });
  try {
    await middleware(c, async () => {});
    return undefined;
  } catch {
    return problem('unauthorized', 'send the token as "Authorization: Bearer TOKEN"', {
      'www-authenticate': `${isPage ? 'Basic' : 'Bearer'} realm="pds-edge"`,
    });
  }
}
