// Lists of words by their first three letters and by their last three, in which a reader looks for what a typo meant.

import { spellingKey } from '../../../shared/derived/search/keys.ts';
import { MIN_CORRECTED } from '../../../shared/derived/search/spelling.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';

/** A list keeps this many of its commonest words. */
const MAX_WORDS = 1500;
/** Nobody means a name, a number or a run of Chinese by a typo. */
const NO_WORD = /[\d._:'+#\u0e00-\u0eff\u3000-\u9fff\uac00-\ud7ff-]/;
const PLACE = wholeOf('the search index');

export class Spellings {
  readonly #sorter: Sorter;
  readonly #words: EncodedKey;

  constructor(temporaryFolder: string, words: EncodedKey) {
    this.#sorter = new Sorter(temporaryFolder);
    this.#words = words;
  }

  /** `count` is how common the word is. */
  add(word: string, count: number): void {
    if (word.length < MIN_CORRECTED - 1 || NO_WORD.test(word)) return;
    const json = Buffer.from(JSON.stringify([word, count]));
    for (const side of ['start', 'end'] as const)
      this.#sorter.add(spellingKey(this.#words, side, word), json, PLACE);
  }

  *lists(): Generator<[EncodedKey, Uint8Array]> {
    let [key, words] = ['', [] as [string, number][]];
    const trim = (): void =>
      void words.sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).splice(MAX_WORDS);
    const take = (): [EncodedKey, Uint8Array] => {
      trim();
      return [key, Buffer.from(JSON.stringify(words.splice(0).flat()))];
    };
    for (const row of this.#sorter.sorted()) {
      if (row.key !== key && words.length > 0) yield take();
      key = row.key;
      if (words.push(JSON.parse(Buffer.from(row.value()).toString())) > 4 * MAX_WORDS) trim();
    }
    if (words.length > 0) yield take();
  }

  close(): void {
    this.#sorter.close();
  }
}
