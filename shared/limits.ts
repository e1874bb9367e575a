import { InputError, LimitError } from './errors.ts';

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
export const DEFAULT_REVALIDATE_SECONDS = 10;

export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

/** For a whole number. The first call of `toLocaleString` takes 15 ms. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function formatCount(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function tooLarge(what: string, bytes: number, limit: number, wayOut: string): LimitError {
  const [found, allowed] = [formatBytes(bytes), formatBytes(limit)];
  const size = found === allowed ? formatCount(bytes, 'byte') : found;
  return new LimitError(`${what} is ${size}, over the limit of ${allowed}; ${wayOut}`);
}

/** Checks an optional whole-number option. */
export function checkInteger(name: string, value: number | undefined, min: number, max = Infinity): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= min && value <= max)) return;
  const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  throw new InputError(`${name} must be a whole number ${range}, not ${value}`);
}

/** Checks an optional option that takes one of a few words. */
export function checkChoice(name: string, value: string | undefined, choices: readonly string[]): void {
  if (value !== undefined && !choices.includes(value)) {
    throw new InputError(`${name} must be one of ${choices.join(', ')}, not ${JSON.stringify(value)}`);
  }
}
