// Fetches the values that a cursor is about to reach, a window of them at a time.
import type { PageEntry } from '../format/payload.ts';
import { KiB } from '../limits.ts';
import type { Frame } from '../zstd/codec.ts';
import type { Blocks } from './blocks.ts';
import { gapBudgetFor, readExtents } from './ranges.ts';
import type { Cursor } from './table.ts';

/** Windows start small, for a caller that wants only a few values. They grow to an eighth of the cache. */
const FIRST_WINDOW = 256 * KiB;
/** What an entry and its stored bytes take on the heap, beside those bytes. */
const ENTRY_OVERHEAD = 200;

export type EntryCursor = Cursor & { entry: PageEntry };

export class ReadAhead {
  readonly #blocks: Blocks;
  /** A second cursor, which runs in front of the one that asks. */
  readonly #scout: EntryCursor;
  #windowBytes = FIRST_WINDOW;
  /** Stored values by their offsets. Keys with the same value share one. */
  #window = new Map<number, Uint8Array>();
  #dictionary: Uint8Array | undefined;

  constructor(blocks: Blocks, scout: EntryCursor) {
    this.#blocks = blocks;
    this.#scout = scout;
  }

  valueOf(entry: PageEntry, isBackward: boolean, ahead: number): Uint8Array | Promise<Uint8Array> {
    const refusal = this.#blocks.refusal(entry);
    if (refusal) throw refusal;
    // A copy would cost more than all the rest of a step.
    if (entry.inline) return entry.inline;
    const stored = this.#window.get(entry.offset);
    if (stored?.length === entry.length) return this.#decode(entry, stored);
    return this.#fill(entry, isBackward, ahead).then((first) => this.#decode(entry, first));
  }

  #decode(entry: PageEntry, stored: Uint8Array): Uint8Array | Promise<Uint8Array> {
    const decode = (frame: Frame): Uint8Array => this.#blocks.decode(entry, frame, this.#dictionary);
    const frame = this.#blocks.frameOf(entry, stored);
    return frame instanceof Promise ? frame.then(decode) : decode(frame);
  }

  /** Gives the stored bytes of `first`. */
  async #fill(first: PageEntry, isBackward: boolean, ahead: number): Promise<Uint8Array> {
    const [blocks, scout] = [this.#blocks, this.#scout];
    const entries = new Map<number, PageEntry>([[first.offset, first]]);
    let bytes = first.length;
    await scout.seek(first.key);
    for (let left = ahead; left > 0 && bytes < this.#windowBytes; left--) {
      if (!(await (isBackward ? scout.previous() : scout.next()))) break;
      const { entry } = scout;
      bytes += entry.key.length + ENTRY_OVERHEAD + (entry.inline?.length ?? 0);
      // A value that is refused fails when the cursor reaches it.
      if (entry.inline || entries.has(entry.offset) || blocks.refusal(entry)) continue;
      entries.set(entry.offset, entry);
      bytes += entry.length;
    }
    this.#windowBytes = Math.min(
      4 * this.#windowBytes,
      Math.max(blocks.context.cache.budget / 8, FIRST_WINDOW),
    );

    const window = new Map<number, Uint8Array>();
    const missing: PageEntry[] = [];
    for (const [offset, entry] of entries) {
      const held = this.#window.get(offset);
      // A copy lets go of the range that it was read in.
      if (held?.length === entry.length) window.set(offset, held.slice());
      else missing.push(entry);
    }
    this.#window = window;
    const [stored, dictionary] = await Promise.all([
      readExtents(blocks, missing, gapBudgetFor(missing)),
      blocks.dictionary(),
    ]);
    for (const [i, { offset }] of missing.entries()) window.set(offset, stored[i]);
    this.#dictionary = dictionary;
    return stored[0];
  }
}
