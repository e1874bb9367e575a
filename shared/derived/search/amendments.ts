// When only some sections of a long page change, the delta holds just those, and the main layer keeps the rest. An
// amendment says where they belong. This joins the two under the delta's number, so that the rest of a search sees one record.

import { union } from './lists.ts';
import { malformed } from './numbers.ts';
import { type Postings, recordOf, SECTIONS } from './postings.ts';

/** The `count` sections of the delta's `record` replace those of the `main` record from `first` up to `end`. */
export interface Amendment {
  record: number;
  main: number;
  first: number;
  end: number;
  count: number;
}

/** `stored` is parsed JSON. The delta's records are numbered from `firstRecord`. */
export function amendmentsIn(stored: unknown, firstRecord: number): Amendment[] {
  if (!Array.isArray(stored)) throw malformed();
  return stored.map((item) => {
    const { record, main, first, end, count } = Object(item);
    if (![record, main, first, end, count].every((number) => Number.isInteger(number) && number >= 0))
      throw malformed();
    return { record: firstRecord + record, main, first, end, count };
  });
}

/** The same postings, with each amended record's sections numbered as its page has them now. */
export function amend(postings: Postings, amendments: Amendment[]): Postings {
  if (amendments.length === 0) return postings;
  const placed = renumber(postings, amendments, 'record', (id, { first }) => id + first);
  const joined = renumber(placed, amendments, 'main', (id, { record, main, first, end, count }) => {
    const section = id - main * SECTIONS;
    if (section < first) return record * SECTIONS + section;
    return section < end ? undefined : record * SECTIONS + section - end + first + count;
  });
  // The sections that have moved are now out of order, so the list is cut wherever it goes back, and merged.
  return union(runsIn(joined), 'max');
}

/** The id under which the card of this section is stored. */
export function storedIdOf(id: number, amendments: Amendment[]): number {
  const found = amendments.find(({ record }) => record === recordOf(id));
  if (!found) return id;
  const { main, first, end, count } = found;
  const section = id % SECTIONS;
  if (section < first) return main * SECTIONS + section;
  return section < first + count ? id - first : main * SECTIONS + section + end - first - count;
}

/** Gives a new id, or none, to each posting whose record an amendment names as `side`. */
function renumber(
  { ids, scores }: Postings,
  amendments: Amendment[],
  side: 'main' | 'record',
  newIdOf: (id: number, amendment: Amendment) => number | undefined,
): Postings {
  const result = { ids: new Float64Array(ids.length), scores: new Float32Array(ids.length) };
  let count = 0;
  for (let i = 0, next = 0; i < ids.length; i++) {
    const record = recordOf(ids[i]);
    while (next < amendments.length && amendments[next][side] < record) next++;
    const id = amendments[next]?.[side] === record ? newIdOf(ids[i], amendments[next]) : ids[i];
    if (id === undefined) continue;
    result.ids[count] = id;
    result.scores[count++] = scores[i];
  }
  return { ids: result.ids.subarray(0, count), scores: result.scores.subarray(0, count) };
}

function runsIn({ ids, scores }: Postings): Postings[] {
  const runs: Postings[] = [];
  for (let start = 0, at = 1; at <= ids.length; at++) {
    if (at < ids.length && ids[at] > ids[at - 1]) continue;
    runs.push({ ids: ids.subarray(start, at), scores: scores.subarray(start, at) });
    start = at;
  }
  return runs;
}
