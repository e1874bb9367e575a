import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import type { AppendFile } from './append-file.ts';

/** Writes value blocks, each distinct one once. It remembers a block in 16 bytes, and compares on disk. */
export class ValueSection {
  distinct = 0;
  readonly #file: AppendFile;
  readonly #prefix = Buffer.alloc(LENGTH_PREFIX);
  /** An open-addressed hash table, at most three quarters full. Offset 0 marks a free slot. */
  readonly #checksums: Uint32Array;
  readonly #offsets: Float64Array;

  constructor(file: AppendFile, valueCount: number) {
    const slots = Math.ceil((valueCount * 4) / 3) + 1;
    this.#file = file;
    this.#checksums = new Uint32Array(slots);
    this.#offsets = new Float64Array(slots);
  }

  /** Gives the offset of the stored bytes. */
  add(stored: Uint8Array, checksum: number): number {
    const offsets = this.#offsets;
    let slot = checksum % offsets.length;
    for (; offsets[slot] !== 0; slot = (slot + 1) % offsets.length) {
      if (this.#checksums[slot] === checksum && this.#holds(offsets[slot], stored)) return offsets[slot];
    }
    this.#prefix.writeUInt32LE(stored.length);
    this.#file.append(this.#prefix);
    offsets[slot] = this.#file.size;
    this.#checksums[slot] = checksum;
    this.#file.append(stored);
    this.distinct++;
    return offsets[slot];
  }

  #holds(offset: number, stored: Uint8Array): boolean {
    if (offset + stored.length > this.#file.size) return false;
    const block = this.#file.read(offset - LENGTH_PREFIX, LENGTH_PREFIX + stored.length);
    return block.readUInt32LE() === stored.length && block.subarray(LENGTH_PREFIX).equals(stored);
  }
}
