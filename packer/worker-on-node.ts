// pds-edge/worker on Node, which can't import a .wasm file as Workers do. For unit tests and dev servers.
import type { Hono } from 'hono';
import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';

import { workerLibrary } from '../worker/app/library.ts';
import { isolate } from './runtime-on-node.ts';

export * from '../shared/public.ts';

addStemmers(ALL_STEMMERS);

export const { createApp, openArchive } = workerLibrary(isolate.codec, isolate);

const app: Hono = createApp();
export default app;
