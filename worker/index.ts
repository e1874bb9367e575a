// pds-edge/worker in workerd.
import type { Hono } from 'hono';
import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import { codec } from './codec.ts';
import { library } from './in-workerd.ts';
import type { AppOptions } from './settings/options.ts';
import { warmUpQueries } from './warm-up.ts';

export * from '../shared/public.ts';
export type { OpenOptions } from './library.ts';
export type { AppOptions } from './settings/options.ts';

addStemmers(ALL_STEMMERS);

export const { openArchive } = library;

/** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
export function createApp(options: AppOptions = {}): Hono {
  const app = library.createApp(options);
  warmUpQueries(codec, Object.values(options.bundled ?? {}))?.catch(() => {});
  return app;
}

const app: Hono = /* @__PURE__ */ createApp();
export default app;
