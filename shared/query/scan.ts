// Finds the records that pass some filters. They travel in batches of ranks, which each filter thins out in one tight loop.
import type { Run } from './code-runs.ts';

export const BATCH = 1024;
/**
 * A filter that leaves under this share of the records is asked for its own, in place of a scan of them all. Those come in no
 * order, which costs more once the columns have outgrown the processor's cache.
 */
const FEW = { cachedRecords: 2 ** 18, ifCached: 3 / 4, otherwise: 1 / 4 };

export interface RankRange extends Run {
  /** Whether it has every record. */
  isAll: boolean;
}

export interface Filter {
  /** No more records than this pass. */
  most: number;
  /** Moves those of the first `count` ranks that pass to the front, in their order, and gives how many those are. */
  keep(batch: Uint32Array, count: number): number;
  /** The ranks that pass, each once and in any order, if it has them at hand. Don't change them. */
  members?(): Uint32Array | undefined;
}

export interface Collector {
  add(batch: Uint32Array, count: number): void;
}

/** Gives the collectors each record of `range` that passes all the filters, and returns how many those are. */
export function scan(range: RankRange, filters: Filter[], collectors: Collector[]): number {
  const tests = filters.toSorted((a, b) => a.most - b.most);
  if (tests[0]?.most === 0) return 0;
  const few = (range.end - range.start) * (range.end <= FEW.cachedRecords ? FEW.ifCached : FEW.otherwise);
  const members = tests[0]?.most < few ? tests[0].members?.() : undefined;
  if (members) tests.splice(0, 1, ...(range.isAll ? [] : [inside(range)]));
  const length = members?.length ?? range.end - range.start;
  if (tests.length === 0 && collectors.length === 0) return length;
  let total = 0;
  const [batch, batches] = [new Uint32Array(BATCH), Math.ceil(length / BATCH)];
  // Records often lie in the order of a field. Taken in turn, each batch would then beat all before it, and have to be sorted.
  for (let i = 0, stride = strideFor(batches); i < batches; i++) {
    const at = BATCH * ((i * stride) % batches);
    const count = Math.min(BATCH, length - at);
    if (members) batch.set(members.subarray(at, at + count));
    else countUp(batch, range.start + at, count);
    const kept = keepAll(tests, batch, count);
    for (let n = 0; n < collectors.length && kept > 0; n++) collectors[n].add(batch, kept);
    total += kept;
  }
  return total;
}

export function keepAll(filters: Filter[], batch: Uint32Array, count: number): number {
  let kept = count;
  for (let i = 0; i < filters.length && kept > 0; i++) kept = filters[i].keep(batch, kept);
  return kept;
}

/** A filter by any test of a rank, for where a loop of its own wouldn't pay. */
export function keepIf(test: (rank: number) => boolean): Filter['keep'] {
  return (batch, count) => {
    let kept = 0;
    for (let i = 0; i < count; i++) if (test(batch[i])) batch[kept++] = batch[i];
    return kept;
  };
}

/** A record passes if it passes all the filters of any branch. */
export function anyBranch(branches: Filter[][], records: number): Filter {
  const [own, passed] = [new Uint32Array(BATCH), new Uint8Array(BATCH)];
  return {
    most: branches.reduce((sum, filters) => sum + Math.min(records, ...filters.map(({ most }) => most)), 0),
    keep(batch, count) {
      passed.fill(0);
      for (const filters of branches) {
        own.set(batch);
        for (let i = 0, at = 0, kept = keepAll(filters, own, count); i < kept; i++) {
          while (batch[at] !== own[i]) at++;
          passed[at++] = 1;
        }
      }
      let kept = 0;
      for (let i = 0; i < count; i++) {
        batch[kept] = batch[i];
        kept += passed[i];
      }
      return kept;
    },
  };
}

function inside({ start, end }: Run): Filter {
  return {
    most: end - start,
    keep(batch, count) {
      let kept = 0;
      for (let i = 0; i < count; i++) {
        const rank = batch[i];
        batch[kept] = rank;
        kept += +((rank - start) >>> 0 < end - start);
      }
      return kept;
    },
  };
}

function countUp(batch: Uint32Array, first: number, count: number): void {
  for (let i = 0; i < count; i++) batch[i] = first + i;
}

/** Steps of this length reach each of `count` positions once, and spread evenly from the start. */
function strideFor(count: number): number {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  let stride = Math.ceil(0.618 * count);
  while (stride > 1 && divisor(stride, count) > 1) stride--;
  return stride;
}
