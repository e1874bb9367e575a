// Postings say which sections have a word, and how much it weighs there. Each is a few numbers:
//
//   4 × the gap from the last record, plus 1 if a section follows, and 2 if a code does │ section │ heading's code │ level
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

/** `gap` is the distance from the record of the posting before. `code` is 0 outside titles and headings. */
export function writePosting(
  writer: ByteWriter,
  gap: number,
  section: number,
  code: number,
  level: number,
): void {
  writeNumber(writer, 4 * gap + (section === WHOLE_RECORD ? 0 : 1) + (code > 0 ? 2 : 0));
  if (section !== WHOLE_RECORD) writeNumber(writer, section);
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
  for (let record = firstRecord, last = -1; reader.hasMore; ) {
    const gap = reader.number();
    record += gap >>> 2;
    const section = gap & 1 ? reader.number() : WHOLE_RECORD;
    const code = gap & 2 ? reader.number() : 0;
    let level = 0;
    for (let digit = LAST_DIGIT; digit === LAST_DIGIT; level += digit) digit = reader.digit();
    const id = record * SECTIONS + section;
    if (!(level <= MAX_LEVEL && section < SECTIONS && id > last)) throw malformed();
    visit(id, level, code);
    last = id;
  }
}

/** A posting's score is its weight. With `hasCode`, only the postings whose code passes are kept. */
export function readPostings(text: string, firstRecord = 0, hasCode?: (code: number) => boolean): Postings {
  const [ids, scores] = [new Float64Array(text.length >> 1), new Float32Array(text.length >> 1)];
  let count = 0;
  eachPosting(text, firstRecord, (id, level, code) => {
    if (hasCode && !hasCode(code)) return;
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
