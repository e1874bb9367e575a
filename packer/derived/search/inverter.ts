// Turns runs of words into the entries of the index, in order.
import { ByteWriter } from '../../../shared/bytes.ts';
import { type BlockEntry, MARKS, type Mark } from '../../../shared/derived/search/blocks.ts';
import { writeNumber } from '../../../shared/derived/search/numbers.ts';
import { eachPosting, SECTIONS, writePosting } from '../../../shared/derived/search/postings.ts';
import { boostFactor, levelOf, weightOf } from '../../../shared/derived/search/score.ts';
import type { Stemmer } from '../../../shared/derived/search/stemmers.ts';
import type { SearchStatistics } from '../../../shared/format/search-settings.ts';
import { decodeKey, encodeSegment } from '../../../shared/key.ts';
import { bufferOf } from '../../rows/batch.ts';
import { orderOfKeys } from '../../rows/key-order.ts';
import { wholeOf } from '../../rows/place.ts';
import type { Sorter } from '../../rows/sorter.ts';
import { IN_A_WORD, type Run, TEXT } from './run.ts';

const PLACE = wholeOf('the search index');

/** It has all its postings, and a word's own entry all its positions. */
export interface WholeEntry extends BlockEntry {
  postings: string;
  positions: string;
}

export interface Weighing extends SearchStatistics {
  /** By slot. */
  weights: number[];
}

/** Each is made only when it is asked for, since the collector would have to move them all if they were kept. */
export function* entriesOf(run: Run, weighing: Weighing, stemmer: Stemmer): Generator<WholeEntry> {
  const { forms, terms } = run;
  const [lists, stems] = [listsOf(run, weighing), forms.map((form, word) => stemmer(form, terms[word]))];
  // Every word has an entry, and after those come the ones under stems.
  const stemmed = [...forms.keys()].filter((word) => stems[word] !== terms[word]);
  const keyOf = (term: string, word: number): string =>
    `${encodeSegment(term)}\0${encodeSegment(forms[word])}`;
  const order = orderOfKeys([...terms.map(keyOf), ...stemmed.map((word) => keyOf(stems[word], word))]);
  for (const i of order) {
    const isOwn = i < forms.length;
    const word = isOwn ? i : stemmed[i - forms.length];
    const postings = lists.postings.at(word);
    yield {
      term: isOwn ? terms[word] : stems[word],
      mark: !isOwn ? MARKS.underStem : stems[word] === terms[word] ? MARKS.ownStem : MARKS.otherStem,
      form: forms[word],
      postings,
      positions: isOwn ? lists.positions.at(word) : '',
      length: postings.length,
    };
  }
}

/** The same for several runs, which needn't fit in memory together. */
export function* mergedEntries(runs: Iterable<Iterable<WholeEntry>>, sorter: Sorter): Generator<WholeEntry> {
  let number = 0;
  for (const entries of runs) {
    const run = (number++).toString(36).padStart(6, '0');
    for (const { term, form, mark, postings, positions } of entries)
      sorter.add(
        `${encodeSegment(term)}\0${encodeSegment(form)}\0${run}\0`,
        Buffer.from(`${mark} ${postings} ${positions}`, 'latin1'),
        PLACE,
      );
  }
  let [name, parts] = ['', [] as string[][]];
  for (const row of sorter.sorted()) {
    const own = row.key.slice(0, -7);
    if (own !== name && parts.length > 0) yield joined(name, parts.splice(0));
    name = own;
    parts.push(bufferOf(row.value()).toString('latin1').split(' '));
  }
  if (parts.length > 0) yield joined(name, parts);
}

function joined(name: string, parts: string[][]): WholeEntry {
  const [[term, form], writer] = [decodeKey(name), new ByteWriter()];
  let last = -1;
  for (const [, postings] of parts)
    eachPosting(postings, 0, (id, level, code) => {
      writePosting(writer, id, last, code, level);
      last = id;
    });
  const postings = bufferOf(writer.view()).toString('latin1');
  return {
    term,
    form,
    mark: parts[0][0] as Mark,
    postings,
    positions: parts.map((part) => part[2]).join(''),
    length: postings.length,
  };
}

/** One list for each word, end to end. */
class Lists {
  readonly writer = new ByteWriter();
  readonly #ends = [0];
  #text: string | undefined;

  end(): void {
    this.#ends.push(this.writer.length);
  }

  at(word: number): string {
    this.#text ??= bufferOf(this.writer.view()).toString('latin1');
    return this.#text.slice(this.#ends[word], this.#ends[word + 1]);
  }
}

function listsOf(run: Run, weighing: Weighing): { postings: Lists; positions: Lists } {
  const [{ starts, tokens }, lists] = [byWord(run), { postings: new Lists(), positions: new Lists() }];
  for (let word = 0; word < run.forms.length; word++) {
    writeWord(
      tokens,
      starts[word],
      starts[word + 1],
      run.texts,
      weighing,
      lists.postings.writer,
      lists.positions.writer,
    );
    lists.postings.end();
    lists.positions.end();
  }
  return lists;
}

/** A counting sort groups the tokens by word, and keeps their order within each. A token is then its text's place, and its position. */
function byWord({ forms, tokens: given, texts }: Run): { starts: Uint32Array; tokens: Int32Array } {
  const starts = new Uint32Array(forms.length + 1);
  for (let at = 0; at < given.length; at += 2) starts[given[at] + 1] += 2;
  for (let word = 0; word < forms.length; word++) starts[word + 1] += starts[word];
  const [tokens, next] = [new Int32Array(given.length), starts.slice()];
  for (let at = 0, text = 0; at < given.length; at += 2) {
    while (2 * texts[text + TEXT.end] <= at) text += TEXT.size;
    const to = next[given[at]];
    next[given[at]] += 2;
    tokens[to] = text;
    tokens[to + 1] = given[at + 1];
  }
  return { starts, tokens };
}

function writeWord(
  tokens: Int32Array,
  start: number,
  end: number,
  texts: Float64Array,
  { weights, lengths, boost }: Weighing,
  postings: ByteWriter,
  positions: ByteWriter,
): void {
  for (let at = start, last = -1; at < end; ) {
    const first = at;
    const head = tokens[at];
    const record = texts[head + TEXT.record];
    const section = texts[head + TEXT.section];
    let weight = 0;
    let code = 0;
    let placed = 0;
    while (
      at < end &&
      texts[tokens[at] + TEXT.record] === record &&
      texts[tokens[at] + TEXT.section] === section
    ) {
      const text = tokens[at];
      let count = 0;
      for (; at < end && tokens[at] === text; at += 2, count++) {
        if (tokens[at + 1] >= 0) placed++;
        if (tokens[at + 1] !== IN_A_WORD) code ||= texts[text + TEXT.code];
      }
      const slot = texts[text + TEXT.slot];
      weight +=
        weights[slot] * weightOf(count, lengths[slot] ? texts[text + TEXT.length] / lengths[slot] : 1);
    }
    writePosting(
      postings,
      record * SECTIONS + section,
      last,
      code,
      levelOf(weight * boostFactor(texts[head + TEXT.boost], boost)),
    );
    last = record * SECTIONS + section;

    const depth = texts[head + TEXT.depth];
    const isSingle = placed === 1 && depth === 0;
    if (!isSingle) writeNumber(positions, 4 * placed + (depth > 0 ? 2 : 0) + 1);
    if (depth > 0) writeNumber(positions, depth);
    for (let i = first + 1, position = 0; i < at; i += 2) {
      if (tokens[i] < 0) continue;
      writeNumber(positions, isSingle ? 2 * tokens[i] : tokens[i] - position);
      position = tokens[i];
    }
  }
}
