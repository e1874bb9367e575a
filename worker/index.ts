// pds-edge/worker in workerd.
import type { Hono } from 'hono';
import { codec } from './codec.ts';
import { workerLibrary } from './library.ts';
import type { AppOptions } from './settings/options.ts';
import { warmUp, warmUpQueries } from './warm-up.ts';

export * from '../shared/public.ts';
export type { OpenOptions } from './library.ts';
export type { AppOptions } from './settings/options.ts';

// If this fails, the first request meets the same failure and reports it.
warmUp(codec)?.catch(() => {});

const library = workerLibrary(codec);

export const { openArchive } = library;

/** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
export function createApp(options: AppOptions = {}): Hono {
  const app = library.createApp(options);
  warmUpQueries(codec, Object.values(options.bundled ?? {}))?.catch(() => {});
  return app;
}

const app: Hono = /* @__PURE__ */ createApp();
export default app;
