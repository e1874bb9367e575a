// Filters records by their codes in one column. The loops have no branch that depends on the data, since a wrong guess of the
// processor costs more than the test does.
import type { Column } from '../derived/columns/column.ts';
import type { Naturals } from '../derived/columns/digits.ts';
import type { VersionCache } from '../table/table.ts';
import { complementOf, type Run } from './code-runs.ts';
import type { Filter } from './scan.ts';

/** A record passes if it has one of the codes or, with `isNegated`, none. */
export function columnFilter(column: Column, runs: Run[], cache: VersionCache, isNegated = false): Filter {
  const { starts, totals, size, count } = column;
  if (isNegated && !starts) return columnFilter(column, complementOf(runs, size), cache);
  const keep = keeperOf(column, runs, isNegated);
  if (isNegated) return { most: count, keep };
  const most = runs.reduce((sum, { start, end }) => sum + totals[end] - totals[start], 0);
  const members = (): Uint32Array | undefined => {
    const ranks = column.ranksByCode(cache);
    if (!ranks) return undefined;
    const parts = runs.map(({ start, end }) => ranks.subarray(totals[start], totals[end]));
    if (parts.length === 1 && !starts) return parts[0];
    const all = new Uint32Array(most);
    for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) all.set(parts[i], at);
    // An array may have several of the codes, or one twice. The ranks of one code are in order already.
    return starts
      ? withoutRepeats(runs.length > 1 || runs[0].end > runs[0].start + 1 ? all.sort() : all)
      : all;
  };
  return { most, keep, members };
}

export function keeperOf({ codes, starts, size }: Column, runs: Run[], isNegated = false): Filter['keep'] {
  if (runs.length === 1 && !starts) {
    const [{ start, end }] = runs;
    return (batch, count) => keepRun(codes, start | 0, (end - 1) | 0, batch, count);
  }
  const passes = new Uint8Array(size);
  for (const { start, end } of runs) passes.fill(1, start, end);
  return starts
    ? (batch, count) => keepArrays(codes, starts, passes, Number(isNegated), batch, count)
    : (batch, count) => keepListed(codes, passes, batch, count);
}

function keepRun(codes: Naturals, first: number, last: number, batch: Uint32Array, count: number): number {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const rank = batch[i];
    batch[kept] = rank;
    const code = codes[rank] | 0;
    // Neither difference is negative only inside the run.
    kept = (kept + (~((code - first) | (last - code)) >>> 31)) | 0;
  }
  return kept;
}

function keepListed(codes: Naturals, passes: Uint8Array, batch: Uint32Array, count: number): number {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const rank = batch[i];
    batch[kept] = rank;
    kept += passes[codes[rank]];
  }
  return kept;
}

function keepArrays(
  codes: Naturals,
  starts: Uint32Array,
  passes: Uint8Array,
  negation: number,
  batch: Uint32Array,
  count: number,
): number {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const rank = batch[i];
    let passed = 0;
    for (let at = starts[rank], end = starts[rank + 1]; at < end; at++) passed |= passes[codes[at]];
    batch[kept] = rank;
    kept += passed ^ negation;
  }
  return kept;
}

function withoutRepeats(sorted: Uint32Array): Uint32Array {
  let count = 0;
  for (let i = 0; i < sorted.length; i++)
    if (i === 0 || sorted[i] !== sorted[i - 1]) sorted[count++] = sorted[i];
  return sorted.subarray(0, count);
}
