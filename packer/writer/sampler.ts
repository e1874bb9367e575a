import { checksum } from '../../shared/format/checksum.ts';
import { KiB } from '../../shared/limits.ts';

/** zstd's trainer ignores the rest of a value, and a dictionary does little for it. */
export const SAMPLE_VALUE_BYTES = 128 * KiB;
/** What the heap spends on one value. Counting it bounds the memory that tiny values take. */
const OVERHEAD = 16;

export interface Sample {
  /** Distinct values in an order that is random but repeatable, so any slice of them is a sample too. */
  values: Uint8Array[];
  /** The share of all distinct values that these are. */
  share: number;
}

/**
 * Keeps the values with the lowest hashes, up to a budget. That spreads the sample over the whole
 * input, counts identical values once, as the archive does, and doesn't depend on the input's order.
 */
export class Sampler {
  readonly #budget: number;
  readonly #values = new Map<number, Uint8Array>();
  #bytes = 0;
  #threshold = 2 ** 32;

  constructor(budget: number) {
    this.#budget = budget;
  }

  offer(value: Uint8Array): void {
    const hash = checksum(value);
    if (hash >= this.#threshold || this.#values.has(hash)) return;
    // Pooled, which makes many small copies cheap.
    this.#values.set(hash, Buffer.from(value));
    this.#bytes += value.length + OVERHEAD;
    if (this.#bytes > 2 * this.#budget) this.finish();
  }

  finish(): Sample {
    const values: Uint8Array[] = [];
    this.#bytes = 0;
    for (const hash of Uint32Array.from(this.#values.keys()).sort()) {
      const value = this.#values.get(hash) as Uint8Array;
      if (this.#bytes < this.#budget) {
        values.push(value);
        this.#bytes += value.length + OVERHEAD;
      } else {
        this.#threshold = Math.min(this.#threshold, hash);
        this.#values.delete(hash);
      }
    }
    return { values, share: this.#threshold / 2 ** 32 };
  }
}

export function totalLength(values: readonly Uint8Array[]): number {
  return values.reduce((sum, value) => sum + value.length, 0);
}

/** The first values, until they reach `bytes`. */
export function firstBytes(values: readonly Uint8Array[], bytes: number): Uint8Array[] {
  let count = 0;
  for (let sum = 0; count < values.length && sum < bytes; count++) sum += values[count].length;
  return values.slice(0, count);
}
