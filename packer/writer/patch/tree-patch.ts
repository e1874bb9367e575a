// Applies edits to a tree of pages by copy-on-write: each page that changes is written again, and so are those above it.

import { checksum } from '../../../shared/format/checksum.ts';
import { hintedHeight, isDense, type Layout } from '../../../shared/format/head.ts';
import { decodeHints, encodeHints } from '../../../shared/format/hints.ts';
import type { Extent } from '../../../shared/format/layout.ts';
import type { Page } from '../../../shared/format/page.ts';
import { PageBuilder } from '../../../shared/format/page-builder.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import { ALL_KEYS, type KeyRange, sharedLength } from '../../../shared/key.ts';
import type { Blocks } from '../../../shared/table/blocks.ts';
import type { Compressor } from '../../zstd/compressor.ts';
import { LEAF_BYTES } from '../dense/leaves.ts';
import {
  branchPages,
  compressPage,
  ENTRY_BYTES,
  pageBytesFor,
  ROOT_BYTES,
  rootPage,
} from '../lookup-section.ts';
import type { Edit } from './edits.ts';

/** An entry of a branch, with its hint. */
interface Child extends PageEntry {
  span?: Extent;
}

export interface TreeContext {
  /** For the next page. */
  compressor(): Compressor;
  /** Appends a page to the patch, and gives its offset in the archive. */
  append(frame: Uint8Array): number;
  /** May move some of a leaf's values into the patch, before the leaf is written. */
  carry(leaf: PageEntry[]): Promise<void>;
}

export class TreePatch {
  /** The bytes of the pages that were written, and of those that they replace. */
  readonly pageBytes = { written: 0, replaced: 0 };
  readonly #blocks: Blocks;
  readonly #layout: Layout;
  readonly #context: TreeContext;
  readonly #edits: AsyncIterator<Edit, undefined>;
  readonly #leafBytes: number;
  #next: Edit | undefined;

  constructor(blocks: Blocks, layout: Layout, edits: AsyncIterator<Edit, undefined>, context: TreeContext) {
    this.#blocks = blocks;
    this.#layout = layout;
    this.#edits = edits;
    this.#context = context;
    this.#leafBytes = isDense(layout) ? LEAF_BYTES : pageBytesFor(2 * ENTRY_BYTES * layout.keyCount);
  }

  /** The new top of the tree, or undefined if there is no edit. */
  async apply(): Promise<Pick<Layout, 'root' | 'hints' | 'height'> | undefined> {
    await this.#advance();
    if (!this.#next) return undefined;
    const { root, height: oldHeight } = this.#blocks.snapshot;
    const spans =
      this.#layout.hints && oldHeight === hintedHeight(this.#layout) ? decodeHints(this.#layout.hints) : [];
    let children =
      oldHeight === 0
        ? await this.#leaves(root, ALL_KEYS)
        : await this.#children(root, oldHeight, ALL_KEYS, spans);
    let height = children.length > 0 ? Math.max(oldHeight, 1) : 1;
    if (children.length === 0) children = [await this.#storeLeaf('', [])];
    for (; ; height++) {
      const frame = rootPage(children, this.#context.compressor());
      if (frame) {
        const hints =
          height === hintedHeight(this.#layout)
            ? encodeHints(children.map(({ span }) => span ?? { offset: 0, length: 0 }))
            : undefined;
        return {
          root: frame,
          height,
          hints: hints && hints.length + frame.length <= ROOT_BYTES ? hints : undefined,
        };
      }
      children = this.#branches(children);
    }
  }

  /** A branch's children after the edits in its range. A child that is left empty is dropped. */
  async #children(branch: Page, level: number, range: KeyRange, spans: Extent[] = []): Promise<Child[]> {
    const old = branch.slice(0, branch.count);
    const children: Child[] = [];
    for (const [i, child] of old.entries()) {
      const inner = { start: i === 0 ? range.start : child.key, end: old[i + 1]?.key ?? range.end };
      if (!this.#next || this.#next.key >= inner.end) {
        children.push({ ...child, span: spans[i] });
        continue;
      }
      const page = await this.#blocks.page(child);
      this.pageBytes.replaced += child.length;
      const pages =
        level === 1
          ? await this.#leaves(page, inner)
          : this.#branches(await this.#children(page, level - 1, inner));
      // Most of a changed leaf's values are still where they were.
      for (const one of pages) children.push({ ...one, span: spans[i] });
    }
    if (children.length > 0) children[0].key = range.start;
    return children;
  }

  /** A leaf that grows to twice the usual size is cut in two, so both halves have room to grow. */
  async #leaves(leaf: Page, range: KeyRange): Promise<Child[]> {
    const written: Child[] = [];
    let separator = range.start;
    const entries: PageEntry[] = [];
    let bytes = 0;
    /** Gives whether the leaf is now too large. */
    const add = (entry: PageEntry): boolean => {
      bytes += bytesOf(entry, entries.at(-1));
      return entries.push(entry) >= 4 && bytes >= 2 * this.#leafBytes;
    };
    const cut = async (): Promise<void> => {
      const first = entries.splice(0, entries.length >> 1);
      written.push(await this.#storeLeaf(separator, first));
      separator = entries[0].key.slice(0, sharedLength(entries[0].key, first[first.length - 1].key) + 1);
      bytes = entries.reduce((sum, entry, i) => sum + bytesOf(entry, entries[i - 1]), 0);
    };
    for (const entry of [...leaf.slice(0, leaf.count), undefined]) {
      let isReplaced = false;
      for (
        ;
        this.#next && (entry ? this.#next.key <= entry.key : this.#next.key < range.end);
        await this.#advance()
      ) {
        isReplaced = this.#next.key === entry?.key;
        if (this.#next.entry && add(this.#next.entry)) await cut();
      }
      if (entry && !isReplaced && add(entry)) await cut();
    }
    if (entries.length > 0) written.push(await this.#storeLeaf(separator, entries));
    return written;
  }

  #branches(children: Child[]): Child[] {
    if (children.length === 0) return [];
    const pages = branchPages(children, this.#leafBytes, this.#context.compressor());
    return pages.map(({ key, frame, count }) => this.#store(key, frame, count));
  }

  async #storeLeaf(separator: string, entries: PageEntry[]): Promise<Child> {
    await this.#context.carry(entries);
    let frame: Uint8Array = new Uint8Array();
    const builder = new PageBuilder(
      'leaf',
      Infinity,
      isDense(this.#layout) ? 'dense' : 'patched',
      (_, parts) => {
        frame = compressPage(parts, this.#context.compressor());
      },
    );
    for (const entry of entries) builder.add(entry);
    builder.finish();
    return this.#store(separator, frame, isDense(this.#layout) ? entries.length : undefined);
  }

  #store(key: string, frame: Uint8Array, count: number | undefined): Child {
    this.pageBytes.written += frame.length;
    return {
      key,
      offset: this.#context.append(frame) - this.#layout.pagesOffset,
      length: frame.length,
      checksum: checksum(frame),
      count,
    };
  }

  async #advance(): Promise<void> {
    this.#next = (await this.#edits.next()).value;
  }
}

/** About what an entry adds to its leaf. */
function bytesOf({ key, inline, file }: PageEntry, before: PageEntry | undefined): number {
  return ENTRY_BYTES + key.length - sharedLength(key, before?.key ?? '') + ((inline ?? file)?.length ?? 0);
}
