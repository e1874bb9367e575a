// Turns sections into lists of postings. It gathers them in memory up to a bound, and then hands them to the sorter as
// one run. So memory doesn't grow with the documents.
import { ByteWriter } from '../../../shared/bytes.ts';
import { FORM, termsFolder } from '../../../shared/derived/search/keys.ts';
import { eachPosting, SECTIONS, writePostings } from '../../../shared/derived/search/postings.ts';
import { levelOf, MAX_LEVEL, weightOf } from '../../../shared/derived/search/score.ts';
import { eachWord, formOf, hasDigit, type WordKind } from '../../../shared/derived/search/words.ts';
import { type EncodedKey, encodeSegment } from '../../../shared/key.ts';
import { foldKey } from '../../../shared/key-helpers.ts';
import { wholeOf } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import type { Stemmer } from './languages.ts';

export const RUN = { postings: 4 * 2 ** 20, lists: 250_000 };
const NO_LIST = -1;
const PLACE = wholeOf('the search index');

export class Inverter {
  readonly #sorter: Sorter;
  readonly #folder: EncodedKey;
  readonly #stemmer: Stemmer;
  readonly #recordsStems: boolean;
  #runs = 0;
  /** This run's lists: their keys, and their numbers by key and by a word as it was written. */
  #keys: EncodedKey[] = [];
  readonly #lists = new Map<EncodedKey, number>();
  readonly #words = new Map<string, [form: number, stem: number]>();
  /** Three numbers for each posting: its list, its record, and its section with its level. */
  #postings = new Uint32Array(3 * 1024);
  #count = 0;
  /** For the section that is being added, by list: its word's count in one text, and its weight so far. */
  #counts: number[] = [];
  #weights: number[] = [];

  /** With `recordsStems`, each word's stem is stored too, for a reader that has no stemmer. */
  constructor(temporaryFolder: string, words: EncodedKey, stemmer: Stemmer, recordsStems: boolean) {
    this.#sorter = new Sorter(temporaryFolder);
    this.#folder = termsFolder(words);
    this.#stemmer = stemmer;
    this.#recordsStems = recordsStems;
  }

  /** Sections must come in order. Each text has a weight, and its length over the average. */
  addSection(
    record: number,
    section: number,
    texts: { text: string; weight: number; relativeLength: number }[],
  ): void {
    const [counts, weights, inSection] = [this.#counts, this.#weights, [] as number[]];
    for (const { text, weight, relativeLength } of texts) {
      const inText: number[] = [];
      eachWord(text, (start, end, kind) => {
        const word = text.slice(start, end);
        const { 0: form, 1: stem } = this.#words.get(word) ?? this.#learn(word, kind);
        if (form !== NO_LIST && counts[form]++ === 0) inText.push(form);
        if (stem !== NO_LIST && counts[stem]++ === 0) inText.push(stem);
      });
      for (const list of inText) {
        if (weights[list] === 0) inSection.push(list);
        weights[list] += weight * weightOf(counts[list], relativeLength);
        counts[list] = 0;
      }
    }
    for (const list of inSection) {
      this.#post(list, record, section, levelOf(weights[list]));
      weights[list] = 0;
    }
    if (this.#count >= RUN.postings || this.#keys.length >= RUN.lists) this.#spill();
  }

  /** Each list's key and JSON text, in order. */
  *lists(): Generator<[EncodedKey, Uint8Array]> {
    this.#spill();
    let [key, parts] = ['', [] as Uint8Array[]];
    for (const row of this.#sorter.sorted()) {
      const own = row.key.slice(0, row.key.lastIndexOf('\0') + 1);
      if (own !== key && parts.length > 0) yield [key, joined(parts.splice(0))];
      key = own;
      parts.push(new Uint8Array(row.value()));
    }
    if (parts.length > 0) yield [key, joined(parts)];
  }

  close(): void {
    this.#sorter.close();
  }

  #learn(word: string, kind: WordKind): [number, number] {
    const form = formOf(word);
    const term = foldKey(form);
    const listOf = (text: string, mark: string): number =>
      this.#listAt(`${this.#folder}${encodeSegment(text)}\0${encodeSegment(mark)}\0`);
    const stem = term && kind === 'plain' && !hasDigit(term) ? this.#stemmer(form, term) : undefined;
    if (stem && stem !== term && this.#recordsStems) listOf(term, FORM.stemIs + stem);
    const lists: [number, number] = [
      term ? listOf(term, FORM.word + (form === term ? '' : form)) : NO_LIST,
      stem ? listOf(stem, FORM.stem) : NO_LIST,
    ];
    this.#words.set(word, lists);
    return lists;
  }

  #listAt(key: EncodedKey): number {
    const known = this.#lists.get(key);
    if (known !== undefined) return known;
    this.#lists.set(key, this.#keys.length);
    this.#counts.push(0);
    this.#weights.push(0);
    return this.#keys.push(key) - 1;
  }

  #post(list: number, record: number, section: number, level: number): void {
    const at = 3 * this.#count++;
    if (at === this.#postings.length) {
      const larger = new Uint32Array(2 * at);
      larger.set(this.#postings);
      this.#postings = larger;
    }
    this.#postings[at] = list;
    this.#postings[at + 1] = record;
    this.#postings[at + 2] = (section << 8) | level;
  }

  /** A counting sort groups the postings by list, and keeps their order within each. */
  #spill(): void {
    const [keys, postings, count] = [this.#keys, this.#postings, this.#count];
    const starts = new Uint32Array(keys.length + 1);
    for (let i = 0; i < count; i++) starts[postings[3 * i] + 1]++;
    for (let list = 0; list < keys.length; list++) starts[list + 1] += starts[list];
    const [ids, levels, next] = [new Float64Array(count), new Uint8Array(count), starts.slice()];
    for (let at = 0; at < 3 * count; at += 3) {
      const to = next[postings[at]]++;
      ids[to] = postings[at + 1] * SECTIONS + (postings[at + 2] >> 8);
      levels[to] = postings[at + 2] & MAX_LEVEL;
    }
    const [writer, run] = [new ByteWriter(), (this.#runs++).toString(36).padStart(6, '0')];
    for (const [list, key] of keys.entries()) {
      writer.length = 0;
      writePostings(writer, ids.subarray(starts[list], starts[list + 1]), levels.subarray(starts[list]));
      this.#sorter.add(key + run, writer.view(), PLACE);
    }
    [this.#keys, this.#counts, this.#weights, this.#count] = [[], [], [], 0];
    this.#lists.clear();
    this.#words.clear();
  }
}

/** One list, from its parts in several runs. */
function joined(parts: Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const [ids, levels, writer] = [[] as number[], [] as number[], new ByteWriter()];
  for (const part of parts) {
    eachPosting(part, 0, (id, level) => {
      ids.push(id);
      levels.push(level);
    });
  }
  writePostings(writer, ids, levels);
  return writer.view();
}
