import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import type { AppendFile } from '../files/append-file.ts';

/** Writes value blocks, each distinct one once. It remembers a block in 22 bytes, and compares on disk. */
export class ValueSection {
  distinct = 0;
  readonly #file: AppendFile;
  /** An open-addressed hash table, at most three quarters full. A slot is a checksum and an offset, or zeros. */
  readonly #table: Float64Array;

  constructor(file: AppendFile, valueCount: number) {
    this.#file = file;
    this.#table = new Float64Array(2 * (Math.ceil((valueCount * 4) / 3) + 1));
  }

  /** Gives the offset of the stored bytes. */
  add(stored: Uint8Array, checksum: number): number {
    const table = this.#table;
    let at = 2 * Math.floor((checksum / 2 ** 33) * table.length);
    for (; table[at + 1] !== 0; at = at + 2 === table.length ? 0 : at + 2) {
      if (table[at] === checksum && this.#holds(table[at + 1], stored)) return table[at + 1];
    }
    this.#file.appendUint64(stored.length);
    table[at] = checksum;
    table[at + 1] = this.#file.size;
    this.#file.append(stored);
    this.distinct++;
    return table[at + 1];
  }

  #holds(offset: number, stored: Uint8Array): boolean {
    if (offset + stored.length > this.#file.size) return false;
    const block = this.#file.read(offset - LENGTH_PREFIX, LENGTH_PREFIX + stored.length);
    return block.readUInt32LE() === stored.length && block.subarray(LENGTH_PREFIX).equals(stored);
  }
}
