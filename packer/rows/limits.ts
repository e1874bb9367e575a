// What the writer refuses, and what it warns of.

import { formatBytes, formatCount } from '../../shared/amounts.ts';
import { LimitError } from '../../shared/errors.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { formatEncoded } from '../../shared/key.ts';
import { KiB, MiB, tooLarge, WORKER_LIMITS } from '../../shared/limits.ts';
import { formatPlace, type Place } from './place.ts';

export const MAX_VALUE_BYTES = 256 * MiB;
/** The most that python-pds reads. */
export const PYTHON_LIMITS = { metadata: 50 * MiB, index: 500 * MiB };
export const MAX_KEY_BYTES = 4 * KiB;
export const MAX_SEGMENTS = 64;

export function checkLimits(key: EncodedKey, valueBytes: number, place: Place): void {
  if (key.length > MAX_SEGMENTS) {
    let segments = 0;
    let escapes = 0;
    for (let i = 0; i < key.length; i++) {
      const byte = key.charCodeAt(i);
      if (byte === 0) segments++;
      else if (byte === 1) {
        escapes++;
        i++;
      }
    }
    const bytes = key.length - segments - escapes;
    if (bytes > MAX_KEY_BYTES)
      throw tooLarge(`${formatPlace(place)}: a key`, bytes, MAX_KEY_BYTES, 'shorten it');
    if (segments > MAX_SEGMENTS) {
      throw new LimitError(
        `${formatPlace(place)}: a key has ${segments} segments, over the limit of ${MAX_SEGMENTS}; join some`,
      );
    }
  }
  if (valueBytes > MAX_VALUE_BYTES) throw valueTooLarge(valueBytes, place);
}

export function valueTooLarge(bytes: number, place: Place, what = 'a value'): LimitError {
  return tooLarge(
    `${formatPlace(place)}: ${what}`,
    bytes,
    MAX_VALUE_BYTES,
    'split it into keys, with --depth or --key, or name the array of its records with --records',
  );
}

/** Counts the keys that earn one warning, and remembers the first. */
export class KeyCounter {
  count = 0;
  first = '';

  add(key: EncodedKey, count = 1): void {
    if (this.count === 0) this.first = key;
    this.count += count;
  }

  /** The warning, if any key earned it. `word` gets a phrase such as "3 keys, such as a/b". */
  warn(word: (keys: string) => string): string[] {
    const first = formatEncoded(this.first);
    return this.count === 0
      ? []
      : [word(this.count === 1 ? first : `${formatCount(this.count, 'key')}, such as ${first}`)];
  }
}

export function hugeWarning(keys: string): string {
  return `a value is over the ${formatBytes(WORKER_LIMITS.valueBytes)} that a Worker serves by default, at ${keys}; if it is a file, pack with --dense, which streams those`;
}

export function nonFiniteWarning(keys: string): string {
  return `NaN or Infinity, which browsers can't parse, is stored at ${keys}; \`pds pack --nan null\` replaces it`;
}
