// A cursor over a range that has holes. Each piece between them has a cursor of its own, so none reads into a hole.

import type { PageEntry } from '../format/page.ts';
import { ALL_KEYS, type EncodedKey, type KeyRange, keyAfter } from '../key.ts';
import type { TreeCursor } from './cursor.ts';
import type { Cursor } from './table.ts';

/** What is left of `range` without these folders, which must be in order. */
export function piecesOf({ start, end }: KeyRange, holes: readonly EncodedKey[]): KeyRange[] {
  const pieces: KeyRange[] = [];
  let from = start;
  for (const hole of holes) {
    if (hole >= end || keyAfter(hole) <= from) continue;
    if (hole > from) pieces.push({ start: from, end: hole });
    from = keyAfter(hole);
  }
  return [...pieces, { start: from, end }];
}

export class PiecesCursor implements Cursor {
  readonly #cursors: TreeCursor[];
  #position = 0;

  constructor(cursors: TreeCursor[]) {
    this.#cursors = cursors;
  }

  get entry(): PageEntry {
    return this.#inner.entry;
  }

  get key(): EncodedKey {
    return this.#inner.key;
  }

  get inline(): Uint8Array | undefined {
    return this.#inner.inline;
  }

  get storedBytes(): number {
    return this.#inner.storedBytes;
  }

  get reads(): number {
    return this.#cursors.reduce((sum, { reads }) => sum + reads, 0);
  }

  seek(probe = ''): Promise<boolean> {
    return this.#find(0, false, probe);
  }

  seekBefore(probe = ALL_KEYS.end): Promise<boolean> {
    return this.#find(this.#cursors.length - 1, true, probe);
  }

  next(): boolean | Promise<boolean> {
    const moved = this.#inner.next();
    return moved === true || this.#orNextPiece(moved, false);
  }

  previous(): boolean | Promise<boolean> {
    const moved = this.#inner.previous();
    return moved === true || this.#orNextPiece(moved, true);
  }

  async skip(count: number, isBackward: boolean): Promise<number> {
    for (let made = 0; ; made++) {
      made += await this.#inner.skip(count - made, isBackward);
      if (made === count || !(await this.#orNextPiece(false, isBackward))) return made;
    }
  }

  value(ahead?: number): Uint8Array | Promise<Uint8Array> {
    return this.#inner.value(ahead);
  }

  get #inner(): TreeCursor {
    return this.#cursors[this.#position];
  }

  async #orNextPiece(moved: boolean | Promise<boolean>, isBackward: boolean): Promise<boolean> {
    return (await moved) || this.#find(this.#position + (isBackward ? -1 : 1), isBackward);
  }

  /** A piece that lies on the wrong side of `probe` takes no read. */
  async #find(first: number, isBackward: boolean, probe?: string): Promise<boolean> {
    for (let i = first; i in this.#cursors; i += isBackward ? -1 : 1) {
      if (!(await (isBackward ? this.#cursors[i].seekBefore(probe) : this.#cursors[i].seek(probe)))) continue;
      this.#position = i;
      return true;
    }
    return false;
  }
}
