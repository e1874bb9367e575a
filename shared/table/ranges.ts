// Reads many values in few ranges.
import type { PageEntry } from '../format/payload.ts';
import { KiB, MiB } from '../limits.ts';
import { inParallel } from '../parallel.ts';
import { fileIndexAt } from '../sources/head.ts';
import type { Blocks } from './blocks.ts';

/** Fetching this many unwanted bytes between two values is cheaper than another request. */
const MAX_GAP = 64 * KiB;
const MAX_RANGE = 4 * MiB;

/** One that lies inside its leaf needs no read. */
type Extent = Pick<PageEntry, 'offset' | 'length' | 'inline'>;

interface Range {
  start: number;
  end: number;
  /** How many of its bytes belong to its members. */
  wanted: number;
  /** Positions among the extents. */
  members: number[];
}

/** The reads that fetch these extents, and at most `gapBudget` bytes that lie between them. */
export function rangesOf({ snapshot }: Blocks, extents: readonly Extent[], gapBudget = Infinity): Range[] {
  const { head } = snapshot.tail;
  // Each of a head's files is a read of its own, so a gap must not hold one.
  const skipsFile = (from: number, to: number): boolean =>
    head !== undefined && to > from && fileIndexAt(head, to) > fileIndexAt(head, from - 1) + 1;
  const order = extents
    .flatMap(({ inline }, i) => (inline ? [] : i))
    .sort((a, b) => extents[a].offset - extents[b].offset);
  const widest = widestGap(
    order.map((i) => extents[i]),
    gapBudget,
  );
  const ranges: Range[] = [];
  for (const i of order) {
    const { offset: start, length } = extents[i];
    const end = start + length;
    const last = ranges.at(-1);
    const isNear = last && start - last.end <= widest && !skipsFile(last.end, start);
    if (isNear && (end <= last.end || end - last.start <= MAX_RANGE)) {
      last.end = Math.max(last.end, end);
      last.wanted += length;
      last.members.push(i);
    } else ranges.push({ start, end, wanted: length, members: [i] });
  }
  return ranges;
}

/** The widest gap to read across. The narrowest are chosen first, until they add up to `gapBudget`. */
function widestGap(sorted: readonly Extent[], gapBudget: number): number {
  if (gapBudget >= sorted.length * MAX_GAP) return MAX_GAP;
  const gaps = Float64Array.from(sorted.slice(1), ({ offset }, i) =>
    Math.max(offset - sorted[i].offset - sorted[i].length, 0),
  );
  let sum = 0;
  for (const gap of gaps.sort()) {
    sum += gap;
    if (sum > gapBudget) return Math.min(gap - 1, MAX_GAP);
  }
  return MAX_GAP;
}

/** The bytes of each extent, in their order. */
export async function readExtents(
  blocks: Blocks,
  extents: readonly Extent[],
  gapBudget?: number,
): Promise<Uint8Array[]> {
  const found = extents.map(({ inline }) => inline as Uint8Array);
  await inParallel(rangesOf(blocks, extents, gapBudget), async ({ start, end, wanted, members }) => {
    const bytes = await blocks.read(start, end - start);
    // A subarray keeps its whole range alive, so values are copied out of a range that is mostly gaps.
    const isSparse = wanted < bytes.length / 2;
    for (const i of members) {
      const at = extents[i].offset - start;
      const stored = bytes.subarray(at, at + extents[i].length);
      found[i] = isSparse ? stored.slice() : stored;
    }
  });
  return found;
}

/**
 * How many unwanted bytes a scan may fetch with these extents. Being in proportion to them, it keeps the
 * scan's traffic in proportion too, however its values are scattered.
 */
export function gapBudgetFor(extents: readonly Extent[]): number {
  return MAX_GAP + 1.5 * extents.reduce((sum, { length }) => sum + length, 0);
}
