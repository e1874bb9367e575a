// A key's rank is the number of keys before it. A dense archive's branches count their keys, so either is found from the
// other along one path of the tree.

import { CorruptArchiveError } from '../errors.ts';
import type { PageEntry } from '../format/payload.ts';
import { ALL_KEYS } from '../key.ts';
import { firstNotBefore } from '../sorted.ts';
import type { Blocks } from './blocks.ts';

/** How many keys sort before `probe`. */
export async function rankOf(blocks: Blocks, probe: string): Promise<number> {
  const { root, height, keyCount } = blocks.snapshot;
  if (probe === ALL_KEYS.start) return 0;
  if (probe === ALL_KEYS.end) return keyCount;
  let [page, rank] = [root, 0];
  for (let level = height; level > 0; level--) {
    const position = Math.max(page.rank(probe) - 1, 0);
    const [child] = page.slice(position, position + 1);
    if (!child) throw miscounted();
    rank += page.keysBefore(position);
    page = await blocks.page(child);
  }
  return rank + page.rank(probe);
}

export async function entryAtRank(blocks: Blocks, rank: number): Promise<PageEntry> {
  let [page, left] = [blocks.snapshot.root, rank];
  for (let level = blocks.snapshot.height; level > 0; level--) {
    const position = firstNotBefore(page.count, (i) => page.keysBefore(i + 1) <= left);
    const [child] = page.slice(position, position + 1);
    if (!child) throw miscounted();
    left -= page.keysBefore(position);
    page = await blocks.page(child);
  }
  const [entry] = page.slice(left, left + 1);
  if (!entry) throw miscounted();
  return entry;
}

export function miscounted(): CorruptArchiveError {
  return new CorruptArchiveError("a branch's counts don't match the keys below it");
}
