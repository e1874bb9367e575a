// The Hono app: settings, access, one route's reply, and the headers that every response carries.
import { type Context, Hono } from 'hono';
import { routePath } from 'hono/route';
import { messageOf } from '../shared/errors.ts';
import type { KeepAlive } from '../shared/reader/cache.ts';
import { VERSION_SUFFIX } from '../shared/sources/source.ts';
import { addressOf } from './address.ts';
import { readerFor } from './open.ts';
import { problem, problemFrom } from './problem.ts';
import { type Reply, toResponse } from './reply.ts';
import { isPage, routeFor } from './routes/route.ts';
import type { Runtime } from './runtime.ts';
import { type AppOptions, type Env, type Settings, settingsFrom } from './settings.ts';

const NO_ENV: Env = {};

export function buildApp(runtime: Runtime, options: AppOptions): Hono {
  const known = new WeakMap<Env, Settings>();
  function settingsFor(env: Env = NO_ENV): Settings {
    let settings = known.get(env);
    if (!settings) {
      settings = settingsFrom(options, env, runtime);
      known.set(env, settings);
    }
    return settings;
  }

  const app = new Hono();
  // Any path can be a key, so there is one route.
  app.all('*', (c) => {
    let settings: Settings;
    try {
      settings = settingsFor(c.env as Env | undefined);
    } catch (error) {
      return toResponse(problem('misconfigured', messageOf(error)), c.req.raw, {
        'cache-control': 'no-store',
      });
    }
    const run = (): Promise<Response> => respond(c, runtime, settings);
    return settings.withCors ? settings.withCors(c, run) : run();
  });
  return app;
}

async function respond(c: Context, runtime: Runtime, settings: Settings): Promise<Response> {
  // Workers Cache keeps a response that doesn't say otherwise, so every one starts as no-store.
  const headers: Record<string, string> = { 'cache-control': 'no-store' };
  const meter = { reads: 0, bytes: 0 };
  const started = Date.now();
  let subject = '';

  async function reply(): Promise<Reply> {
    const address = addressOf(c.req.url, patternOf(c));
    const refused = settings.guard && (await settings.guard(c, isPage(c.req.method, address)));
    if (refused) return refused;
    const route = await routeFor(c.req, address, settings);
    if (!('answer' in route)) return route;

    const { archive, answer } = route;
    const name = archive.replace(VERSION_SUFFIX, '');
    headers['cache-tag'] = `pds:${encodeURIComponent(name)}`.slice(0, 1024);
    const reader = readerFor(`${settings.prefix}${archive}.pds`, runtime, settings, {
      keepAlive: keepAliveOf(c),
      meter,
    });
    subject = archive;
    const answered = await reader.run((view) => {
      headers['pds-version'] = view.snapshot.version;
      return answer(view);
    });
    if (c.req.method !== 'POST') {
      // Only a URL that names the version is immutable: PDS_ARCHIVE can be pointed at another.
      const kept = !settings.archive && name !== archive;
      headers['cache-control'] = kept ? settings.keptCacheControl : settings.cacheControl;
    }
    return answered;
  }

  const result = await reply().catch((error) => problemFrom(error, subject));
  headers['server-timing'] =
    `pds;dur=${Date.now() - started}, reads;desc=${meter.reads}, bytes;desc=${meter.bytes}`;
  return toResponse(result, c.req.raw, headers);
}

/** The pattern that matched, which shows the mount prefix. Hono 4 has it on the request. */
function patternOf(c: Context): string {
  return (c.req as { routePath?: string }).routePath ?? routePath(c);
}

function keepAliveOf(c: Context): KeepAlive | undefined {
  try {
    const { executionCtx } = c;
    return (work) => executionCtx.waitUntil(work);
  } catch {
    // Hono throws where there is none, as on Node.
    return undefined;
  }
}
