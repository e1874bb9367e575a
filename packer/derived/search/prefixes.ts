// While a visitor types, a short prefix stands for thousands of words. So the best postings of each such prefix are worked
// out ahead, in one pass over the words in order.
import { ByteWriter } from '../../../shared/bytes.ts';
import { HEAVY_PREFIX } from '../../../shared/derived/search/index-reader.ts';
import { FORM } from '../../../shared/derived/search/keys.ts';
import { eachPosting, writePostings } from '../../../shared/derived/search/postings.ts';
import { MAX_LEVEL } from '../../../shared/derived/search/score.ts';

const MAX_POSTINGS = 5000;
/** Lists wait until they have this many bytes, and are then merged all at once. */
const MERGE_BYTES = 1024 * 1024;
const LEVELS = MAX_LEVEL + 1;

interface Open {
  prefix: string;
  /** What its words would cost a reader. */
  bytes: number;
  lists: Uint8Array[];
  listBytes: number;
  /** Whether any postings have been dropped. */
  isCut: boolean;
}

export class PrefixLists {
  readonly #emit: (prefix: string, form: string, json: Uint8Array) => void;
  /** The prefixes of the last word, shortest first. The last is the word itself. */
  readonly #open: Open[] = [];

  constructor(emit: (prefix: string, form: string, json: Uint8Array) => void) {
    this.#emit = emit;
  }

  /** Words must come in order. */
  add(term: string, json: Uint8Array): void {
    const open = this.#open;
    while (open.length > 0 && !term.startsWith(open[open.length - 1].prefix)) this.#close();
    for (let length = open.at(-1)?.prefix.length ?? 0; length < term.length; ) {
      length += (term.codePointAt(length) as number) > 0xffff ? 2 : 1;
      if (length > HEAVY_PREFIX.longest) length = term.length;
      open.push({ prefix: term.slice(0, length), bytes: 0, lists: [], listBytes: 0, isCut: false });
    }
    this.#addToLast({
      bytes: json.length + HEAVY_PREFIX.bytesAWord,
      lists: [json],
      listBytes: json.length,
      isCut: false,
    });
  }

  finish(): void {
    while (this.#open.length > 0) this.#close();
  }

  #close(): void {
    const one = this.#open.pop() as Open;
    if (one.bytes > HEAVY_PREFIX.bytes) {
      merge(one);
      this.#emit(one.prefix, one.isCut ? FORM.bestStarting : FORM.allStarting, one.lists[0]);
    }
    // The best postings of a prefix are among the best of the longer ones.
    if (this.#open.length > 0) this.#addToLast(one);
  }

  #addToLast({ bytes, lists, listBytes, isCut }: Omit<Open, 'prefix'>): void {
    const last = this.#open[this.#open.length - 1];
    last.bytes += bytes;
    last.lists.push(...lists);
    last.listBytes += listBytes;
    last.isCut ||= isCut;
    if (last.listBytes > MERGE_BYTES || last.lists.length > MAX_POSTINGS) merge(last);
  }
}

/** Makes one list of them all, with each section's greatest level, and then keeps only the highest levels. */
function merge(one: Open): void {
  // A posting is one number here, so that a plain sort puts each section's greatest level last.
  const room = new Float64Array(one.listBytes >> 1);
  let count = 0;
  for (const json of one.lists) {
    eachPosting(json, 0, (id, level) => {
      room[count++] = id * LEVELS + level;
    });
  }
  const sorted = room.subarray(0, count).sort();
  const [ids, levels, atLevel] = [[] as number[], [] as number[], new Uint32Array(LEVELS)];
  for (let i = 0; i < count; i++) {
    const id = Math.floor(sorted[i] / LEVELS);
    if (i + 1 < count && sorted[i + 1] < (id + 1) * LEVELS) continue;
    ids.push(id);
    levels.push(sorted[i] - id * LEVELS);
    atLevel[sorted[i] - id * LEVELS]++;
  }
  // From the top down, each level may keep as many postings as there is room for.
  for (let level = MAX_LEVEL, left = MAX_POSTINGS; level >= 0; left -= atLevel[level--])
    atLevel[level] = Math.min(atLevel[level], left);
  const isKept = levels.map((level) => atLevel[level] > 0 && atLevel[level]-- > 0);
  const writer = new ByteWriter();
  writePostings(
    writer,
    ids.filter((_, i) => isKept[i]),
    levels.filter((_, i) => isKept[i]),
  );
  [one.lists, one.listBytes] = [[writer.view()], writer.length];
  one.isCut ||= ids.length > MAX_POSTINGS;
}
