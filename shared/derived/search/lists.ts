// Arithmetic on postings. Each step is one pass over lists that are in order.
import { NO_POSTINGS, type Postings, recordOf, SECTIONS } from './postings.ts';

/** Every section of any list. One that is in several gets the sum of its scores, or the greatest. */
export function union(lists: Postings[], how: 'sum' | 'max'): Postings {
  const some = lists.filter(({ ids }) => ids.length > 0);
  if (some.length <= 1) return some[0] ?? NO_POSTINGS;
  const half = some.length >> 1;
  return merge(union(some.slice(0, half), how), union(some.slice(half), how), how === 'sum');
}

function merge({ ids: a, scores: p }: Postings, { ids: b, scores: q }: Postings, adds: boolean): Postings {
  const [ids, scores] = [new Float64Array(a.length + b.length), new Float32Array(a.length + b.length)];
  let [i, j, count] = [0, 0, 0];
  for (; i < a.length && j < b.length; count++) {
    ids[count] = Math.min(a[i], b[j]);
    if (a[i] === b[j]) scores[count] = adds ? p[i++] + q[j++] : Math.max(p[i++], q[j++]);
    else scores[count] = a[i] < b[j] ? p[i++] : q[j++];
  }
  const [rest, restScores] = i < a.length ? [a.subarray(i), p.subarray(i)] : [b.subarray(j), q.subarray(j)];
  ids.set(rest, count);
  scores.set(restScores, count);
  return { ids: ids.subarray(0, count + rest.length), scores: scores.subarray(0, count + rest.length) };
}

export function scaled({ ids, scores }: Postings, factor: number): Postings {
  const result = new Float32Array(scores.length);
  for (let i = 0; i < scores.length; i++) result[i] = scores[i] * factor;
  return { ids, scores: result };
}

/** One posting for each record: that of its best section. With `asRecord`, it has the id of the record's first. */
export function bestSections({ ids, scores }: Postings, asRecord: boolean): Postings {
  const best = { ids: new Float64Array(ids.length), scores: new Float32Array(ids.length) };
  let count = 0;
  for (let i = 0, last = -1; i < ids.length; i++) {
    const record = recordOf(ids[i]);
    if (record !== last) count++;
    else if (scores[i] <= best.scores[count - 1]) continue;
    best.ids[count - 1] = asRecord ? record * SECTIONS : ids[i];
    best.scores[count - 1] = scores[i];
    last = record;
  }
  return { ids: best.ids.subarray(0, count), scores: best.scores.subarray(0, count) };
}

export function countRecords({ ids }: Postings): number {
  let count = 0;
  for (let i = 0; i < ids.length; i++) if (i === 0 || recordOf(ids[i]) !== recordOf(ids[i - 1])) count++;
  return count;
}

/** The postings whose records are among `records`, or with `isWanted` false, those whose records aren't. */
export function within({ ids, scores }: Postings, { ids: records }: Postings, isWanted = true): Postings {
  const kept = { ids: new Float64Array(ids.length), scores: new Float32Array(ids.length) };
  let count = 0;
  for (let i = 0, j = 0; i < ids.length; i++) {
    while (j < records.length && records[j] + SECTIONS <= ids[i]) j++;
    if ((j < records.length && records[j] <= ids[i]) !== isWanted) continue;
    kept.ids[count] = ids[i];
    kept.scores[count++] = scores[i];
  }
  return { ids: kept.ids.subarray(0, count), scores: kept.scores.subarray(0, count) };
}

/** The postings of the records from `first` up to `end`. */
export function between({ ids, scores }: Postings, first: number, end: number): Postings {
  const [from, to] = [first, end].map((record) => {
    const at = ids.findIndex((id) => id >= record * SECTIONS);
    return at < 0 ? ids.length : at;
  });
  return { ids: ids.subarray(from, to), scores: scores.subarray(from, to) };
}

/** The positions of the `count` highest scores, highest first. Of equal ones, the earlier wins. */
export function highest(scores: Float32Array, count: number): number[] {
  const best: number[] = [];
  const trim = (): void => void best.sort((a, b) => scores[b] - scores[a] || a - b).splice(count);
  for (let i = 0, least = -Infinity; i < scores.length && count > 0; i++) {
    if (scores[i] <= least || best.push(i) < 2 * count + 16) continue;
    trim();
    least = scores[best[count - 1]];
  }
  trim();
  return best;
}

/** The postings of the sections that are in both. */
export function common({ ids, scores }: Postings, { ids: others }: Postings): Postings {
  const most = Math.min(ids.length, others.length);
  const kept = { ids: new Float64Array(most), scores: new Float32Array(most) };
  let count = 0;
  for (let i = 0, j = 0; i < ids.length && j < others.length; ) {
    if (ids[i] > others[j]) j++;
    else if (ids[i++] === others[j]) {
      kept.ids[count] = others[j];
      kept.scores[count++] = scores[i - 1];
    }
  }
  return { ids: kept.ids.subarray(0, count), scores: kept.scores.subarray(0, count) };
}

/** The same sections, all with one score. */
export function filled({ ids }: Postings, score: number): Postings {
  return { ids, scores: new Float32Array(ids.length).fill(score) };
}
