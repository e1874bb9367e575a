// Chooses zstd's level for a dense archive's leaves.
import { MiB } from '../../../shared/limits.ts';
import type { Batch } from '../../rows/batch.ts';
import type { WriteSettings } from '../options.ts';
import { LEAVES } from './leaves.ts';

const LEVELS = { quick: 1, careful: 6, small: 9, best: 19 };
/** Below this many bytes of values, no level takes long. */
const SMALL_ARCHIVE = 4 * MiB;
/** Flat records gain little from a higher level, and nested documents a lot. It is used if it leaves at most this share. */
const WORTH_THE_TIME = 0.93;

/** The levels are tried on `first`, the archive's first rows. */
export async function leafLevelFor(
  first: Batch | undefined,
  jsonBytes: number,
  { level, best, isQuick }: WriteSettings,
): Promise<number> {
  if (level !== undefined || best) return level ?? LEVELS.best;
  if (isQuick || !first) return LEVELS.quick;
  if (jsonBytes < SMALL_ARCHIVE) return LEVELS.small;
  const sizeAt = async (tried: number): Promise<number> =>
    (await (await LEAVES.start({ level: tried, checksum: false }))(first)).bytes.length;
  return (await sizeAt(LEVELS.careful)) <= WORTH_THE_TIME * (await sizeAt(LEVELS.quick))
    ? LEVELS.careful
    : LEVELS.quick;
}
