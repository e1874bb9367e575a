// pds-edge/worker in workerd.
import type { Hono } from 'hono';
import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import { workerLibrary } from './app/library.ts';
import type { AppOptions } from './app/settings/options.ts';
import { warmUp } from './app/warm-up.ts';
import { codec } from './codec.ts';
import { isolate } from './in-workerd.ts';

export * from '../shared/public.ts';
export type { AppOptions } from './app/settings/options.ts';
export type { OpenOptions } from './storage/isolate.ts';

addStemmers(ALL_STEMMERS);

const library = workerLibrary(codec, isolate);

export const { openArchive } = library;

/** The HTTP interface as a Hono app. Export it, or mount it with `app.route(prefix, createApp())`. */
export function createApp(options: AppOptions = {}): Hono {
  const app = library.createApp(options);
  warmUp(codec, Object.values(options.bundled ?? {})).catch(() => {});
  return app;
}

const app: Hono = /* @__PURE__ */ createApp();
export default app;
