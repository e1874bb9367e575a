// Postings say which sections have a word, and how much it weighs there. Each is a few numbers:
//
//   4 × a step, plus 1 if the record is the same, and 2 if a code follows │ section │ heading's code │ level
//
// In the same record, the step is the number of sections that it passes over. Otherwise it is twice that of records, plus 1 if a
// section follows.
import type { ByteWriter } from '../../bytes.ts';
import { characterOf, DIGITS, malformed, NumberReader, writeNumber } from './numbers.ts';
import { MAX_LEVEL, WEIGHT_AT_LEVEL } from './score.ts';

/** A section's id is its record's number times this, plus its own number. */
export const SECTIONS = 32768;
/** The one section of a short record, which has no card, since the record itself is as quick to read. */
export const WHOLE_RECORD = SECTIONS - 1;
/** A level is the sum of its digits, of which only the last is below this. */
const LAST_DIGIT = DIGITS - 1;

/** Sections' ids in order, each with a score. */
export interface Postings {
  ids: Float64Array;
  scores: Float32Array;
}

export const NO_POSTINGS: Postings = { ids: new Float64Array(), scores: new Float32Array() };

export function recordOf(id: number): number {
  return Math.floor(id / SECTIONS);
}

/** `last` is the id of the posting before, or -1. `code` is 0 outside titles and headings. */
export function writePosting(
  writer: ByteWriter,
  id: number,
  last: number,
  code: number,
  level: number,
): void {
  const gap = recordOf(id) - recordOf(last);
  const section = id - recordOf(id) * SECTIONS;
  const hasSection = gap > 0 && section !== WHOLE_RECORD;
  const step = gap === 0 ? id - last - 1 : 2 * (gap - 1) + Number(hasSection);
  writeNumber(writer, 4 * step + Number(gap === 0) + (code > 0 ? 2 : 0));
  if (hasSection) writeNumber(writer, section);
  if (code > 0) writeNumber(writer, code);
  let rest = level;
  for (; rest >= LAST_DIGIT; rest -= LAST_DIGIT) writer.byte(characterOf(LAST_DIGIT));
  writer.byte(characterOf(rest));
}

/** Visits the postings in order. Records are numbered from `firstRecord`. */
export function eachPosting(
  text: string,
  firstRecord: number,
  visit: (id: number, level: number, code: number) => void,
): void {
  const reader = new NumberReader(text);
  for (let record = firstRecord - 1, section = SECTIONS; reader.hasMore; ) {
    const head = reader.number();
    if (head & 1) section += 1 + (head >>> 2);
    else {
      record += 1 + (head >>> 3);
      section = head & 4 ? reader.number() : WHOLE_RECORD;
    }
    const code = head & 2 ? reader.number() : 0;
    let level = 0;
    for (let digit = LAST_DIGIT; digit === LAST_DIGIT; level += digit) digit = reader.digit();
    if (level > MAX_LEVEL || section >= SECTIONS) throw malformed();
    visit(record * SECTIONS + section, level, code);
  }
}

/** A posting's score is its weight. */
export function readPostings(text: string, firstRecord = 0): Postings {
  const [ids, scores] = [new Float64Array(text.length >> 1), new Float32Array(text.length >> 1)];
  let count = 0;
  eachPosting(text, firstRecord, (id, level) => {
    ids[count] = id;
    scores[count++] = WEIGHT_AT_LEVEL[level];
  });
  return { ids: ids.subarray(0, count), scores: scores.subarray(0, count) };
}

/** Each section of any list, with its greatest level. One sort is far quicker than merging thousands of short lists. */
export function greatestLevels(lists: { text: string; firstRecord: number }[]): {
  ids: Float64Array;
  levels: Uint8Array;
} {
  const room = new Float64Array(lists.reduce((sum, { text }) => sum + (text.length >> 1), 0));
  let count = 0;
  // A posting is one number here, so that a section's greatest level comes last.
  const add = (id: number, level: number): void => {
    room[count++] = id * (MAX_LEVEL + 1) + level;
  };
  for (const { text, firstRecord } of lists) eachPosting(text, firstRecord, add);
  const [sorted, levels] = [room.subarray(0, count).sort(), new Uint8Array(count)];
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const id = Math.floor(sorted[i] / (MAX_LEVEL + 1));
    if (kept === 0 || sorted[kept - 1] !== id) kept++;
    levels[kept - 1] = sorted[i] - id * (MAX_LEVEL + 1);
    sorted[kept - 1] = id;
  }
  return { ids: sorted.subarray(0, kept), levels: levels.subarray(0, kept) };
}
