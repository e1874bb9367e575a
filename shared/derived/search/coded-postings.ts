// Postings that keep their headings' codes, so that one decoding serves both the scores and the tests of headings.
import { eachPosting, type Postings } from './postings.ts';
import { WEIGHT_AT_LEVEL } from './score.ts';

/** A posting's score is its weight. */
export interface CodedPostings extends Postings {
  /** Each is 0 outside titles and headings. */
  codes: Uint32Array;
}

export function readCodedPostings(text: string, firstRecord: number): CodedPostings {
  const most = text.length >> 1;
  const [ids, scores, codes] = [new Float64Array(most), new Float32Array(most), new Uint32Array(most)];
  let count = 0;
  eachPosting(text, firstRecord, (id, level, code) => {
    ids[count] = id;
    codes[count] = code;
    scores[count++] = WEIGHT_AT_LEVEL[level];
  });
  return { ids: ids.subarray(0, count), scores: scores.subarray(0, count), codes: codes.subarray(0, count) };
}

/** The postings whose code passes. */
export function withCode(
  { ids, scores, codes }: CodedPostings,
  hasCode: (code: number) => boolean,
): Postings {
  const kept = { ids: new Float64Array(ids.length), scores: new Float32Array(ids.length) };
  let count = 0;
  for (let i = 0; i < ids.length; i++) {
    if (!hasCode(codes[i])) continue;
    kept.ids[count] = ids[i];
    kept.scores[count++] = scores[i];
  }
  return { ids: kept.ids.subarray(0, count), scores: kept.scores.subarray(0, count) };
}
