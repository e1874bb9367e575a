// The options that say how a Worker reads.
import { InputError } from '../../shared/errors.ts';
import { KiB, MiB, type ReadLimits } from '../../shared/limits.ts';
import { checkInteger } from '../../shared/options.ts';
import { applyOptions, READ_OPTIONS, type ReadOptions } from '../../shared/reader/archive.ts';
import { DEFAULT_PIECE_BYTES } from '../../shared/sources/pieces.ts';
import type { ReaderSettings } from './readers.ts';

export interface WorkerReadOptions extends ReadOptions {
  /** PDS_PIECE_BYTES: the size of the pieces that are read and cached. Default 128 KiB; 0 reads exact ranges. */
  pieceBytes?: number;
  /** PDS_STALE: seconds for which an overdue version may answer while it is checked. Default 0. */
  stale?: number;
  /** PDS_ASSETS_PATH: the `base_path` of the static assets. By default, the starts of the app's own path are tried. */
  assetsPath?: string;
}

export const WORKER_READ_OPTIONS = [...READ_OPTIONS, 'pieceBytes', 'stale', 'assetsPath'] as const;

export function applyWorkerOptions(options: WorkerReadOptions, limits: ReadLimits): ReaderSettings {
  const { pieceBytes = DEFAULT_PIECE_BYTES, stale = 0 } = options;
  if (pieceBytes !== 0) checkInteger('pieceBytes, unless it is 0,', pieceBytes, KiB, 4 * MiB);
  if (typeof stale !== 'number' || !(stale >= 0))
    throw new InputError(`stale must be a number of seconds, not ${stale}`);
  const assetsPath = checkPath('assetsPath', options.assetsPath);
  return { ...applyOptions(options, limits), pieceBytes, staleSeconds: stale, assetsPath };
}

/** A URL's path as `/a/b`, or '' for the top. It may hold nothing that Hono's routes or a URL read in another way. */
export function checkPath(name: string, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const segments = String(given).split('/').filter(Boolean);
  if (segments.every((segment) => /^(?!\.\.?$)[\p{L}\p{M}\p{N}_.~@+-]+$/u.test(segment)))
    return segments.map((segment) => `/${segment}`).join('');
  throw new InputError(`${name} must be a plain path such as /data, not ${JSON.stringify(given)}`);
}
