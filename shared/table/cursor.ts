// The one cursor. It finds keys in the tree of pages, and steps through them in either direction.

import { CorruptArchiveError } from '../errors.ts';
import type { Extent } from '../format/layout.ts';
import { GROUP_ENTRIES, type Page } from '../format/page.ts';
import type { PageEntry } from '../format/payload.ts';
import { ALL_KEYS, type EncodedKey, type KeyRange } from '../key.ts';
import { KiB } from '../limits.ts';
import type { Blocks } from './blocks.ts';
import { entryAtRank, miscounted, rankOf } from './ranks.ts';
import { ReadAhead } from './read-ahead.ts';
import type { Cursor } from './table.ts';

/** A cursor reads its first leaves exactly, since most stop there. Then it reads their neighbours too. */
const EXACT_LEAVES = 2;
const PAGE_RUN_BYTES = 256 * KiB;
/** A dense archive's leaves are most of its bytes, so there each run is twice the last, up to this share of the cache. */
const MAX_RUN_SHARE = 1 / 16;
const MAX_RUNS = 4;

/** A leaf, with the keys that route to it. */
interface Leaf extends KeyRange {
  page: Page;
}

export class TreeCursor implements Cursor {
  reads = 0;
  /** Where the key's value lies. */
  entry: PageEntry = { key: '', offset: 0, length: 0 };
  readonly #blocks: Blocks;
  readonly #range: KeyRange;
  #leaf: Leaf | undefined;
  #leavesSeen = 0;
  #position = 0;
  #isBackward = false;
  /** The decoded entries around the position, and the position of the first. */
  #group: PageEntry[] = [];
  #groupStart = 0;
  /** The newest first. After updates, a scan takes its leaves from several places in turn. */
  #pageRuns: { offset: number; bytes: Uint8Array }[] = [];
  #values: ReadAhead | undefined;

  constructor(blocks: Blocks, range: KeyRange = ALL_KEYS) {
    this.#blocks = blocks;
    this.#range = range;
  }

  get key(): EncodedKey {
    return this.entry.key;
  }

  get inline(): Uint8Array | undefined {
    return this.entry.inline;
  }

  get storedBytes(): number {
    const { inline, length } = this.entry;
    return inline ? Math.ceil(length * (this.#leaf as Leaf).page.density) : length;
  }

  async seek(probe = ''): Promise<boolean> {
    const { start, end } = this.#range;
    this.#isBackward = false;
    let at = probe;
    if (at < start) at = start;
    while (at < end) {
      const known = this.#leaf;
      const leaf = known && known.start <= at && at < known.end ? known : await this.#descend(`${at}\0`);
      const position = leaf.page.rank(at);
      if (position < leaf.page.count) {
        const [entry] = leaf.page.slice(position, position + 1);
        return this.#land(position, entry, entry.key >= at);
      }
      at = leaf.end;
    }
    return false;
  }

  async seekBefore(probe = ALL_KEYS.end): Promise<boolean> {
    const { start, end } = this.#range;
    this.#isBackward = true;
    let at = probe;
    if (at > end) at = end;
    while (at > start) {
      const known = this.#leaf;
      const leaf = known && known.start < at && at <= known.end ? known : await this.#descend(at);
      const position = leaf.page.rank(at) - 1;
      if (position >= 0) {
        const [entry] = leaf.page.slice(position, position + 1);
        return this.#land(position, entry, entry.key < at);
      }
      at = leaf.start;
    }
    return false;
  }

  next(): boolean | Promise<boolean> {
    const entry = this.#entryAt(this.#position + 1);
    this.#isBackward = false;
    return entry ? this.#land(this.#position + 1, entry, entry.key > this.key) : this.seek(`${this.key}\0`);
  }

  previous(): boolean | Promise<boolean> {
    const entry = this.#entryAt(this.#position - 1);
    this.#isBackward = true;
    return entry ? this.#land(this.#position - 1, entry, entry.key < this.key) : this.seekBefore(this.key);
  }

  async skip(count: number, isBackward: boolean): Promise<number> {
    if (this.#blocks.isDense) return this.#skipByRank(count, isBackward);
    const { start, end } = this.#range;
    this.#isBackward = isBackward;
    for (let made = 0; ; made++) {
      const { page } = this.#leaf as Leaf;
      const room = isBackward ? this.#position - page.rank(start) : page.rank(end) - 1 - this.#position;
      const moves = Math.min(room, count - made);
      if (moves > 0) {
        const position = this.#position + (isBackward ? -moves : moves);
        const [entry] = page.slice(position, position + 1);
        if (!this.#land(position, entry, isBackward ? entry.key < this.key : entry.key > this.key))
          throw disordered();
        made += moves;
      }
      if (made === count || !(await (isBackward ? this.previous() : this.next()))) return made;
    }
  }

  value(ahead = Infinity): Uint8Array | Promise<Uint8Array> {
    this.#values ??= new ReadAhead(this.#blocks, new TreeCursor(this.#blocks, this.#range));
    return this.#values.valueOf(this.entry, this.#isBackward, ahead);
  }

  async #skipByRank(count: number, isBackward: boolean): Promise<number> {
    const [blocks, { start, end }] = [this.#blocks, this.#range];
    const here = await rankOf(blocks, this.key);
    const rank = isBackward ? here - count : here + count;
    const key =
      rank >= 0 && rank < blocks.snapshot.keyCount ? (await entryAtRank(blocks, rank)).key : undefined;
    if (key !== undefined && key >= start && key < end) {
      if (!(await (isBackward ? this.seekBefore(`${key}\0`) : this.seek(key)))) throw miscounted();
      return count;
    }
    const room = isBackward ? here - (await rankOf(blocks, start)) : (await rankOf(blocks, end)) - 1 - here;
    if (room < 0 || room >= count) throw miscounted();
    return room;
  }

  /** Finds the leaf of the last separator before `bound`. It reads one page on each level. */
  async #descend(bound: string): Promise<Leaf> {
    const { root, height } = this.#blocks.snapshot;
    let leaf: Leaf = { page: root, start: '', end: ALL_KEYS.end };
    for (let level = height; level > 0; level--) {
      // A branch's first child also takes the keys before its separator, as it must once a patch drops a page.
      const position = Math.max(leaf.page.rank(bound) - 1, 0);
      const [child, sibling] = leaf.page.slice(position, position + 2);
      const start = position > 0 ? child.key : leaf.start;
      if (!child || start >= bound || (sibling && sibling.key < bound)) throw disordered();
      const page = await this.#blocks.page(child, (extent) => this.#fetchPage(extent, level === 1));
      leaf = { page, start, end: sibling?.key ?? leaf.end };
    }
    this.#leavesSeen++;
    this.#group = [];
    this.#leaf = leaf;
    return leaf;
  }

  #entryAt(position: number): PageEntry | undefined {
    const page = this.#leaf?.page;
    if (!page || position < 0 || position >= page.count) return undefined;
    if (position < this.#groupStart || position >= this.#groupStart + this.#group.length) {
      this.#groupStart = position - (position % GROUP_ENTRIES);
      this.#group = page.slice(this.#groupStart, this.#groupStart + GROUP_ENTRIES);
    }
    return this.#group[position - this.#groupStart];
  }

  #land(position: number, entry: PageEntry, isInOrder: boolean): boolean {
    if (!isInOrder || !entry.key.endsWith('\0')) throw disordered();
    if (entry.key < this.#range.start || entry.key >= this.#range.end) return false;
    this.#position = position;
    this.entry = entry;
    return true;
  }

  #fetchPage({ offset, length }: Extent, isLeaf: boolean): Promise<Uint8Array> | undefined {
    const run = this.#pageRuns.find(
      (one) => offset >= one.offset && offset + length <= one.offset + one.bytes.length,
    );
    if (run) return Promise.resolve(run.bytes.subarray(offset - run.offset, offset - run.offset + length));
    this.reads += this.#blocks.readsFor(offset, length);
    const { isDense, context } = this.#blocks;
    // A dense branch lies after its leaves, so a run from there would miss them.
    if (this.#leavesSeen < EXACT_LEAVES || (isDense && !isLeaf)) return undefined;
    const { start, end } = this.#blocks.pagesAround({ offset, length });
    const usedUp = this.#pageRuns.find(
      (one) => offset <= one.offset + one.bytes.length && offset + length >= one.offset,
    );
    const runBytes = isDense
      ? Math.min(2 * (usedUp?.bytes.length ?? 0), context.cache.budget * MAX_RUN_SHARE)
      : 0;
    const extra = Math.max(Math.max(runBytes, PAGE_RUN_BYTES) - length, 0);
    const from = this.#isBackward ? Math.max(offset - extra, start) : offset;
    const to = this.#isBackward ? offset + length : Math.min(offset + length + extra, end);
    return this.#blocks.read(from, to - from).then((bytes) => {
      this.#pageRuns = [{ offset: from, bytes }, ...this.#pageRuns.filter((one) => one !== usedUp)].slice(
        0,
        MAX_RUNS,
      );
      return bytes.subarray(offset - from, offset - from + length);
    });
  }
}

function disordered(): CorruptArchiveError {
  return new CorruptArchiveError('a page holds keys out of order');
}
