// Answers a query. Cold, it takes three rounds: one to find the columns, one to fetch them, and one for the page's records.

import { Columns } from '../derived/columns/columns.ts';
import { FIRST_CODE } from '../derived/columns/rows.ts';
import { Numbering } from '../derived/numbering.ts';
import type { Matches } from '../derived/search/search.ts';
import { CallLimitError } from '../errors.ts';
import { decodeKey, type EncodedKey, rangeUnder } from '../key.ts';
import { queryCode } from '../reader/query-code.ts';
import type { Table, WholeTable } from '../table/table.ts';
import type { Run } from './code-runs.ts';
import { type Collected, collect } from './collect.ts';
import { filtersFor } from './filters.ts';
import { cellsOf, checkSelected, itemsFromColumns, itemsFromRecords, selectedColumns } from './items.ts';
import { whyNoColumns } from './no-columns.ts';
import { type Plan, planOf } from './plan.ts';
import type { FindAnswer, FindQuery } from './types.ts';
import { fieldsIn } from './where.ts';
import { wordMatches } from './words.ts';

/** Values are given as their JSON text. */
export async function find(table: Table, query: FindQuery): Promise<FindAnswer<Uint8Array>> {
  if (!table.info.find) throw await whyNoColumns(table);
  const plan = planOf(query, table.info.find);
  try {
    return await answer(table as WholeTable, plan);
  } catch (error) {
    throw error instanceof CallLimitError
      ? new CallLimitError('select only find fields, so that no record is read, or lower the limit')
      : error;
  }
}

async function answer(table: WholeTable, plan: Plan): Promise<FindAnswer<Uint8Array>> {
  const { conditions, near, select, limit } = plan;
  const scanned = [
    ...fieldsIn(conditions),
    ...plan.facets,
    ...(limit > 0 ? plan.sort.map(({ field }) => field) : []),
  ];
  const [columns, range, matches] = await Promise.all([
    Columns.of(table, [
      ...new Set(scanned),
      ...(near ? ['point' as const] : []),
      ...(select ? ['key' as const] : []),
    ]),
    plan.folder ? ranksIn(table, plan.folder) : undefined,
    plan.search
      ? queryCode('search')().then(({ everyMatch }) => everyMatch(table, plan.search, plan.folder))
      : undefined,
    limit > 0 && new Numbering(table).prepareRanks(),
  ]);
  if (select) checkSelected(select, columns);
  const selected = limit > 0 ? selectedColumns(select, columns) : [];
  const { total, ranks, distances, facets, cells, positions } = await scanFor(
    { ...plan, sort: limit > 0 ? plan.sort : [] },
    columns,
    scanned,
    selected ?? [],
    range,
    matches,
  );

  const [items, results, ...values] = await Promise.all([
    selected
      ? itemsFromColumns(columns, ranks, selected, cells)
      : itemsFromRecords(table, columns, ranks, select),
    matches?.resultsAt(positions),
    ...plan.facets.map((field, i) =>
      columns.dictionary(field).valuesAt(facets[i].map(({ code }) => code - FIRST_CODE)),
    ),
  ]);
  return {
    total,
    items: items.map(({ key, json }, i) => ({
      ...results?.[i],
      key: decodeKey(key),
      ...(distances && { distance: distances[i] }),
      value: json,
    })),
    facets: Object.fromEntries(
      plan.facets.map((field, i) => [
        columns.fields[field].name,
        facets[i].map(({ count }, n) => ({ value: values[i][n], count })),
      ]),
    ),
  };
}

/** The columns are held only in here, so that a request which waits for its records doesn't keep them in memory. */
async function scanFor(
  plan: Plan,
  columns: Columns,
  scanned: number[],
  selected: number[],
  range: Run | undefined,
  matches: Matches | undefined,
): Promise<Collected & { cells: ReturnType<typeof cellsOf>[]; positions: number[] }> {
  const [filtersOn, loaded] = await Promise.all([
    filtersFor(plan.conditions, columns),
    columns.load([...new Set([...scanned, ...selected])], plan.near !== undefined),
  ]);
  const words = matches && wordMatches(matches.postings, columns.ranks);
  const collected = collect(
    plan,
    columns,
    loaded,
    { start: 0, end: columns.ranks.count, ...range, isAll: !range },
    filtersOn(loaded.columns),
    words,
  );
  return {
    ...collected,
    cells: selected.map((field) => cellsOf(loaded.columns[field], collected.ranks)),
    positions: words ? collected.ranks.map(words.positionOf) : [],
  };
}

async function ranksIn(table: Table, folder: EncodedKey): Promise<Run> {
  const [numbering, range] = [new Numbering(table), rangeUnder(folder)];
  const [start, end] = await Promise.all([numbering.rank(range.start), numbering.rank(range.end)]);
  return { start, end };
}
