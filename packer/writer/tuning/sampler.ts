import { endianness } from 'node:os';
import { checksum } from '../../../shared/format/checksum.ts';
import { KiB } from '../../../shared/limits.ts';

/** zstd's trainer ignores the rest of a value, and a dictionary does little for it. */
export const SAMPLE_VALUE_BYTES = 128 * KiB;
/** What the heap spends on one value. Counting it bounds the memory that tiny values take. */
const OVERHEAD = 16;
/** Which half of a 64-bit number comes first in memory. */
const LOW_WORD = endianness() === 'LE' ? 0 : 1;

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
  /** The values end to end, and for each its key, its hash and where it ends. A value may be here more than once. */
  #bytes = new Uint8Array();
  #keys: string[] = [];
  #hashes: number[] = [];
  #ends = [0];
  #threshold = 2 ** 32;

  constructor(budget: number) {
    this.#budget = budget;
  }

  offer(key: string, whole: Uint8Array): void {
    const value = whole.length > SAMPLE_VALUE_BYTES ? whole.subarray(0, SAMPLE_VALUE_BYTES) : whole;
    const hash = checksum(value);
    if (hash >= this.#threshold) return;
    const count = this.#hashes.length;
    const at = this.#ends[count];
    if (at === 0) this.#bytes = this.#newBytes();
    this.#bytes.set(value, at);
    this.#keys.push(key);
    this.#hashes.push(hash);
    this.#ends.push(at + value.length);
    if (at + value.length + OVERHEAD * count > 2 * this.#budget + SAMPLE_VALUE_BYTES) this.#thin();
  }

  finish(): Sample {
    this.#thin();
    const values = this.#hashes.map((_, i) => this.#bytes.subarray(this.#ends[i], this.#ends[i + 1]));
    return { values, share: this.#threshold / 2 ** 32 };
  }

  /** Leaves the distinct values that fit the budget, in the order of their hashes. */
  #thin(): void {
    const [bytes, keys, hashes, ends] = [this.#bytes, this.#keys, this.#hashes, this.#ends];
    const order = new BigUint64Array(hashes.length);
    const words = new Uint32Array(order.buffer);
    for (let i = 0; i < hashes.length; i++) {
      words[2 * i + LOW_WORD] = i;
      words[2 * i + 1 - LOW_WORD] = hashes[i];
    }
    order.sort();
    [this.#bytes, this.#keys, this.#hashes, this.#ends] = [this.#newBytes(), [], [], [0]];
    for (let n = 0, at = 0; n < hashes.length; n++) {
      let i = words[2 * n + LOW_WORD];
      // Of values with one hash, that of the first key is kept, so that the order of input doesn't matter.
      while (n + 1 < hashes.length && hashes[words[2 * n + 2 + LOW_WORD]] === hashes[i]) {
        const other = words[2 * ++n + LOW_WORD];
        if (keys[other] < keys[i]) i = other;
      }
      if (at + OVERHEAD * this.#hashes.length >= this.#budget) {
        this.#threshold = hashes[i];
        break;
      }
      this.#bytes.set(bytes.subarray(ends[i], ends[i + 1]), at);
      this.#keys.push(keys[i]);
      at += ends[i + 1] - ends[i];
      this.#hashes.push(hashes[i]);
      this.#ends.push(at);
    }
  }

  /** Pages that are never touched cost nothing, so a small input doesn't pay for the whole budget. */
  #newBytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(2 * this.#budget + 2 * SAMPLE_VALUE_BYTES);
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
