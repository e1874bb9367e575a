// What the writer must know of all its rows before it writes the first: their number, their hashes, and a sample.
import { dataViewOf } from '../../shared/bytes.ts';
import { RESERVED } from '../../shared/format/manifest.ts';
import type { AppendFile } from '../files/append-file.ts';
import {
  type Batch,
  FIELD,
  HASHED_BYTES,
  isInside,
  keyLengthAt,
  rowBytesAt,
  valueLengthAt,
} from '../rows/batch.ts';
import type { Sampler } from './tuning/sampler.ts';

export class Census {
  keys = 0;
  jsonBytes = 0;
  /** Of the values that aren't small or in a reserved folder. */
  longest = 0;
  /** A u32 for each value that isn't small. */
  readonly hashes: AppendFile;
  readonly sampler: Sampler | undefined;
  readonly #smallBytes: number;

  /** Values of up to `smallBytes` will get no frame of their own, so they are only counted. */
  constructor(hashes: AppendFile, sampler: Sampler | undefined, smallBytes = 0) {
    this.#smallBytes = smallBytes;
    this.hashes = hashes;
    this.sampler = sampler;
  }

  add({ bytes }: Batch): void {
    const view = dataViewOf(bytes);
    for (let row = 0; row < bytes.length; row += rowBytesAt(view, row)) {
      const hash = view.getUint32(row + FIELD.hash, true);
      const length = valueLengthAt(view, row);
      this.keys++;
      this.jsonBytes += length;

      if (length <= this.#smallBytes) continue;
      this.hashes.appendUint32(hash);
      // A dictionary should suit the records, and not what is derived from them.
      if (isInside(view, row, RESERVED)) continue;
      if (length > this.longest) this.longest = length;
      this.sampler?.offer(
        hash,
        view,
        row + FIELD.key + keyLengthAt(view, row),
        Math.min(length, HASHED_BYTES),
      );
    }
  }
}
