// The part of a query that reads nothing: it scans the columns for the total, the counts and the ranks of one page.

import type { Columns, Loaded } from '../derived/columns/columns.ts';
import { columnFilter } from './column-filter.ts';
import { type CodeCount, FacetCounter } from './facets.ts';
import { Distances } from './near.ts';
import { BY_RANK, columnOrder, type Order, PageCollector } from './order.ts';
import type { Plan } from './plan.ts';
import { type Collector, type Filter, type RankRange, scan } from './scan.ts';
import { SortWindow } from './window.ts';

/** Up to this offset, to keep the best records as they come is quicker than a second scan. */
const SHALLOW = 200;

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
  { fields, cache }: Columns,
  { columns, points }: Loaded,
  range: RankRange,
  filters: Filter[],
  words: (Filter & Order) | undefined,
): Collected {
  const { conditions, near, offset, limit } = plan;
  const distances = near && points && new Distances(points, near);
  const all = [
    ...filters,
    ...[words, distances?.filter(near?.within, cache)].filter((filter) => filter !== undefined),
  ];

  const orders: Order[] = plan.sort.map(({ field, isDescending }) =>
    columnOrder(columns[field], isDescending),
  );
  if (orders.length === 0) orders.push(distances ?? words ?? BY_RANK);
  const isUnfiltered = (some: Filter[]): boolean => some.length === 0 && range.isAll;
  const most = Math.min(range.end - range.start, ...all.map((filter) => filter.most));
  const hasPage = limit > 0 && offset < most;
  const sorted = hasPage && plan.sort.length > 0 ? columns[plan.sort[0].field] : undefined;
  const window =
    sorted && !sorted.starts && (isUnfiltered(all) || offset > SHALLOW)
      ? new SortWindow(sorted, plan.sort[0].isDescending)
      : undefined;

  /** These see each match. A field's own conditions are left out of its counts, so that ticking one value doesn't hide the others. */
  const collectors: Collector[] = [];
  const counters = plan.facets.map((field) => {
    const counter = new FacetCounter(columns[field], fields[field].kind === 'date');
    const others = all.filter((_, i) => conditions[i]?.field !== field);
    if (isUnfiltered(others) && counter.addAll()) return counter;
    if (others.length < all.length) scan(range, others, [counter]);
    else collectors.push(counter);
    return counter;
  });
  if (window && isUnfiltered(all)) window.addAll();
  else if (window) collectors.push(window);
  let page = hasPage && !window ? new PageCollector(orders, offset, limit, most) : undefined;
  // The page's collector changes the batch, so it comes last.
  const total = scan(range, all, page ? [...collectors, page] : collectors);

  if (window && sorted && offset < total) {
    const { runs, before } = window.around(offset, Math.min(offset + limit, total));
    page = new PageCollector(orders, offset - before, limit, total);
    scan(range, [...all, columnFilter(sorted, runs, cache)], [page]);
  }
  const chosen = page?.ranks() ?? [];
  return {
    total,
    ranks: chosen,
    distances: distances && chosen.map((rank) => distances.metresTo(rank)),
    facets: counters.map((counter) => counter.commonest(plan.facetLimit)),
  };
}
