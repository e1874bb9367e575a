import { endianness } from 'node:os';
import { dataViewOf } from '../../../shared/bytes.ts';
import { copyBytes, grown, HASHED_BYTES } from '../../rows/batch.ts';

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
  /** The values end to end, and for each its hash and where it ends. A value may be here more than once. */
  #bytes = Buffer.alloc(0);
  #view = dataViewOf(this.#bytes);
  #hashes: number[] = [];
  #ends = [0];
  #threshold = 2 ** 32;

  constructor(budget: number) {
    this.#budget = budget;
  }

  /** The value lies in `view`. zstd's trainer ignores what lies past the hashed part of it. */
  offer(hash: number, view: DataView, start: number, length: number): void {
    if (hash >= this.#threshold) return;
    const count = this.#hashes.length;
    const at = this.#ends[count];
    if (at + length > this.#bytes.length) {
      const most = 2 * this.#budget + 2 * HASHED_BYTES;
      this.#bytes = Buffer.from(grown(this.#bytes.subarray(0, at), at + length, most).buffer);
      this.#view = dataViewOf(this.#bytes);
    }
    copyBytes(view, start, length, this.#view, at);
    this.#hashes.push(hash);
    this.#ends.push(at + length);
    if (at + length + OVERHEAD * count > 2 * this.#budget + HASHED_BYTES) this.#thin();
  }

  finish(): Sample {
    this.#thin();
    const [{ buffer }, ends] = [this.#bytes, this.#ends];
    const values = this.#hashes.map((_, i) => new Uint8Array(buffer, ends[i], ends[i + 1] - ends[i]));
    this.#restart(0);
    return { values, share: this.#threshold / 2 ** 32 };
  }

  #restart(room: number): void {
    [this.#bytes, this.#hashes, this.#ends] = [Buffer.alloc(room), [], [0]];
    this.#view = dataViewOf(this.#bytes);
  }

  /** Leaves the distinct values that fit the budget, in the order of their hashes. */
  #thin(): void {
    const [bytes, view, hashes, ends] = [this.#bytes, this.#view, this.#hashes, this.#ends];
    const order = new BigUint64Array(hashes.length);
    const words = new Uint32Array(order.buffer);
    for (let i = 0; i < hashes.length; i++) {
      words[2 * i + LOW_WORD] = i;
      words[2 * i + 1 - LOW_WORD] = hashes[i];
    }
    order.sort();
    this.#restart(bytes.length);
    for (let n = 0, at = 0; n < hashes.length; n++) {
      let i = words[2 * n + LOW_WORD];
      // Of values with one hash, the least is kept, so that the order of input doesn't matter.
      while (n + 1 < hashes.length && hashes[words[2 * n + 2 + LOW_WORD]] === hashes[i]) {
        const other = words[2 * ++n + LOW_WORD];
        if (bytes.compare(bytes, ends[i], ends[i + 1], ends[other], ends[other + 1]) < 0) i = other;
      }
      if (at + OVERHEAD * this.#hashes.length >= this.#budget) {
        this.#threshold = hashes[i];
        break;
      }
      copyBytes(view, ends[i], ends[i + 1] - ends[i], this.#view, at);
      at += ends[i + 1] - ends[i];
      this.#hashes.push(hashes[i]);
      this.#ends.push(at);
    }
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
