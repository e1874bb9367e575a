// Writes a dense archive's pages: its leaves, the branches over them, the hints and the root.

import { checksum } from '../../../shared/format/checksum.ts';
import { encodeHints } from '../../../shared/format/hints.ts';
import type { Extent } from '../../../shared/format/layout.ts';
import { PageBuilder } from '../../../shared/format/page-builder.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import { sharedLength } from '../../../shared/key.ts';
import type { AppendFile } from '../../files/append-file.ts';
import type { Compressor } from '../../zstd/compressor.ts';
import { branchPages, compressPage, ROOT_BYTES, rootPage } from '../lookup-section.ts';
import { LEAF_BYTES, type Leaf } from './leaves.ts';

/** With this many children, a root has room for its hints, for a head's list of files, and for updates. */
const ROOT_CHILDREN = 1280;
const MIN_BRANCH_LEAVES = 8;

export interface Top {
  rootLength: number;
  rootChecksum: number;
  height: number;
}

export class DenseTree {
  /** The leaves wait here, since their number decides the tree's shape. */
  readonly #scratch: AppendFile;
  readonly #compressor: Compressor;
  readonly #leaves: PageEntry[] = [];
  #lastKey: string | undefined;

  constructor(scratch: AppendFile, compressor: Compressor) {
    this.#scratch = scratch;
    this.#compressor = compressor;
  }

  /** `frames` holds the leaves end to end. */
  add(frames: Uint8Array, leaves: Leaf[]): void {
    let offset = this.#scratch.size;
    for (const { first, last, ...facts } of leaves) {
      const key = this.#lastKey === undefined ? '' : first.slice(0, sharedLength(first, this.#lastKey) + 1);
      this.#leaves.push({ key, offset, ...facts });
      [offset, this.#lastKey] = [offset + facts.length, last];
    }
    this.#scratch.append(frames);
  }

  writeTo(file: AppendFile, afterRoot: Uint8Array): Top {
    const room = ROOT_BYTES - afterRoot.length;
    const [leaves, compressor, pagesOffset] = [this.#leaves, this.#compressor, file.size];
    const end = (frame: Uint8Array, height: number): Top => {
      const root = Buffer.concat([frame, afterRoot]);
      file.append(root);
      return { rootLength: root.length, rootChecksum: checksum(root), height };
    };
    if (leaves.length === 0) return end(this.#emptyLeaf(), 0);
    if (leaves.length === 1 && leaves[0].length <= room)
      return end(this.#scratch.read(0, leaves[0].length), 0);
    const flat = leaves.length <= ROOT_CHILDREN && rootPage(leaves, compressor, room);
    if (flat) {
      for (const chunk of this.#scratch.chunks()) file.append(chunk);
      return end(flat, 1);
    }
    const storeBranches = (children: PageEntry[], pageBytes: number): PageEntry[] =>
      branchPages(children, pageBytes, compressor).map(({ key, frame, count }) => {
        const offset = file.size - pagesOffset;
        file.append(frame);
        return { key, offset, length: frame.length, checksum: checksum(frame), count };
      });

    // Each branch follows its own leaves, so that one read, or one file of a split archive, has them all.
    const perBranch = Math.max(Math.ceil(leaves.length / ROOT_CHILDREN), MIN_BRANCH_LEAVES);
    const spans: Extent[] = [];
    let level: PageEntry[] = [];
    for (let i = 0; i < leaves.length; i += perBranch) {
      const start = file.size;
      const children = leaves.slice(i, i + perBranch).map((leaf) => {
        file.append(this.#scratch.read(leaf.offset, leaf.length));
        return { ...leaf, offset: file.size - leaf.length - pagesOffset };
      });
      level.push(...storeBranches(children, 4 * LEAF_BYTES));
      spans.push({ offset: start, length: file.size - start });
    }
    for (let height = 2; ; height++) {
      const root = rootPage(level, compressor, room);
      const hints = height === 2 && level.length === spans.length ? encodeHints(spans) : undefined;
      if (root && hints && hints.length + root.length <= room) file.append(hints);
      if (root) return end(root, height);
      level = storeBranches(level, LEAF_BYTES);
    }
  }

  #emptyLeaf(): Uint8Array {
    let frame: Uint8Array = new Uint8Array();
    new PageBuilder('leaf', Infinity, 'dense', (_, parts) => {
      frame = compressPage(parts, this.#compressor);
    }).finish();
    return frame;
  }
}
