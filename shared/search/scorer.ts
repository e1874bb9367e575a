// Turns the entries that a query's words need into scores, within one budget.
import { KiB } from '../limits.ts';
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
  #left = BUDGET_BYTES;

  constructor(index: IndexReader) {
    this.#index = index;
  }

  async score(words: Sought[]): Promise<Scored[]> {
    const entriesOf = ({ exact, related, starting }: Sought): TermEntry[] => [
      ...new Set([...exact, ...related, ...starting]),
    ];
    const costOf = (word: Sought): number => entriesOf(word).reduce((sum, { bytes }) => sum + bytes, 0);
    const affordable = new Map(
      words
        .toSorted((a, b) => costOf(a) - costOf(b))
        .map((word) => {
          const chosen =
            costOf(word) <= this.#left ? word : { ...word, exact: [], related: [], starting: word.best };
          if (chosen !== word) this.unread.add(word);
          this.#left = Math.max(this.#left - costOf(chosen), 0);
          this.#index.isPartial ||=
            chosen !== word || word.starting.some(({ form }) => form === FORM.bestStarting);
          return [word, chosen];
        }),
    );
    await this.#index.fetch([...affordable.values()].flatMap(entriesOf));
    return words.map((word) => this.#scoreOf(affordable.get(word) as Sought, this.unread.has(word)));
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
