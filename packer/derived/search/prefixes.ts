// While a visitor types, a short prefix stands for thousands of words. So the best postings of each such prefix are worked
// out ahead, in one pass over the words in order.
import { ByteWriter } from '../../../shared/bytes.ts';
import { greatestLevels, writePosting } from '../../../shared/derived/search/postings.ts';
import { MAX_LEVEL } from '../../../shared/derived/search/score.ts';
import { HEAVY_PREFIX } from '../../../shared/derived/search/terms.ts';
import { bufferOf } from '../../rows/batch.ts';

const MAX_POSTINGS = 1000;
/** The level after those of the short prefixes is that of the whole word. */
const WHOLE = HEAVY_PREFIX.longest + 1;

export class PrefixLists {
  readonly #emit: (prefix: string, postings: string) => void;
  /** The postings of the words that start as the last one does. Those of a heavy prefix have become its best list. */
  readonly #lists: string[] = [];
  /** For each of the last word's prefixes, by its length: where its lists start, and the bytes before them. */
  readonly #starts: number[] = [];
  readonly #bytesBefore: number[] = [];
  #bytes = 0;
  #last = '';

  constructor(emit: (prefix: string, postings: string) => void) {
    this.#emit = emit;
  }

  /** Words must come in order. `bytes` is what the word would cost a reader. */
  add(term: string, postings: string, bytes: number): void {
    if (term !== this.#last) {
      let shared = 0;
      while (shared < HEAVY_PREFIX.longest && shared < term.length && term[shared] === this.#last[shared])
        shared++;
      this.#closeAbove(shared);
      for (let length = shared + 1; length <= Math.min(term.length, WHOLE); length++) {
        this.#starts[length] = this.#lists.length;
        this.#bytesBefore[length] = this.#bytes;
      }
      this.#last = term;
    }
    this.#lists.push(postings);
    this.#bytes += bytes;
  }

  finish(): void {
    this.#closeAbove(0);
  }

  #closeAbove(shared: number): void {
    for (let length = Math.min(this.#last.length, WHOLE); length > shared; length--) {
      if (this.#bytes - this.#bytesBefore[length] <= HEAVY_PREFIX.bytes) continue;
      // The best postings of a prefix are among the best of the longer ones.
      const best = bestOf(this.#lists.splice(this.#starts[length]));
      const prefix = length === WHOLE ? this.#last : this.#last.slice(0, length);
      this.#lists.push(best);
      if (!/[\ud800-\udbff]$/.test(prefix)) this.#emit(prefix, best);
    }
    if (shared === 0) this.#lists.length = 0;
  }
}

function bestOf(lists: string[]): string {
  const { ids, levels } = greatestLevels(lists.map((text) => ({ text, firstRecord: 0 })));
  const [atLevel, writer] = [new Uint32Array(MAX_LEVEL + 1), new ByteWriter()];
  for (const level of levels) atLevel[level]++;
  // From the top down, each level may keep as many postings as there is room for.
  for (let level = MAX_LEVEL, left = MAX_POSTINGS; level >= 0; left -= atLevel[level--])
    atLevel[level] = Math.min(atLevel[level], left);
  for (let i = 0, last = -1; i < ids.length; i++) {
    if (atLevel[levels[i]] === 0) continue;
    atLevel[levels[i]]--;
    writePosting(writer, ids[i], last, 0, levels[i]);
    last = ids[i];
  }
  return bufferOf(writer.view()).toString('latin1');
}
