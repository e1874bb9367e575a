// Finds the entries that a query's words need, and turns them into scores, within one budget.
import { KiB } from '../../limits.ts';
import { MARKS } from './blocks.ts';
import type { IndexReader } from './index-reader.ts';
import { countRecords, scaled, union } from './lists.ts';
import type { Postings } from './postings.ts';
import type { QueryWord } from './query.ts';
import { EXACT_SHARE, FURTHER_FORMS, PREFIX_SHARE, rarityOf } from './score.ts';
import { stemmerFor } from './stemmers.ts';
import { type Entry, isWord } from './terms.ts';

/** The postings that one query may read. It takes the rarest words first. */
const BUDGET_BYTES = 768 * KiB;

interface Sought {
  word: QueryWord;
  /** The entries of its term in any spelling, of all the words with its stem, and of all that start with it. */
  own: Entry[];
  related: Entry[];
  starting: Entry[];
  /** Whether it was too common for the budget, so that it has only its best postings. */
  isUnread?: true;
}

export interface Scored extends Sought {
  postings: Postings;
  rarity: number;
}

export class Scorer {
  /** Whether the budget has cut any work short. */
  isPartial = false;
  readonly #index: IndexReader;
  readonly #isExact: boolean;
  #left: number;

  /** With `isExact`, there is no budget. */
  constructor(index: IndexReader, isExact: boolean) {
    this.#index = index;
    this.#isExact = isExact;
    this.#left = isExact ? Infinity : BUDGET_BYTES;
  }

  /** For the words in `placed`, it fetches the positions too. */
  async score(words: QueryWord[], placed = new Set<QueryWord>()): Promise<Scored[]> {
    const index = this.#index;
    const [all] = await Promise.all([
      Promise.all(words.map((word) => this.#seek(word))),
      index.readChanges(),
    ]);
    const chosen = new Map<Sought, Sought>();
    for (const sought of all.toSorted((a, b) => costOf(a) - costOf(b))) {
      const one = costOf(sought) <= this.#left ? sought : await this.#onlyBest(sought);
      this.#left = Math.max(this.#left - costOf(one), 0);
      this.isPartial ||= one.isUnread || one.starting.some(({ isBest }) => isBest);
      chosen.set(sought, one);
    }
    const read = all.map((sought) => chosen.get(sought) as Sought);
    await index.fetch(
      read.flatMap(entriesOf),
      read.filter(({ word }) => placed.has(word)).flatMap(literalEntriesOf),
    );
    return read.map((sought) => this.#scoreOf(sought));
  }

  async #seek(word: QueryWord): Promise<Sought> {
    const [index, { term, form, isPrefix }] = [this.#index, word];
    const onCut = (): void => {
      this.isPartial = true;
    };
    const scanning = !isPrefix
      ? index.entriesAt(term)
      : this.#isExact
        ? index.entriesAt(term, 'all')
        : index.entriesAt(term, 'best', onCut);
    const stemming = stemmerFor(index.language).then(async (stemmer) => {
      const stem = stemmer(form, term);
      return (await (stem === term ? scanning : index.entriesAt(stem))).filter(
        (entry) => entry.term === stem && entry.mark !== MARKS.otherStem,
      );
    });
    const [entries, ofStem] = await Promise.all([scanning, stemming]);
    const own = entries.filter((entry) => entry.term === term && isWord(entry));
    return {
      word,
      own,
      related: [
        ...own,
        ...ofStem.filter(({ form, layer }) => !own.some((one) => one.form === form && one.layer === layer)),
      ],
      starting: isPrefix ? entries.filter(({ mark }) => mark !== MARKS.underStem) : [],
    };
  }

  /** Any word that is so common has a best list, in the leaf that has been read for it. */
  async #onlyBest({ word }: Sought): Promise<Sought> {
    const entries = await this.#index.entriesAt(word.term, 'best', () => {});
    return { word, own: [], related: [], starting: entries.filter(({ isBest }) => isBest), isUnread: true };
  }

  #scoreOf(sought: Sought): Scored {
    const [index, { word, own, related, starting, isUnread }] = [this.#index, sought];
    const weighed = (
      postings: Postings,
      share: number,
      isCut = false,
    ): { postings: Postings; rarity: number } => {
      // A list of the best postings doesn't tell how many there are, but that is many.
      const rarity = rarityOf(
        Math.max(countRecords(postings), isCut ? index.records / 10 : 0),
        index.records,
      );
      return { postings: scaled(postings, share * rarity * Math.sqrt(word.count)), rarity };
    };
    const exact = own.filter(({ form }) => form === word.form);
    const isAlone = exact.length === related.length;
    const whole = isAlone
      ? [weighed(index.postingsOf(exact), 1)]
      : [
          weighed(
            union(
              [
                scaled(index.postingsOf(related), 1 - FURTHER_FORMS),
                scaled(index.postingsOf(related, 'sum'), FURTHER_FORMS),
              ],
              'sum',
            ),
            1 - EXACT_SHARE,
          ),
          weighed(index.postingsOf(exact), EXACT_SHARE),
        ];
    const started = weighed(
      index.postingsOf(starting),
      PREFIX_SHARE,
      isUnread || starting.some(({ isBest }) => isBest),
    );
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
    return { ...sought, postings, rarity: (related.length > 0 ? whole[0] : started).rarity };
  }
}

/** Those of the word as it is, without other endings. */
export function literalEntriesOf({ word, own, starting }: Sought): Entry[] {
  return word.isPrefix ? starting.filter(isWord) : own;
}

function entriesOf({ related, starting }: Sought): Entry[] {
  return [...new Set([...related, ...starting])];
}

function costOf(sought: Sought): number {
  return entriesOf(sought).reduce((sum, { length }) => sum + length, 0);
}
