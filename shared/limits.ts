import { formatBytes, formatCount } from './amounts.ts';
import { LimitError } from './errors.ts';

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** The most that a reader decodes. Each is checked before anything is allocated. */
export interface ReadLimits {
  /** One value, the metadata, the dictionary, or the values of one batch together. */
  valueBytes: number;
  /** The JSON index of an archive without pages. */
  indexBytes: number;
}

export const WORKER_LIMITS: ReadLimits = { valueBytes: 16 * MiB, indexBytes: 32 * MiB };
export const HOST_LIMITS: ReadLimits = { valueBytes: 1024 * MiB, indexBytes: 2047 * MiB };

/** The calls to `fetch`, static assets and the Cache API that Cloudflare's free plan allows a request. */
export const FREE_SUBREQUESTS = 50;

export const DEFAULT_CACHE_BYTES = 32 * MiB;
export const HOST_COLUMNS_CACHE_BYTES = 256 * MiB;
export const DEFAULT_REVALIDATE_SECONDS = 10;

export function tooLarge(what: string, bytes: number, limit: number, wayOut: string): LimitError {
  const [found, allowed] = [formatBytes(bytes), formatBytes(limit)];
  const size = found === allowed ? formatCount(bytes, 'byte') : found;
  return new LimitError(`${what} is ${size}, over the limit of ${allowed}; ${wayOut}`);
}
