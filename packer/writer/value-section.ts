// Writes value blocks, each distinct one once. Blocks that may come again are remembered by their checksums, in
// memory up to a bound and then on disk, and compared in the file.
import { writeSync } from 'node:fs';
import { LENGTH_PREFIX } from '../../shared/format/layout.ts';
import { type AppendFile, readFully } from '../files/append-file.ts';
import { onFile } from '../files/errors.ts';

/** Their table takes 64 MiB. */
const BLOCKS_IN_MEMORY = 3 * 2 ** 20;

/** An open-addressed hash table, at most three quarters full. A slot is a checksum and an offset, or zeros. */
interface Slots {
  count: number;
  /** Gives an array that has the slot at `2 * slot` modulo its length. */
  read(slot: number): Float64Array;
  write(slot: number, checksum: number, offset: number): void;
}

export class ValueSection {
  distinct = 0;
  readonly #file: AppendFile;
  readonly #tables: Slots[];
  readonly #inMemory: number;
  #remembered = 0;
  /** The blocks of this batch that are still to be appended. */
  #blocks: Uint8Array = new Uint8Array();
  #start = 0;
  #end = 0;

  /** At most `repeated` distinct blocks are added with `mayRepeat`. */
  constructor(file: AppendFile, repeated: number, scratch: () => AppendFile, inMemory = BLOCKS_IN_MEMORY) {
    this.#file = file;
    this.#inMemory = inMemory;
    this.#tables = [slotsInMemory(Math.min(repeated, inMemory))];
    if (repeated > inMemory) this.#tables.push(slotsOnDisk(repeated - inMemory, scratch()));
  }

  /** Ends a batch, and starts the next. Its blocks lie end to end, each with its length before it. */
  begin(blocks: Uint8Array = new Uint8Array()): void {
    this.#append();
    [this.#blocks, this.#start, this.#end] = [blocks, 0, 0];
  }

  /** Takes the batch's next block, and gives the offset of its stored bytes. */
  add(length: number, checksum: number, mayRepeat: boolean): number {
    const offset = this.#file.size + this.#end - this.#start + LENGTH_PREFIX;
    const known = mayRepeat ? this.#findOrRemember(length, checksum, offset) : offset;
    if (known === offset) this.distinct++;
    else this.#append();
    this.#end += LENGTH_PREFIX + length;
    if (known !== offset) this.#start = this.#end;
    return known;
  }

  #findOrRemember(length: number, checksum: number, offset: number): number {
    const last = this.#remembered < this.#inMemory ? 0 : this.#tables.length - 1;
    for (let i = 0; ; i++) {
      const table = this.#tables[i];
      let slot = Math.floor((checksum / 2 ** 32) * table.count);
      for (; ; slot = (slot + 1) % table.count) {
        const slots = table.read(slot);
        const at = (2 * slot) % slots.length;
        if (slots[at + 1] === 0) break;
        if (slots[at] === checksum && this.#holds(slots[at + 1], length)) return slots[at + 1];
      }
      if (i < last) continue;
      table.write(slot, checksum, offset);
      this.#remembered++;
      return offset;
    }
  }

  /** Whether the next block is the one at `offset`. */
  #holds(offset: number, length: number): boolean {
    this.#append();
    const size = LENGTH_PREFIX + length;
    if (offset + length > this.#file.size) return false;
    return this.#file
      .read(offset - LENGTH_PREFIX, size)
      .equals(this.#blocks.subarray(this.#end, this.#end + size));
  }

  #append(): void {
    if (this.#end > this.#start) this.#file.append(this.#blocks.subarray(this.#start, this.#end));
    this.#start = this.#end;
  }
}

function slotCountFor(blocks: number): number {
  return Math.ceil((blocks * 4) / 3) + 1;
}

function slotsInMemory(blocks: number): Slots {
  const slots = new Float64Array(2 * slotCountFor(blocks));
  return {
    count: slots.length / 2,
    read: () => slots,
    write(slot, checksum, offset) {
      slots[2 * slot] = checksum;
      slots[2 * slot + 1] = offset;
    },
  };
}

/** What was never written reads as zeros. */
function slotsOnDisk(blocks: number, { fd }: AppendFile): Slots {
  const one = new Float64Array(2);
  const bytes = new Uint8Array(one.buffer);
  return {
    count: slotCountFor(blocks),
    read(slot) {
      onFile('read', 'a temporary file', () => readFully(fd, bytes.fill(0), bytes.length * slot));
      return one;
    },
    write(slot, checksum, offset) {
      one.set([checksum, offset]);
      onFile('write', 'a temporary file', () => writeSync(fd, bytes, 0, bytes.length, bytes.length * slot));
    },
  };
}
