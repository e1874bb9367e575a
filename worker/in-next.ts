// pds-edge/worker and pds-edge/runtime as Next.js bundles them. It makes one build, which runs on Node for prerendering
// and in the dev server, and in workerd under OpenNext. Only this form of import gives the WASM in both.

import { ALL_STEMMERS } from '../shared/derived/search/all-stemmers.ts';
import { addStemmers } from '../shared/derived/search/stemmers.ts';
import { wasmCodec } from '../shared/zstd/wasm.ts';
import zstd from '../shared/zstd/zstd.wasm?module';
import type { Open, Whereabouts } from './generated.ts';
import { withReferences } from './generated.ts';
import { type OpenOptions, workerLibrary } from './library.ts';
import { diskAssets } from './storage/disk-assets.ts';

export * from '../shared/public.ts';
export { addStemmers, fromBase64 } from './generated.ts';

interface OpenNextContext {
  env: Record<string, OpenOptions['assets']>;
  ctx: OpenOptions['ctx'];
}

/** Where OpenNext keeps the current request's bindings. */
const CONTEXT = Symbol.for('__cloudflare-context__');

addStemmers(ALL_STEMMERS);

export const { createApp, openArchive } = workerLibrary(wasmCodec(zstd));

export function opener(
  bytes: ArrayBuffer,
  { binding, assetsPath = '', folder, references }: Whereabouts,
): Open {
  const onDisk = 'WebSocketPair' in globalThis ? undefined : diskAssets(folder);
  return withReferences(references, (options) => {
    if (onDisk) return openArchive(bytes, { assets: onDisk, assetsPath: '', ...options });
    const { env, ctx } = (globalThis as unknown as Record<symbol, OpenNextContext>)[CONTEXT];
    return openArchive(bytes, { assets: env[binding], assetsPath, ctx, ...options });
  });
}
