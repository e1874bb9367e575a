// Lists of words by their last three letters, in which a reader looks for what a typo meant. Each word stands without those, and
// with a digit for its commonness unless that is 0.
import { endingKey, endingOf } from '../../../shared/derived/search/keys.ts';
import { commonnessOf, mayBeMeant } from '../../../shared/derived/search/spelling.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { jsonBytesOf, type RowSink } from '../derivation.ts';

/** A list keeps this many of its commonest words. */
const MAX_WORDS = 1500;

export class Endings {
  readonly #lists = new Map<string, string[]>();

  /** `length` is that of the term's postings. */
  add(term: string, length: number): void {
    if (!mayBeMeant(term)) return;
    const ending = endingOf(term);
    const item = term.slice(0, -3) + (Math.min(commonnessOf(length), 9) || '');
    const list = this.#lists.get(ending);
    if (!list) this.#lists.set(ending, [item]);
    else if (list.push(item) > 2 * MAX_WORDS) trim(list);
  }

  write(words: EncodedKey, sink: RowSink): void {
    for (const [ending, list] of this.#lists) {
      if (list.length > MAX_WORDS) trim(list);
      sink(endingKey(words, ending), jsonBytesOf(list.join(' ')));
    }
  }
}

function trim(list: string[]): void {
  const commonness = (item: string): number => Number(item.at(-1)) || 0;
  list.sort((a, b) => commonness(b) - commonness(a)).splice(MAX_WORDS);
}
