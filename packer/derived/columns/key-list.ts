// The keys of a layer's records, as the blocks that the column of keys has.

import { ByteWriter, fromUtf8, toUtf8 } from '../../../shared/bytes.ts';
import { BLOCK_BYTES } from '../../../shared/derived/columns/dictionary.ts';
import { GROUP_KEYS, keyInGroup, writeKeyText } from '../../../shared/derived/columns/key-text.ts';
import { CHAR } from '../../../shared/json/scanner.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { countBefore } from '../../../shared/sorted.ts';

const MARKS = { first: toUtf8('["'), between: toUtf8('","'), last: toUtf8('"]') };

export class KeyList {
  count = 0;
  /** Each is a JSON array. `starts` has the number of groups before each, and then that of all. */
  readonly blocks: Uint8Array[] = [];
  readonly starts = [0];
  readonly #open = new ByteWriter();
  #last: EncodedKey = '';

  add(key: EncodedKey): void {
    const [open, startsGroup] = [this.#open, this.count % GROUP_KEYS === 0];
    if (startsGroup && open.length >= BLOCK_BYTES) this.endBlock();
    if (startsGroup) open.bytes(open.length === 0 ? MARKS.first : MARKS.between);
    else open.byte(CHAR.space);
    writeKeyText(open, key, startsGroup ? '' : this.#last);
    this.#last = key;
    this.count++;
  }

  endBlock(): void {
    if (this.#open.length === 0) return;
    this.#open.bytes(MARKS.last);
    this.blocks.push(this.#open.view().slice());
    this.starts.push(Math.ceil(this.count / GROUP_KEYS));
    this.#open.length = 0;
  }

  /** Its block must have ended. */
  at(number: number): EncodedKey {
    const group = Math.floor(number / GROUP_KEYS);
    const block = countBefore(this.starts, group + 1) - 1;
    return keyInGroup(
      JSON.parse(fromUtf8(this.blocks[block]))[group - this.starts[block]],
      number % GROUP_KEYS,
    );
  }
}
