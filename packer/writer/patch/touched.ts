// Which leaves some keys would land in. It reads only a few branches, since each read of a bucket is a wait.
import type { Page } from '../../../shared/format/page.ts';
import type { PageEntry } from '../../../shared/format/payload.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { countBefore } from '../../../shared/sorted.ts';
import type { PagedTable } from '../../../shared/table/paged-table.ts';
import type { Table } from '../../../shared/table/table.ts';

/** Where the keys reach more of a page's branches than this, so many stand for them all. */
const SAMPLED_BRANCHES = 12;

/** About how many stored bytes those leaves have. `keys` must be in order. */
export async function bytesOfLeavesFor(table: Table, keys: EncodedKey[]): Promise<number> {
  const { blocks } = table as PagedTable;
  async function bytesBelow(branch: Page, level: number, own: EncodedKey[]): Promise<number> {
    const reached = childrenReached(branch, own);
    if (level === 1) return sumOf(reached.map(({ child }) => child.length));
    const step = Math.ceil(reached.length / SAMPLED_BRANCHES);
    const sampled = reached.filter((_, i) => i % step === step >> 1);
    const bytes = await inParallel(sampled, async (one) =>
      bytesBelow(await blocks.page(one.child), level - 1, one.keys),
    );
    return (sumOf(bytes) * reached.length) / sampled.length;
  }
  const { root, height } = blocks.snapshot;
  return height > 0 && keys.length > 0 ? bytesBelow(root, height, keys) : 0;
}

function childrenReached(branch: Page, keys: EncodedKey[]): { child: PageEntry; keys: EncodedKey[] }[] {
  const children = branch.slice(0, branch.count);
  let end = 0;
  return children.flatMap((child, i) => {
    const [start, next] = [end, children[i + 1]];
    end = next ? countBefore(keys, next.key) : keys.length;
    return end > start ? { child, keys: keys.slice(start, end) } : [];
  });
}

function sumOf(numbers: number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
