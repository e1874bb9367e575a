// Looks terms up in one layer of an index.
import { type EncodedKey, encodeSegment } from '../../key.ts';
import { KiB } from '../../limits.ts';
import type { Table } from '../../table/table.ts';
import { type BlockEntry, MARKS, readBlock, stringsIn } from './blocks.ts';
import { postingsKey, ROW, termKey, termsFolder } from './keys.ts';
import { malformed } from './numbers.ts';
import { termOf } from './words.ts';

/** The writer makes a list of the best postings for any prefix whose entries take more bytes than this. */
export const HEAVY_PREFIX = { bytes: 32 * KiB, longest: 6 };
const MAX_SCAN_BYTES = 8 * HEAVY_PREFIX.bytes;

/** One list of postings, which may not have been fetched yet. */
export interface Entry extends BlockEntry {
  layer: number;
  /** Set for the best postings of all the words that start with the term. */
  isBest?: true;
  /** Of its own row. */
  key: EncodedKey;
}

/** Which entries to give beside the term's own: those of all the words that start with it or, if there is one, their best list. */
export type Reach = 'term' | 'best' | 'all';

export class Terms {
  readonly #table: Table;
  readonly layer: number;
  readonly words: EncodedKey;

  constructor(table: Table, layer: number, words: EncodedKey) {
    this.#table = table;
    this.layer = layer;
    this.words = words;
  }

  /** `onCut` allows a long scan to stop early, and is called if it does. */
  async scan(term: string, reach: Reach, onCut?: () => void): Promise<Entry[]> {
    const folder = termsFolder(this.words);
    const start = folder + encodeSegment(term);
    const cursorTo = (end: string) => this.#table.cursor({ start: folder, end });
    const [own, all] = [`${start}\0${ROW.block}`, `${start}\xff`];
    const cursor = cursorTo(reach === 'term' ? own : all);
    // A range may go on into another leaf, which would take a further round if that weren't asked for now.
    let [more] = await Promise.all([
      cursor.seekBefore(start),
      ...(reach === 'term' ? [own] : [own, all]).map((end) => cursorTo(end).seekBefore()),
    ]);
    const isBlock = (): boolean => cursor.key.endsWith(`\0${ROW.block}\0`);
    while (more && !isBlock()) more = await cursor.previous();

    const blocks: (Uint8Array | EncodedKey)[] = [];
    const [bestKey, entries] = [reach === 'best' && termKey(this.words, term, ROW.prefix), [] as Entry[]];
    for (let spent = 0; more; more = await cursor.next()) {
      const { key, inline, storedBytes } = cursor;
      if (key === bestKey)
        entries.push({
          term,
          form: term,
          mark: MARKS.otherStem,
          postings: inline && stringsIn(inline)[0],
          positions: undefined,
          length: storedBytes,
          layer: this.layer,
          isBest: true,
          key,
        });
      else if (isBlock()) {
        spent += inline?.length ?? storedBytes;
        blocks.push(inline ?? key);
      }
      if (entries.length > 0) break;
      if (onCut && spent > MAX_SCAN_BYTES) {
        onCut();
        break;
      }
    }
    const isAlone = reach === 'term' || entries.length > 0;
    const fetched = await this.#table.getMany(blocks.filter((block) => typeof block === 'string'));
    for (const block of blocks) {
      const json = typeof block === 'string' ? fetched.shift() : block;
      if (!json) throw malformed();
      for (const entry of readBlock(json, (one) => (isAlone ? one === term : one.startsWith(term)))) {
        const key =
          entry.postings === undefined ? postingsKey(this.words, entry.form, termOf(entry.form)) : '';
        entries.push(Object.assign(entry, { layer: this.layer, key }));
      }
    }
    return entries;
  }
}

/** A word's own entry, as against one under its stem, or a best list. */
export function isWord({ mark, isBest }: Entry): boolean {
  return mark !== MARKS.underStem && !isBest;
}
