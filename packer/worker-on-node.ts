// pds-edge/worker on Node, which can't import a .wasm file as Workers do. For unit tests and dev servers.
import type { Hono } from 'hono';
import { wasmCodec } from '../shared/zstd/wasm.ts';
import { workerLibrary } from '../worker/library.ts';
import { wasmZstd } from './zstd/builds.ts';

export * from '../shared/public.ts';

export const { createApp, openArchive } = workerLibrary(wasmCodec(wasmZstd()));

const app: Hono = createApp();
export default app;
