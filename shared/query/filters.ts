// From the conditions of a `where` to filters.
import type { Column } from '../derived/columns/column.ts';
import type { Columns } from '../derived/columns/columns.ts';
import { inParallel } from '../parallel.ts';
import { codesPassing } from './code-runs.ts';
import { columnFilter } from './column-filter.ts';
import { anyBranch, type Filter } from './scan.ts';
import type { Condition } from './where.ts';

/** It needs only the dictionaries, so it can run while the columns load. It gives a filter for each condition, once those are there. */
export async function filtersFor(
  conditions: Condition[],
  columns: Columns,
): Promise<(loaded: Column[]) => Filter[]> {
  const makers = await inParallel(conditions, async (condition): Promise<(loaded: Column[]) => Filter> => {
    if (condition.field === undefined) {
      const branches = await inParallel(condition.or, (branch) => filtersFor(branch, columns));
      return (loaded) =>
        anyBranch(
          branches.map((make) => make(loaded)),
          columns.ranks.count,
        );
    }
    const { field, test, isNegated } = condition;
    const runs = await codesPassing(test, columns.fields[field].kind, columns.dictionary(field));
    return (loaded) => columnFilter(loaded[field], runs, columns.cache, isNegated);
  });
  return (loaded) => makers.map((make) => make(loaded));
}
