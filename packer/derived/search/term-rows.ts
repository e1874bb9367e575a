// Writes the rows of one layer's terms: their blocks, their long lists, and what prefixes and typos need.
import { type BlockEntry, headOf, listOf, MARKS } from '../../../shared/derived/search/blocks.ts';
import { positionsKey, postingsKey, ROW, termKey } from '../../../shared/derived/search/keys.ts';
import type { EncodedKey } from '../../../shared/key.ts';
import { jsonBytesOf, type RowSink } from '../derivation.ts';
import { Endings } from './endings.ts';
import type { WholeEntry } from './inverter.ts';
import { PrefixLists } from './prefixes.ts';

/** A lookup goes through a whole block, and each block costs a key. */
const BLOCK_BYTES = 1000;
/** What one entry may have in a block. */
const INLINE = { postings: 400, positions: 48 };

export class TermRows {
  readonly #words: EncodedKey;
  readonly #sink: RowSink;
  readonly #prefixes: PrefixLists;
  readonly #endings = new Endings();
  /** The entries of the last term. */
  #group: WholeEntry[] = [];
  /** Of the open block: the term before its first, its last term, and its two strings, each with a space in front. */
  #after = '';
  #last = '';
  #heads = '';
  #lists = '';
  #bytes = 0;

  constructor(words: EncodedKey, sink: RowSink) {
    this.#words = words;
    this.#sink = sink;
    this.#prefixes = new PrefixLists((prefix, postings) =>
      sink(termKey(words, prefix, ROW.prefix), jsonBytesOf(postings)),
    );
  }

  /** Entries must come in order. */
  add(entry: WholeEntry): void {
    if (this.#group.length > 0 && this.#group[0].term !== entry.term) this.#endTerm();
    this.#group.push(entry);
  }

  finish(): void {
    if (this.#group.length > 0) this.#endTerm();
    this.#endBlock();
    this.#prefixes.finish();
    this.#endings.write(this.#words, this.#sink);
  }

  #endTerm(): void {
    const group = this.#group;
    const { term } = group[0];
    let heads = '';
    let lists = '';
    let length = 0;
    let hasRows = false;
    for (const entry of group) {
      const isOwn = entry.mark !== MARKS.underStem;
      if (isOwn) {
        length += entry.length;
        this.#prefixes.add(
          term,
          entry.postings,
          entry.length + Math.min(entry.positions.length, INLINE.positions) + 6,
        );
      }
      const stored =
        entry.length > INLINE.postings || entry.positions.length > INLINE.positions
          ? this.#withRows(entry)
          : entry;
      hasRows ||= isOwn && stored.postings === undefined;
      if (entry !== group[0]) heads += ` ${headOf(stored, term)}`;
      lists += ` ${listOf(stored)}`;
    }
    if (length > 0) this.#endings.add(term, length);

    const bytes = heads.length + group[0].form.length + 2 + lists.length;
    if (this.#bytes + bytes > BLOCK_BYTES) this.#endBlock();
    this.#heads += ` ${headOf(group[0], this.#heads && this.#last)}${heads}`;
    this.#lists += lists;
    this.#bytes += bytes;
    this.#last = term;
    // Then the last key before any term is that of its block.
    if (hasRows) this.#endBlock();
    this.#group = [];
  }

  /** Writes the rows of what is too long for a block, and gives the rest. */
  #withRows(entry: WholeEntry): BlockEntry {
    const { term, form, mark, postings, positions, length } = entry;
    if (mark !== MARKS.underStem) {
      this.#sink(positionsKey(this.#words, form), jsonBytesOf(positions));
      if (length > INLINE.postings) this.#sink(postingsKey(this.#words, form, term), jsonBytesOf(postings));
    }
    return {
      term,
      form,
      mark,
      length,
      postings: length > INLINE.postings ? undefined : postings,
      positions: undefined,
    };
  }

  #endBlock(): void {
    if (this.#heads === '') return;
    this.#sink(
      termKey(this.#words, this.#after, ROW.block),
      jsonBytesOf([this.#heads.slice(1), this.#lists.slice(1)]),
    );
    [this.#after, this.#heads, this.#lists, this.#bytes] = [this.#last, '', '', 0];
  }
}
