// pds-edge/worker on Node, which can't import a .wasm file as Workers do. For unit tests and dev servers.
import type { Hono } from 'hono';
import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';
import { workerLibrary } from '../worker/library.ts';
import { wasmZstd } from './zstd/builds.ts';

export * from '../shared/public.ts';

addStemmers(ALL_STEMMERS);

export const { createApp, openArchive } = workerLibrary(wasmCodec(wasmZstd()));

const app: Hono = createApp();
export default app;
