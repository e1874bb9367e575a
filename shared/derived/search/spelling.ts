// Finds what a misspelt word may have been meant as.
import { stringsIn } from './blocks.ts';
import type { IndexReader } from './index-reader.ts';
import { endingKey, endingOf } from './keys.ts';

import { isWord } from './terms.ts';

/** Shorter words are too much alike. */
export const MIN_CORRECTED = 4;
/** What each slip costs. Those that people make most often cost least. A wrong first letter is rare, and costs extra. */
const COST = { doubled: 0.5, swapped: 0.7, missed: 0.85, vowel: 0.9, other: 1, initial: 0.3 };
/** Raising it lets a common word beat a nearer one. */
const COMMONNESS = 0.03;
/** Nobody means a name, a number or a run of Chinese by a typo. */
const NO_WORD = /[\d._:'+#\u0e00-\u0eff\u3000-\u9fff\uac00-\udfff]/;
const VOWELS = 'aeiouy';

export function mayBeMeant(term: string): boolean {
  return term.length >= MIN_CORRECTED - 1 && !NO_WORD.test(term);
}

/** How common a word is, from the length of its postings: about the logarithm of their number. */
export function commonnessOf(length: number): number {
  return Math.round(Math.log(Math.max(length / 4, 1)));
}

/** Some of the archive's words, likeliest first. */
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
  for (const [known, commonness] of await wordsLike([word, ...swaps], pair, index)) {
    const distance =
      Math.abs(known.length - word.length) <= most && !costs.has(known)
        ? distanceOf(word, known, most)
        : Infinity;
    if (distance > most) continue;
    costs.set(known, distance + (known[0] === word[0] ? 0 : COST.initial) - COMMONNESS * commonness);
  }
  return [...costs].sort((a, b) => a[1] - b[1]).map(([known]) => known);
}

/** The words that start or end with the same three letters as one of these, or that start with `pair`, with their commonness. */
async function wordsLike(
  spellings: string[],
  pair: string | undefined,
  index: IndexReader,
): Promise<Map<string, number>> {
  const starts = new Set([
    ...(pair ? [pair] : []),
    ...spellings.map((word) => word.slice(0, 3)).filter((start) => !pair || !start.startsWith(pair)),
  ]);
  const lists = index.layers.flatMap(({ words }) =>
    spellings.map((word) => ({ key: endingKey(words, word), ending: endingOf(word) })),
  );
  const [rows, ...scans] = await Promise.all([
    index.table.unhidden().getMany(lists.map(({ key }) => key)),
    ...Array.from(starts, (start) => index.entriesAt(start, 'all', () => {})),
  ]);
  const words = new Map<string, number>();
  const add = (word: string, commonness: number): unknown =>
    words.set(word, Math.max(words.get(word) ?? 0, commonness));
  for (const entry of scans.flat())
    if (isWord(entry) && mayBeMeant(entry.term)) add(entry.term, commonnessOf(entry.length));
  for (const [i, row] of rows.entries())
    for (const item of row ? stringsIn(row)[0].split(' ') : []) {
      const hasDigit = /\d$/.test(item);
      add((hasDigit ? item.slice(0, -1) : item) + lists[i].ending, hasDigit ? Number(item.at(-1)) : 0);
    }
  return words;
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
