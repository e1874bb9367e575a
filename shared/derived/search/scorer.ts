// Turns the entries that a query's words need into scores, within one budget.
import { KiB } from '../../limits.ts';
import type { IndexReader, TermEntry } from './index-reader.ts';
import { FORM } from './keys.ts';
import { countRecords, scaled, union } from './lists.ts';
import type { Postings } from './postings.ts';
import type { Sought } from './query-words.ts';
import { EXACT_SHARE, PREFIX_SHARE, rarityOf } from './score.ts';
import type { Marked } from './snippet.ts';

/** The postings that one query may read. It takes the rarest words first. */
const BUDGET_BYTES = 768 * KiB;

export interface Scored extends Marked {
  postings: Postings;
}

export class Scorer {
  /** The words that were too common for it. */
  readonly unread = new Set<Sought>();
  readonly #index: IndexReader;
  #left: number;

  constructor(index: IndexReader) {
    this.#index = index;
    this.#left = index.isExact ? Infinity : BUDGET_BYTES;
  }

  async score(words: Sought[]): Promise<Scored[]> {
    // The first plan goes by stored sizes. Postings that compress very well can turn out too long once they have been fetched.
    await this.#index.fetch(this.#plan(words).flatMap(entriesOf));
    const chosen = this.#plan(words);
    await this.#index.fetch(chosen.flatMap(entriesOf));
    return chosen.map((word, i) => {
      if (word !== words[i]) this.unread.add(words[i]);
      this.#left = Math.max(this.#left - costOf(word), 0);
      this.#index.isPartial ||=
        word !== words[i] || word.starting.some(({ form }) => form === FORM.bestStarting);
      return this.#scoreOf(word, word !== words[i]);
    });
  }

  /** The same words, but one that the budget doesn't reach has only its best postings. */
  #plan(words: Sought[]): Sought[] {
    const chosen = new Map<Sought, Sought>();
    let left = this.#left;
    for (const word of words.toSorted((a, b) => costOf(a) - costOf(b))) {
      chosen.set(
        word,
        costOf(word) <= left ? word : { ...word, exact: [], related: [], starting: word.best },
      );
      left = Math.max(left - costOf(chosen.get(word) as Sought), 0);
    }
    return words.map((word) => chosen.get(word) as Sought);
  }

  #scoreOf({ term, stem, isPrefix, exact, related, starting }: Sought, isCommon: boolean): Scored {
    const index = this.#index;
    const weighed = (entries: TermEntry[], share: number): { postings: Postings; rarity: number } => {
      const postings = index.postingsOf(entries);
      // A list of the best postings doesn't tell how many there are, but that is many.
      const isCut = isCommon || entries.some(({ form }) => form === FORM.bestStarting);
      const rarity = rarityOf(
        Math.max(countRecords(postings), isCut ? index.records / 10 : 0),
        index.records,
      );
      return { postings: scaled(postings, share * rarity), rarity };
    };
    const isAlone = exact.length === related.length && exact.every((entry) => related.includes(entry));
    const whole = isAlone
      ? [weighed(exact, 1)]
      : [weighed(related, 1 - EXACT_SHARE), weighed(exact, EXACT_SHARE)];
    const started = weighed(starting, PREFIX_SHARE);
    const postings = union(
      [
        union(
          whole.map((one) => one.postings),
          'sum',
        ),
        started.postings,
      ],
      'max',
    );
    return { term, stem, isPrefix, postings, rarity: (related.length > 0 ? whole[0] : started).rarity };
  }
}

function entriesOf({ exact, related, starting }: Sought): TermEntry[] {
  return [...new Set([...exact, ...related, ...starting])];
}

function costOf(word: Sought): number {
  return entriesOf(word).reduce((sum, { json, bytes }) => sum + (json?.length ?? bytes), 0);
}
