// Gathers the words of some records as plain numbers. Weights need the average lengths of all the records, so they come later.
import { codeOfHash, hashWith, ONE_WORD } from '../../../shared/derived/search/heading-code.ts';
import { WHOLE_RECORD } from '../../../shared/derived/search/postings.ts';
import { eachWord, NO_POSITION, normalised, type WordVisitor } from '../../../shared/derived/search/words.ts';
import type { Document } from './documents.ts';
import { NO_WORD, Vocabulary } from './vocabulary.ts';

/** A run ends once it has this many. So memory doesn't grow with the documents. */
export const RUN = { tokens: 4 * 2 ** 20, forms: 250_000 };

/** As a token's position: it is only a part of a word, so no heading counts as having it. */
export const IN_A_WORD = -2;

/** Where each of a text's numbers lies. `end` is the token after its last, and `code` is 0 unless it is a heading. */
export const TEXT = {
  end: 0,
  record: 1,
  section: 2,
  depth: 3,
  slot: 4,
  length: 5,
  code: 6,
  boost: 7,
  size: 8,
} as const;

export interface Run {
  /** By a word's number. */
  forms: string[];
  terms: string[];
  /** Two numbers for each token: its word, and its position. */
  tokens: Int32Array;
  texts: Float64Array;
}

export class RunBuilder {
  readonly #words = new Vocabulary();
  #tokens = new Int32Array(1024);
  #count = 0;
  #texts = new Float64Array(1024);
  #textCount = 0;
  /** Of the text that is being added. */
  #text = '';
  #isHeading = false;
  #hash = 0;

  get isFull(): boolean {
    return this.#count >= RUN.tokens || this.#words.forms.length >= RUN.forms;
  }

  get run(): Run {
    return {
      forms: this.#words.forms,
      terms: this.#words.terms,
      tokens: this.#tokens.subarray(0, 2 * this.#count),
      texts: this.#texts.subarray(0, TEXT.size * this.#textCount),
    };
  }

  add(record: number, { sections, boost }: Document, hasCards: boolean): void {
    for (let section = 0, position = 0; section < sections.length; section++) {
      const { depth, texts } = sections[section];
      if (depth === 0) position = -1;
      for (const { text, slot, isHeading, goesOn } of texts) {
        const first = this.#count;
        this.#text = normalised(text);
        this.#isHeading = isHeading;
        this.#hash = 0;
        position = eachWord(this.#text, this.#visit, goesOn ? position : position + 1);

        const at = TEXT.size * this.#textCount++;
        if (at === this.#texts.length) this.#texts = doubled(this.#texts);
        const numbers = this.#texts;
        numbers[at + TEXT.end] = this.#count;
        numbers[at + TEXT.record] = record;
        numbers[at + TEXT.section] = hasCards ? section : WHOLE_RECORD;
        numbers[at + TEXT.depth] = depth;
        numbers[at + TEXT.slot] = slot;
        numbers[at + TEXT.length] = text.length;
        numbers[at + TEXT.code] = !isHeading
          ? 0
          : this.#count === first + 1
            ? ONE_WORD
            : codeOfHash(this.#hash);
        numbers[at + TEXT.boost] = boost;
      }
    }
  }

  readonly #visit: WordVisitor = (start, end, kind, position) => {
    const word = this.#words.numberOf(this.#text, start, end);
    if (word === NO_WORD) return;
    if (this.#isHeading && position !== NO_POSITION)
      this.#hash = hashWith(this.#hash, this.#words.terms[word]);
    const at = 2 * this.#count++;
    if (at === this.#tokens.length) this.#tokens = doubled(this.#tokens);
    this.#tokens[at] = word;
    this.#tokens[at + 1] = kind === 'part' ? IN_A_WORD : position;
  };
}

function doubled<T extends Int32Array | Float64Array>(numbers: T): T {
  const larger = new (numbers.constructor as new (length: number) => T)(2 * numbers.length);
  larger.set(numbers);
  return larger;
}
