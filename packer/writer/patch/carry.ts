// Each patch would leave a leaf's values in one more file, and so cost a list one more read. So a patch takes along
// the small values of earlier patches that lie nearest to its own, up to a budget that keeps the patch small.

import { LENGTH_PREFIX } from '../../../shared/format/layout.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import { KiB } from '../../../shared/limits.ts';
import type { PagedTable } from '../../../shared/table/paged-table.ts';
import { gapBudgetFor, readExtents } from '../../../shared/table/ranges.ts';

/** For each new value, the budget is this many average values, within these bounds. */
const BUDGET = { values: 256, least: 12 * KiB, most: 256 * KiB };
/** Further new values in one leaf don't add to its budget. */
const MAX_BUDGETS_A_LEAF = 4;

export class Carrier {
  /** What the carried values took up where they were. */
  deadBytes = 0;
  readonly #table: PagedTable;
  readonly #patches: { start: number; end: number };
  readonly #append: (stored: Uint8Array) => number;
  readonly #budget: number;

  /** Earlier patches lie in `patches`, and this one after them. `append` gives a value's new offset. */
  constructor(
    table: PagedTable,
    patches: { start: number; end: number },
    append: (stored: Uint8Array) => number,
  ) {
    const { sections, keyCount } = table.info;
    this.#table = table;
    this.#patches = patches;
    this.#append = append;
    const usual = (BUDGET.values * sections.values) / Math.max(keyCount, 1);
    this.#budget = Math.min(Math.max(usual, BUDGET.least), BUDGET.most);
  }

  /** Changes the offsets of the leaf's entries whose values it carries. */
  async carry(leaf: PageEntry[]): Promise<void> {
    const { blocks } = this.#table;
    const entries = this.#choose(leaf);
    const stored = await readExtents(blocks, entries, gapBudgetFor(entries));
    for (const [i, entry] of entries.entries()) {
      entry.offset = this.#append((await blocks.frameOf(entry, stored[i])).bytes);
      this.deadBytes += LENGTH_PREFIX + entry.length;
    }
  }

  /** In key order. */
  #choose(leaf: PageEntry[]): PageEntry[] {
    const { start, end } = this.#patches;
    const added = [...leaf.keys()].filter((i) => leaf[i].offset >= end);
    let next = 0;
    const candidates = leaf.flatMap(({ offset, length }, i) => {
      if (added[next] === i) next++;
      if (offset < start || offset >= end || length > this.#budget / 4) return [];
      return { i, distance: Math.min(i - (added[next - 1] ?? -Infinity), (added[next] ?? Infinity) - i) };
    });
    let left = this.#budget * Math.min(added.length, MAX_BUDGETS_A_LEAF);
    return candidates
      .sort((a, b) => a.distance - b.distance)
      .filter(({ i }) => {
        left -= LENGTH_PREFIX + leaf[i].length;
        return left >= 0;
      })
      .sort((a, b) => a.i - b.i)
      .map(({ i }) => leaf[i]);
  }
}
