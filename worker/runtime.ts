// pds-edge/runtime in workerd: what the modules that `pds build` generates call. It is not for use by hand.

import { env, waitUntil } from 'cloudflare:workers';
import { codec } from './codec.ts';
import type { Open, Whereabouts } from './generated.ts';
import { withReferences } from './generated.ts';
import { library } from './in-workerd.ts';
import { diskAssets } from './storage/disk-assets.ts';
import type { AssetsBinding } from './storage/storage.ts';
import { warmUpQueries } from './warm-up.ts';

export type * from './generated.ts';
export { addStemmers, fromBase64 } from './generated.ts';

const { openArchive } = library;

export function opener(
  bytes: ArrayBuffer,
  { binding, assetsPath = '', folder, references }: Whereabouts,
): Open {
  // SvelteKit builds for workerd, but its dev server and its prerendering run that code on Node, which has no
  // WebSocketPair.
  if (!('WebSocketPair' in globalThis)) {
    const assets = diskAssets(folder);
    return withReferences(references, (options) =>
      openArchive(bytes, { assets, assetsPath: '', ...options }),
    );
  }
  warmUpQueries(codec, [bytes])?.catch(() => {});
  return withReferences(references, (options) => {
    const assets = (env as Record<string, AssetsBinding | undefined>)[binding];
    return openArchive(bytes, { assets, assetsPath, ctx: { waitUntil: keepAlive }, ...options });
  });
}

function keepAlive(work: Promise<unknown>): void {
  try {
    waitUntil(work);
  } catch {
    // At start-up there is no request to keep alive, and none that could end.
  }
}
