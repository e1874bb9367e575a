// Who may read: CORS and the token. Hono's middleware is called by hand, since settings arrive with a request.
import type { Context, MiddlewareHandler } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bearerAuth } from 'hono/bearer-auth';
import { cors } from 'hono/cors';
import { timingSafeEqual } from 'hono/utils/buffer';
import { problem } from './problem.ts';
import type { Reply } from './reply.ts';

export type WithCors = (c: Context, respond: () => Promise<Response>) => Promise<Response>;
/** Gives a 401, unless the request carries the token. */
export type Guard = (c: Context, isPage: boolean) => Promise<Reply | undefined>;

export function corsFor(origins: string[]): WithCors {
  const middleware = cors({
    origin: origins.includes('*') ? '*' : origins,
    allowMethods: ['GET', 'HEAD', 'POST'],
    allowHeaders: ['Authorization', 'Content-Type', 'If-None-Match'],
    exposeHeaders: ['ETag', 'PDS-Version', 'Server-Timing', 'Retry-After'],
    maxAge: 86_400,
  });
  return async (c, respond) => {
    const preflight = await middleware(c, async () => {
      c.res = await respond();
    });
    preflight?.headers.set('cache-control', 'no-store');
    return preflight ?? c.res;
  };
}

/**
 * A browser can't send a bearer token with a link, so a page also takes it as a Basic password.
 * Data doesn't: a browser would send that on other sites' behalf.
 */
export function guardFor(token: string): Guard {
  const bearer: MiddlewareHandler = bearerAuth({ token });
  const basic: MiddlewareHandler = basicAuth({
    verifyUser: (_, password) => timingSafeEqual(token, password),
  });
  return async (c, isPage) => {
    const middleware = isPage && /^basic /i.test(c.req.header('authorization') ?? '') ? basic : bearer;
    try {
      await middleware(c, async () => {});
      return undefined;
    } catch {
      return problem('unauthorized', 'send the token as "Authorization: Bearer TOKEN"', {
        'www-authenticate': `${isPage ? 'Basic' : 'Bearer'} realm="pds-edge"`,
      });
    }
  };
}
