// Chooses which values a dense archive keeps inside its leaves. There they compress well, but a walk over the keys
// fetches them too. So what counts is how many stored bytes each one adds to its leaf.

import { RESERVED } from '../../../shared/format/manifest.ts';
import { KiB } from '../../../shared/limits.ts';
import { isInside, valueLengthAt } from '../../rows/batch.ts';
import type { Zstd } from '../../zstd/compressor.ts';
import { firstBytes } from '../tuning/sampler.ts';
import { LEAF_BYTES } from './leaves.ts';

/** A value of up to this size is always inside. */
export const SMALL_BYTES = 512;
/** Larger ones are too, up to this size, if they are as alike as records are. Prose isn't. */
const MEDIUM_BYTES = 8 * KiB;
const MAX_STORED_BYTES = 256;
const TRIAL_LEAVES = 8;

/** No walk passes over the reserved folders, and a query should find a row there with one read. */
const RESERVED_BYTES = 24 * KiB;

/** The longest value that goes inside a leaf, given the archive's own limit. An archive that isn't dense has a limit of 0. */
export function inlineLimitOf(isReserved: boolean, inlineBytes: number): number {
  return isReserved && inlineBytes > 0 ? RESERVED_BYTES : inlineBytes;
}

/** Whether a row's value is too large for a leaf. */
export function isLargeAt(rows: DataView, row: number, inlineBytes: number): boolean {
  const length = valueLengthAt(rows, row);
  return length > inlineBytes && length > inlineLimitOf(isInside(rows, row, RESERVED), inlineBytes);
}

/** `sample` has only values that aren't small. */
export function inlineLimitFor(sample: Uint8Array[], zstd: Zstd): number {
  const compressor = zstd.compressor({ level: 3, checksum: false });
  const medium = sample.filter(({ length }) => length <= MEDIUM_BYTES);
  let [count, stored] = [0, 0];
  for (let n = 0; n < TRIAL_LEAVES && count < medium.length; n++) {
    const leaf = firstBytes(medium.slice(count), LEAF_BYTES);
    stored += compressor.compress(Buffer.concat(leaf)).length;
    count += leaf.length;
  }
  return count > 0 && stored <= MAX_STORED_BYTES * count ? MEDIUM_BYTES : SMALL_BYTES;
}
