// Turns a test of values into the codes that pass it. A dictionary is in order, so those lie in few runs.
import type { Dictionary } from '../derived/columns/dictionary.ts';
import { FIRST_CODE } from '../derived/columns/rows.ts';
import { type Scalar, sortKeyOf, sortKeyOfFolded } from '../derived/columns/values.ts';
import type { FieldKind } from '../format/column-settings.ts';
import { foldKey } from '../key-helpers.ts';
import { inParallel } from '../parallel.ts';
import type { ItemTest } from './where.ts';

/** From `start` up to `end`. A list of runs is in order, and none is empty. */
export interface Run {
  start: number;
  end: number;
}

export async function codesPassing(
  test: ItemTest,
  kind: FieldKind | null,
  dictionary: Dictionary,
): Promise<Run[]> {
  if (kind === null) return [];
  /** How many values sort before this one or, with `orLevel`, not after it. */
  const countTo = (value: Scalar, orLevel: boolean): Promise<number> => {
    const key = sortKeyOf(kind, value);
    return dictionary.countWhile((other) =>
      orLevel ? sortKeyOf(kind, other) <= key : sortKeyOf(kind, other) < key,
    );
  };
  const { gt, gte, lt, lte, any, prefix } = test;
  const [above, from, below, upTo, listed, started] = await Promise.all([
    gt === undefined ? 0 : countTo(gt, true),
    gte === undefined ? 0 : countTo(gte, false),
    lt === undefined ? dictionary.size : countTo(lt, false),
    lte === undefined ? dictionary.size : countTo(lte, true),
    any && inParallel(any, (value) => runOf(value, kind, dictionary)).then(joined),
    prefix === undefined ? undefined : runsStarting(prefix, kind, dictionary),
  ]);
  const range = joined([{ start: Math.max(above, from), end: Math.min(below, upTo) }]);
  return [listed, started]
    .reduce<Run[]>((runs, others) => (others ? common(runs, others) : runs), range)
    .map(({ start, end }) => ({ start: FIRST_CODE + start, end: FIRST_CODE + end }));
}

/** All other codes below `size`. */
export function complementOf(runs: Run[], size: number): Run[] {
  return joined(
    [...runs, { start: size, end: size }].map(({ start }, i) => ({
      start: runs[i - 1]?.end ?? 0,
      end: start,
    })),
  );
}

/** Text is equal only to the very same text, and a date to any that names its instant. */
async function runOf(value: Scalar, kind: FieldKind, dictionary: Dictionary): Promise<Run> {
  const key = sortKeyOf(kind, value);
  const [start, end] = await Promise.all(
    [false, true].map((orEqual) =>
      dictionary.countWhile((other) => {
        const own = sortKeyOf(kind, other);
        return own === key ? (kind !== 'text' || other === value ? orEqual : other < value) : own < key;
      }),
    ),
  );
  return { start, end };
}

/** Texts that start alike lie together, but with others among them that differ in case, accents or the length of a number. */
async function runsStarting(prefix: string, kind: FieldKind, dictionary: Dictionary): Promise<Run[]> {
  const stem = sortKeyOfFolded(foldKey(prefix).replace(/\d+$/, ''));
  const [start, end] =
    kind === 'text'
      ? await Promise.all(
          [stem, `${stem}\xff`].map((bound) =>
            dictionary.countWhile((value) => sortKeyOf(kind, value) < bound),
          ),
        )
      : [0, dictionary.size];
  const runs: Run[] = [];
  for (const position of await dictionary.positionsWhere(start, end, (value) =>
    String(value).startsWith(prefix),
  ))
    extend(runs, position, position + 1);
  return runs;
}

function joined(runs: Run[]): Run[] {
  const all: Run[] = [];
  for (const { start, end } of runs.sort((a, b) => a.start - b.start)) extend(all, start, end);
  return all;
}

function common(some: Run[], others: Run[]): Run[] {
  const runs: Run[] = [];
  for (let i = 0, j = 0; i < some.length && j < others.length; ) {
    extend(runs, Math.max(some[i].start, others[j].start), Math.min(some[i].end, others[j].end));
    if (some[i].end < others[j].end) i++;
    else j++;
  }
  return runs;
}

function extend(runs: Run[], start: number, end: number): void {
  const last = runs[runs.length - 1];
  if (start >= end) return;
  if (last && start <= last.end) last.end = Math.max(last.end, end);
  else runs.push({ start, end });
}
