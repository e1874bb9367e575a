// pds-edge/runtime on Node. It is the Worker's reader, so its limits are the same.
import type { Open, Whereabouts } from '../worker/generated.ts';
import { withReferences } from '../worker/generated.ts';
import { diskAssets } from '../worker/storage/disk-assets.ts';
import { openArchive } from './worker-on-node.ts';

export { addStemmers, fromBase64 } from '../worker/generated.ts';

export function opener(bytes: ArrayBuffer, { folder, references }: Whereabouts): Open {
  const assets = diskAssets(folder);
  return withReferences(references, (options) => openArchive(bytes, { assets, assetsPath: '', ...options }));
}
