// The part of a query that reads nothing: it scans the columns for the total, the counts and the ranks of one page.

import type { Columns, Loaded } from '../derived/columns/columns.ts';
import type { Run } from './code-runs.ts';
import { type CodeCount, FacetCounter } from './facets.ts';
import { Distances } from './near.ts';
import { BY_RANK, columnOrder, type Order, PageCollector } from './order.ts';
import type { Plan } from './plan.ts';
import { type Filter, scan } from './scan.ts';

export interface Collected {
  total: number;
  ranks: number[];
  /** With `near`, for each of those. */
  distances: number[] | undefined;
  facets: CodeCount[][];
}

/** `range` has the ranks of the folder, `filters` one for each condition, and `words` the matches of a search, best first. */
export function collect(
  plan: Plan,
  { fields, ranks, cache }: Columns,
  { columns, points }: Loaded,
  range: Run,
  filters: Filter[],
  words: (Filter & Order) | undefined,
): Collected {
  const { conditions, near, offset, limit } = plan;
  const distances = near && points && new Distances(points, near);
  const all = [
    ...filters,
    ...[words, distances?.filter(near?.within, cache)].filter((filter) => filter !== undefined),
  ];

  // A field's own conditions are left out of its counts, so that ticking one value doesn't hide the others.
  const counters = plan.facets.map(
    (field) => new FacetCounter(columns[field], fields[field].kind === 'date'),
  );
  const joining = counters.filter((counter, i) => {
    const others = all.filter((_, j) => conditions[j]?.field !== plan.facets[i]);
    if (others.length === 0 && range.end - range.start === ranks.count && counter.addAll()) return false;
    if (others.length < all.length) scan(range, others, (batch, count) => counter.add(batch, count));
    return others.length === all.length;
  });

  const orders: Order[] = plan.sort.map(({ field, isDescending }) =>
    columnOrder(columns[field], isDescending),
  );
  if (orders.length === 0) orders.push(distances ?? words ?? BY_RANK);
  const most = Math.min(range.end - range.start, ...all.map((filter) => filter.most));
  const page = limit > 0 && offset < most ? new PageCollector(orders, offset, limit, most) : undefined;
  let total = 0;
  scan(range, all, (batch, count) => {
    total += count;
    for (const counter of joining) counter.add(batch, count);
    page?.add(batch, count);
  });
  const chosen = page?.ranks() ?? [];
  return {
    total,
    ranks: chosen,
    distances: distances && chosen.map((rank) => distances.metresTo(rank)),
    facets: counters.map((counter) => counter.commonest(plan.facetLimit)),
  };
}
