// Which leaves some rows would land in. It reads only branches.
import type { Page } from '../../../shared/format/page.ts';
import { ALL_KEYS, type EncodedKey } from '../../../shared/key.ts';
import type { PagedTable } from '../../../shared/table/paged-table.ts';
import type { Table } from '../../../shared/table/table.ts';

/** The stored bytes of those leaves, and the number of rows. These must be in key order. */
export async function bytesOfLeavesFor(
  table: Table,
  given: Iterable<{ key: EncodedKey }>,
): Promise<{ bytes: number; rows: number }> {
  const [{ blocks }, rows, found] = [table as PagedTable, given[Symbol.iterator](), { bytes: 0, rows: 0 }];
  let key: EncodedKey = rows.next().value?.key ?? ALL_KEYS.end;
  const passTo = (end: EncodedKey): void => {
    for (; key < end; found.rows++) key = rows.next().value?.key ?? ALL_KEYS.end;
  };
  async function walk(branch: Page, level: number, end: EncodedKey): Promise<void> {
    const children = branch.slice(0, branch.count);
    for (const [i, child] of children.entries()) {
      const own = children[i + 1]?.key ?? end;
      if (key >= own) continue;
      if (level > 1) await walk(await blocks.page(child), level - 1, own);
      else found.bytes += child.length;
      passTo(own);
    }
  }
  const { root, height } = blocks.snapshot;
  if (height > 0) await walk(root, height, ALL_KEYS.end);
  passTo(ALL_KEYS.end);
  return found;
}
