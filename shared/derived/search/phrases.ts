// Finds where words follow each other. For each of a word's postings, its positions are twice the only one, or else these numbers:
//
//   4 × their count, plus 1, and plus 2 if a depth follows │ depth │ each position's distance from the one before
//
// A long text goes on in further sections, where its positions count on. The depth says how many sections back it began.
import type { IndexReader } from './index-reader.ts';
import { bestSections, filled, within } from './lists.ts';
import { malformed, NumberReader } from './numbers.ts';
import type { Postings } from './postings.ts';
import type { Entry } from './terms.ts';

/** More than any text has. */
const POSITIONS = 2 ** 29;

export interface Step {
  /** Any of these will do. */
  entries: Entry[];
  position: number;
}

/** The sections that have these words, as far apart as their positions are. */
export function sectionsWith(steps: Step[], index: IndexReader): Postings {
  const records = steps
    .map(({ entries }) => index.postingsOf(entries))
    .reduce((left, next) => within(left, next));
  if (steps.length < 2 || records.ids.length === 0) return records;
  const [candidates, texts] = [bestSections(records, true), new Map<number, number>()];
  const lengthOf = ({ entries }: Step): number => entries.reduce((sum, { length }) => sum + length, 0);
  /** For each place where the words may start: a section that has one of them. */
  let starts: Map<number, number> | undefined;
  for (const step of steps.toSorted((a, b) => lengthOf(a) - lengthOf(b))) {
    const [next, offset] = [new Map<number, number>(), step.position - steps[0].position];
    for (const entry of step.entries)
      eachPosition(entry, candidates, index, (id, depth, position) => {
        if (!starts && !texts.has(id - depth)) texts.set(id - depth, texts.size);
        const start = (texts.get(id - depth) ?? -1) * POSITIONS + position - offset;
        if (position >= offset && (!starts || starts.has(start))) next.set(start, id);
      });
    starts = next;
  }
  return filled({ ...records, ids: Float64Array.from(new Set(starts?.values())).sort() }, 1);
}

function eachPosition(
  entry: Entry,
  records: Postings,
  index: IndexReader,
  visit: (id: number, depth: number, position: number) => void,
): void {
  // Updates renumber sections, so each posting carries its place in the stored list as its score.
  const stored = index.storedIn(entry);
  const { ids, scores: places } = within(
    index.current({ ids: stored.ids, scores: stored.scores.map((_, i) => i) }),
    records,
  );
  const idAt = new Float64Array(stored.ids.length).fill(-1);
  for (let i = 0; i < ids.length; i++) idAt[places[i]] = ids[i];
  const reader = new NumberReader(entry.positions as string);
  for (const id of idAt) {
    const head = reader.number();
    if (head % 2 === 0) {
      if (id >= 0) visit(id, 0, head / 2);
      continue;
    }
    const depth = head & 2 ? reader.number() : 0;
    for (let left = head >>> 2, position = 0; left > 0; left--) {
      position += reader.number();
      if (id >= 0) visit(id, depth, position);
    }
  }
  if (reader.hasMore) throw malformed();
}
