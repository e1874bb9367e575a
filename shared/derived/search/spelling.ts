// Finds what a misspelt word may have been meant as.
import type { IndexReader } from './index-reader.ts';

/** Shorter words are too much alike. */
export const MIN_CORRECTED = 4;
/** What each slip costs. Those that people make most often cost least. A wrong first letter is rare, and costs extra. */
const COST = { doubled: 0.5, swapped: 0.7, missed: 0.85, vowel: 0.9, other: 1, initial: 0.3 };
/** Raising it lets a common word beat a nearer one. */
const COMMONNESS = 0.03;
const VOWELS = 'aeiouy';

/** Up to three of the archive's words, likeliest first. */
export async function correctionsOf(word: string, index: IndexReader): Promise<string[]> {
  const most = word.length <= 5 ? 1 : word.length <= 8 ? 2 : 2.6;
  // In a short word, one swap can spoil both its start and its end.
  const swaps =
    word.length <= 6
      ? [1, 2].map((at) => word.slice(0, at) + word[at + 1] + word[at] + word.slice(at + 2))
      : [];
  // So can one slip in its third letter.
  const pair = word.length <= 5 ? word.slice(0, 2) : undefined;
  const costs = new Map<string, number>();
  for (const [known, records] of await index.wordsLike([word, ...swaps], pair)) {
    const distance =
      Math.abs(known.length - word.length) <= most && !costs.has(known)
        ? distanceOf(word, known, most)
        : Infinity;
    if (distance > most) continue;
    costs.set(known, distance + (known[0] === word[0] ? 0 : COST.initial) - COMMONNESS * Math.log(records));
  }
  return [...costs]
    .sort((a, b) => a[1] - b[1])
    .slice(0, 3)
    .map(([known]) => known);
}

/** The cheapest slips that turn `meant` into `typed`, or Infinity once that is sure to be over `most`. */
function distanceOf(typed: string, meant: string, most: number): number {
  let [older, last] = [[] as number[], Array.from({ length: meant.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= typed.length; i++) {
    const [letter, row] = [typed[i - 1], [i]];
    let least = i;
    for (let j = 1; j <= meant.length; j++) {
      const wanted = meant[j - 1];
      const replaced =
        letter === wanted ? 0 : VOWELS.includes(letter) && VOWELS.includes(wanted) ? COST.vowel : COST.other;
      row[j] = Math.min(
        last[j - 1] + replaced,
        last[j] + (letter === typed[i - 2] ? COST.doubled : COST.other),
        row[j - 1] + (wanted === meant[j - 2] ? COST.doubled : COST.missed),
        letter === meant[j - 2] && wanted === typed[i - 2] ? older[j - 2] + COST.swapped : Infinity,
      );
      least = Math.min(least, row[j]);
    }
    if (least > most) return Infinity;
    [older, last] = [last, row];
  }
  return last[meant.length];
}
