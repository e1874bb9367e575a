// Postings say which sections have a word, and how much it weighs there. They are stored as one JSON string, whose
// characters are read in place. Each posting is two or three numbers:
//
//   2 × the gap from the last record, plus 1 if a section follows │ section │ the weight's level
//
// A number is written in base 45, lowest digit first, with 45 added to every digit but its last.
import type { ByteWriter } from '../../bytes.ts';
import { CorruptArchiveError } from '../../errors.ts';
import { MAX_LEVEL, WEIGHT_AT_LEVEL } from './score.ts';

/** A section's id is its record's number times this, plus its own number. */
export const SECTIONS = 32768;
const BASE = 45;
/** Digits are the characters from #, without the backslash. */
const [FIRST, BACKSLASH, QUOTE] = [0x23, 0x5c, 0x22];

/** Sections' ids in order, each with a score. */
export interface Postings {
  ids: Float64Array;
  scores: Float32Array;
}

export const NO_POSTINGS: Postings = { ids: new Float64Array(), scores: new Float32Array() };

export function recordOf(id: number): number {
  return Math.floor(id / SECTIONS);
}

/** Adds the JSON text of postings. `levels` has the level of each of `ids`. */
export function writePostings(writer: ByteWriter, ids: ArrayLike<number>, levels: ArrayLike<number>): void {
  writer.byte(QUOTE);
  for (let i = 0, last = 0; i < ids.length; i++) {
    const record = recordOf(ids[i]);
    const section = ids[i] - record * SECTIONS;
    writeNumber(writer, 2 * (record - last) + (section > 0 ? 1 : 0));
    if (section > 0) writeNumber(writer, section);
    writeNumber(writer, levels[i]);
    last = record;
  }
  writer.byte(QUOTE);
}

function writeNumber(writer: ByteWriter, value: number): void {
  let rest = value | 0;
  for (; rest >= BASE; rest = (rest / BASE) | 0) writer.byte(characterOf(BASE + (rest % BASE)));
  writer.byte(characterOf(rest));
}

function characterOf(digit: number): number {
  return FIRST + digit + (FIRST + digit >= BACKSLASH ? 1 : 0);
}

/** Visits the postings in order. Records are numbered from `firstRecord`. */
export function eachPosting(
  json: Uint8Array,
  firstRecord: number,
  visit: (id: number, level: number) => void,
): void {
  const end = json.length - 1;
  if (json[0] !== QUOTE || json[end] !== QUOTE || end < 1) throw malformed();
  let at = 1;
  const next = (): number => {
    for (let value = 0, scale = 1; at < end && value < 2 ** 31; scale *= BASE) {
      const character = json[at++];
      const digit = character - FIRST - (character > BACKSLASH ? 1 : 0);
      if (digit < 0 || digit >= 2 * BASE) break;
      if (digit < BASE) return value + digit * scale;
      value += (digit - BASE) * scale;
    }
    throw malformed();
  };
  for (let record = firstRecord, last = -1; at < end; ) {
    const gap = next();
    record += gap >>> 1;
    const section = gap & 1 ? next() : 0;
    const id = record * SECTIONS + section;
    const level = next();
    if (!(level <= MAX_LEVEL && section < SECTIONS && id > last)) throw malformed();
    visit(id, level);
    last = id;
  }
}

/** A posting's score is its weight. */
export function readPostings(json: Uint8Array, firstRecord = 0): Postings {
  const [ids, scores] = [new Float64Array(json.length >> 1), new Float32Array(json.length >> 1)];
  let count = 0;
  eachPosting(json, firstRecord, (id, level) => {
    ids[count] = id;
    scores[count++] = WEIGHT_AT_LEVEL[level];
  });
  return { ids: ids.subarray(0, count), scores: scores.subarray(0, count) };
}

export function malformed(): CorruptArchiveError {
  return new CorruptArchiveError('the search index is malformed');
}
