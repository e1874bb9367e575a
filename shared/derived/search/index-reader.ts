// Reads one version's search index for one query. It joins the main layer and the delta, and leaves out what is gone.

import type { StoredSearch } from '../../format/search-settings.ts';
import { languageAt } from '../../format/search-settings.ts';
import { parseStored } from '../../json/parse.ts';
import { decodeSegment, type EncodedKey, encodeSegment, type KeyRange, rangeUnder } from '../../key.ts';
import { KiB } from '../../limits.ts';
import type { Table } from '../../table/table.ts';
import { DELTA, MAIN, Numbering } from '../numbering.ts';
import { type Amendment, amend, amendmentsIn, storedIdOf } from './amendments.ts';
import {
  AMENDMENTS_KEY,
  type Card,
  cardKey,
  FORM,
  spellingKey,
  termsFolder,
  VERSION_1,
  wordsFolder,
} from './keys.ts';
import { between, union, within } from './lists.ts';
import { malformed, NO_POSTINGS, type Postings, readPostings, recordOf, SECTIONS } from './postings.ts';

/**
 * The writer makes a list of the best postings for any prefix whose words take more than this. Each of those counts for its
 * postings, and for a fixed cost.
 */
export const HEAVY_PREFIX = { bytes: 48 * KiB, bytesAWord: 100, longest: 6 };

/** Beside its words, a prefix has their stems. */
const MAX_SCAN_BYTES = 6 * HEAVY_PREFIX.bytes;

const MAX_SPELLING_BYTES = 32 * KiB;

/** One list of postings, which may not have been fetched yet. */
export interface TermEntry {
  layer: number;
  term: string;
  form: string;
  key: EncodedKey;
  /** What it would cost to read. */
  bytes: number;
  json?: Uint8Array;
}

export function isPrefixList({ form }: TermEntry): boolean {
  return form === FORM.allStarting || form === FORM.bestStarting;
}

export class IndexReader {
  readonly stored: StoredSearch;
  /** Whether a budget has cut any work short. */
  isPartial = false;
  readonly isExact: boolean;
  readonly language: string;
  readonly #locale: string | undefined;
  readonly #table: Table;
  readonly #numbering: Numbering;
  readonly #layers: number[];
  readonly #scans = new Map<string, Promise<TermEntry[]>>();
  #gone: Postings = NO_POSTINGS;
  #amendments: Amendment[] = [];

  /** `folder` is the one to search, which tells the locale. With `isExact`, no budget cuts any work short. */
  constructor(table: Table, stored: StoredSearch, folder: EncodedKey, isExact = false) {
    [this.#locale, this.language] = languageAt(stored.settings, folder);
    this.isExact = isExact;
    this.#table = table.unhidden();
    this.#numbering = new Numbering(table);
    this.stored = stored;
    this.#layers = table.manifest?.layers[DELTA] ? [MAIN, DELTA] : [MAIN];
  }

  get records(): number {
    return this.stored.records / (this.stored.settings.locales?.length ?? 1);
  }

  /** Reads what updates have changed in the main layer. This must have ended before `postingsOf` is called. */
  async readChanges(): Promise<void> {
    const [gone, amendments] = await Promise.all([
      this.#readGone(),
      this.stored.state.amended ? this.#arraysAt([AMENDMENTS_KEY]) : undefined,
    ]);
    this.#gone = gone;
    if (amendments) this.#amendments = amendmentsIn(amendments[0], this.#numbering.firstOf(DELTA));
  }

  /** The entries of a term and, with `asPrefix`, those that stand for the words that start with it. */
  entriesAt(term: string, asPrefix = false): Promise<TermEntry[]> {
    const name = `${asPrefix} ${term}`;
    const scan = this.#scans.get(name) ?? this.#inEachLayer((layer) => this.#scan(layer, term, asPrefix));
    this.#scans.set(name, scan);
    return scan;
  }

  /** Fetches, all at once, the postings that lie outside their leaves. */
  async fetch(entries: TermEntry[]): Promise<void> {
    const missing = entries.filter(({ json }) => !json);
    for (const [i, json] of (await this.#table.getMany(missing.map(({ key }) => key))).entries())
      missing[i].json = required(json);
  }

  /** The greatest weight that each section has in any of these entries. */
  postingsOf(entries: TermEntry[]): Postings {
    const all = union(
      entries.map(({ json, layer }) => readPostings(json as Uint8Array, this.#numbering.firstOf(layer))),
      'max',
    );
    const amended = amend(all, this.#amendments);
    return this.#gone.ids.length > 0 ? within(amended, this.#gone, false) : amended;
  }

  /** Gives a function that keeps the postings of the records in a folder. */
  async insideOf(folder: EncodedKey): Promise<(postings: Postings) => Postings> {
    const ranges =
      this.stored.version > 1
        ? await this.#numbering.runsIn(rangeUnder(folder))
        : await this.#inEachLayer(async (layer) => {
            const [range] = await this.#arraysAt([VERSION_1.folderKey(layer, folder)]);
            return range ? [range.map((record) => Number(record) + this.#numbering.firstOf(layer))] : [];
          });
    return (postings) =>
      union(
        ranges.map(([first, end]) => between(postings, first, end)),
        'max',
      );
  }

  /**
   * The words that start or end as one of these does, each with the number of its records. With `pair`, also those that start
   * with these two letters.
   */
  async wordsLike(spellings: string[], pair?: string): Promise<[word: string, records: number][]> {
    const keys = await this.#inEachLayer(async (layer) => {
      const own = spellings.flatMap((word) => [
        spellingKey(wordsFolder(layer, this.#locale), 'start', word),
        spellingKey(wordsFolder(layer, this.#locale), 'end', word),
      ]);
      if (!pair) return own;
      const start = spellingKey(wordsFolder(layer, this.#locale), 'start', pair).slice(0, -1);
      const cursor = this.#table.cursor({ start, end: `${start}\xff` });
      for (
        let more = await cursor.seek(), spent = 0;
        more && spent < MAX_SPELLING_BYTES;
        more = await cursor.next()
      ) {
        own.push(cursor.key);
        spent += cursor.storedBytes + HEAVY_PREFIX.bytesAWord;
      }
      return own;
    });
    const words: [string, number][] = [];
    for (const list of await this.#arraysAt([...new Set(keys)]))
      for (let i = 0; list && i < list.length; i += 2) words.push([String(list[i]), Number(list[i + 1])]);
    return words;
  }

  async cardsOf(ids: number[]): Promise<Card[]> {
    const keys = ids.map((given) => {
      const id = storedIdOf(given, this.#amendments);
      const layer = recordOf(id) < this.#numbering.firstOf(DELTA) ? MAIN : DELTA;
      return cardKey(layer, recordOf(id) - this.#numbering.firstOf(layer), id % SECTIONS);
    });
    return (await this.#arraysAt(keys)).map((card) => {
      const [key, ...texts] = required(card).slice(0, 5);
      const isSound =
        Array.isArray(key) &&
        texts.length === 4 &&
        [...key, ...texts].every((text) => typeof text === 'string');
      if (isSound && key.length > 0) return card as Card;
      throw malformed();
    });
  }

  async #readGone(): Promise<Postings> {
    if (this.stored.version === 1 && this.#table.manifest?.gone)
      return readPostings(required((await this.#table.getMany([VERSION_1.goneKey]))[0]));
    const ids = Float64Array.from(await this.#numbering.gone(), (record) => record * SECTIONS);
    return { ids, scores: new Float32Array(ids.length) };
  }

  async #scan(layer: number, term: string, asPrefix: boolean): Promise<TermEntry[]> {
    const folder = termsFolder(wordsFolder(layer, this.#locale));
    const start = folder + encodeSegment(term);
    const [own, longer] = [
      { start, end: `${start}\x01` },
      { start: `${start}\x01`, end: `${start}\xff` },
    ];
    // A range may go on into another leaf, which would take a further round if it weren't asked for now.
    const ends = (asPrefix ? [own, longer] : [own]).map((range) => this.#table.cursor(range).seekBefore());
    const [found] = await Promise.all([this.#entriesIn(layer, own), ...ends]);
    const entries = found.filter(({ form }) => !this.isExact || form !== FORM.bestStarting);
    return asPrefix && !entries.some(isPrefixList)
      ? [...entries, ...(await this.#entriesIn(layer, longer))]
      : entries;
  }

  async #entriesIn(layer: number, range: KeyRange): Promise<TermEntry[]> {
    const [cursor, entries, { length }] = [
      this.#table.cursor(range),
      [] as TermEntry[],
      termsFolder(wordsFolder(layer, this.#locale)),
    ];
    let spent = 0;
    for (let more = await cursor.seek(); more; more = await cursor.next()) {
      const { key, inline: json, storedBytes } = cursor;
      const [term, form = ''] = key.slice(length).split('\0').map(decodeSegment);
      // A value that lies outside its leaf costs nothing until it is fetched.
      spent += (json?.length ?? 0) + HEAVY_PREFIX.bytesAWord;
      if (spent > MAX_SCAN_BYTES && !this.isExact) {
        this.isPartial = true;
        break;
      }
      entries.push({ layer, term, form, key, bytes: json?.length ?? storedBytes, json });
    }
    return entries;
  }

  async #arraysAt(keys: EncodedKey[]): Promise<(unknown[] | undefined)[]> {
    return (await this.#table.getMany(keys)).map((json) => {
      const value = json && parseStored(json, 'a part of the search index');
      if (value === undefined || Array.isArray(value)) return value;
      throw malformed();
    });
  }

  async #inEachLayer<T>(read: (layer: number) => Promise<T[]>): Promise<T[]> {
    return (await Promise.all(this.#layers.map(read))).flat();
  }
}

function required<T>(found: T | undefined): T {
  if (found === undefined) throw malformed();
  return found;
}
