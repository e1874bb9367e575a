// The `filter` of a search, which is a `where`.
import { Columns } from '../derived/columns/columns.ts';
import { type Postings, recordOf } from '../derived/search/postings.ts';
import type { Table, WholeTable } from '../table/table.ts';
import { filtersFor } from './filters.ts';
import { whyNoColumns } from './no-columns.ts';
import { BATCH, keepAll } from './scan.ts';
import { conditionsOf, fieldsIn } from './where.ts';

/** Gives a function that keeps the postings of the records that pass. */
export async function postingsFilter(
  table: Table,
  where: unknown,
): Promise<(postings: Postings) => Postings> {
  if (!table.info.find) throw await whyNoColumns(table);
  const conditions = conditionsOf(where, table.info.find.fields, 'filter');
  const fields = [...new Set(fieldsIn(conditions))];
  const columns = await Columns.of(table as WholeTable, fields);
  const [filtersOn, loaded] = await Promise.all([
    filtersFor(conditions, columns),
    columns.load(fields, false),
  ]);
  const filters = filtersOn(loaded.columns);

  return ({ ids, scores }) => {
    const [kept, batch] = [
      { ids: new Float64Array(ids.length), scores: new Float32Array(ids.length) },
      new Uint32Array(BATCH),
    ];
    let count = 0;
    for (let start = 0; start < ids.length; start += BATCH) {
      const ranks = Uint32Array.from(ids.subarray(start, start + BATCH), (id) =>
        columns.ranks.rankOf(recordOf(id)),
      );
      batch.set(ranks);
      for (let i = 0, next = 0, passed = keepAll(filters, batch, ranks.length); next < passed; i++) {
        if (ranks[i] !== batch[next]) continue;
        kept.ids[count] = ids[start + i];
        kept.scores[count++] = scores[start + i];
        next++;
      }
    }
    return { ids: kept.ids.subarray(0, count), scores: kept.scores.subarray(0, count) };
  };
}
