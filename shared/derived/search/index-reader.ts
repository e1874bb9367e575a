// Reads one version's search index for one query. It joins the main layer and the delta, and leaves out what is gone.

import { formatBytes } from '../../amounts.ts';
import { LimitError } from '../../errors.ts';
import { languageAt, type StoredSearch } from '../../format/search-settings.ts';
import { parseStored } from '../../json/parse.ts';
import type { EncodedKey } from '../../key.ts';
import type { Table, WholeTable } from '../../table/table.ts';
import { DELTA, MAIN, Numbering } from '../numbering.ts';
import { type Amendment, amend, amendmentsIn } from './amendments.ts';
import { stringsIn } from './blocks.ts';
import { type CodedPostings, readCodedPostings, withCode } from './coded-postings.ts';
import { AMENDMENTS_KEY, positionsKey, wordsFolder } from './keys.ts';
import { union, within } from './lists.ts';
import { greatestLevels, NO_POSTINGS, type Postings, SECTIONS } from './postings.ts';
import { WEIGHT_AT_LEVEL } from './score.ts';
import { type Entry, type Reach, Terms } from './terms.ts';

/** More lists than this are sorted together, and not merged. */
const FEW_LISTS = 8;
/** Postings take about four times their length in memory, and a query makes several copies. */
const SHARE_OF_VALUE_LIMIT = 1 / 4;

export class IndexReader {
  readonly table: WholeTable;
  readonly stored: StoredSearch;
  readonly language: string;
  readonly locale: string | undefined;
  readonly numbering: Numbering;
  readonly layers: Terms[];
  amendments: Amendment[] = [];
  readonly #scans = new Map<string, Promise<Entry[]>>();
  readonly #decoded = new Map<Entry, CodedPostings>();
  #changes: Promise<void> | undefined;
  #gone: Postings = NO_POSTINGS;

  /** `folder` is the one to search, which tells the locale. */
  constructor(table: Table, stored: StoredSearch, folder: EncodedKey) {
    this.table = table as WholeTable;
    this.stored = stored;
    [this.locale, this.language] = languageAt(stored.settings, folder);
    this.numbering = new Numbering(table);
    this.layers = (table.manifest?.layers[DELTA] ? [MAIN, DELTA] : [MAIN]).map(
      (layer) => new Terms(table.unhidden(), layer, wordsFolder(layer, this.locale)),
    );
  }

  get records(): number {
    return this.stored.records / (this.stored.settings.locales?.length ?? 1);
  }

  /** Reads what updates have changed in the main layer. This must have ended before any postings are asked for. */
  readChanges(): Promise<void> {
    this.#changes ??= Promise.all([
      this.numbering.gone(),
      this.table.unhidden().getMany(this.stored.state.amended ? [AMENDMENTS_KEY] : []),
    ]).then(([gone, rows]) => {
      this.#gone = {
        ids: Float64Array.from(gone, (record) => record * SECTIONS),
        scores: new Float32Array(gone.length),
      };
      for (const row of rows)
        this.amendments = amendmentsIn(
          row && parseStored(row, 'a part of the search index'),
          this.numbering.firstOf(DELTA),
        );
    });
    return this.#changes;
  }

  entriesAt(term: string, reach: Reach = 'term', onCut?: () => void): Promise<Entry[]> {
    const name = `${reach} ${!onCut} ${term}`;
    const scan =
      this.#scans.get(name) ??
      Promise.all(this.layers.map((terms) => terms.scan(term, reach, onCut))).then((all) => all.flat());
    this.#scans.set(name, scan);
    return scan;
  }

  /** Fetches, all at once, the postings that these entries' blocks lack, and the positions that those of `placed` do. */
  async fetch(entries: Entry[], placed: Entry[] = []): Promise<void> {
    const most = this.table.limits.valueBytes * SHARE_OF_VALUE_LIMIT;
    if (entries.reduce((sum, { length }) => sum + length, 0) > most)
      throw new LimitError(
        `the query's words are so common that their lists take over ${formatBytes(most)}; use longer or rarer words`,
      );
    const [lists, positions] = [
      entries.filter((one) => one.postings === undefined),
      placed.filter((one) => one.positions === undefined),
    ];
    const rows = await this.table
      .unhidden()
      .getMany([
        ...lists.map(({ key }) => key),
        ...positions.map(({ layer, form }) => positionsKey(this.layers[layer].words, form)),
      ]);
    for (const [i, entry] of lists.entries()) [entry.postings] = stringsIn(rows[i]);
    for (const [i, entry] of positions.entries()) [entry.positions] = stringsIn(rows[lists.length + i]);
  }

  /** Each section of any of these entries, with its greatest weight, or the sum of its weights. */
  postingsOf(entries: Entry[], how: 'max' | 'sum' = 'max'): Postings {
    if (how === 'sum' || entries.length <= FEW_LISTS)
      return this.current(
        union(
          entries.map((entry) => this.storedIn(entry)),
          how,
        ),
      );
    const { ids, levels } = greatestLevels(
      entries.map(({ postings, layer }) => ({
        text: postings as string,
        firstRecord: this.numbering.firstOf(layer),
      })),
    );
    const scores = new Float32Array(ids.length);
    for (let i = 0; i < scores.length; i++) scores[i] = WEIGHT_AT_LEVEL[levels[i]];
    return this.current({ ids, scores });
  }

  /** The sections that have one of these entries in a title or a heading whose code passes. */
  headingsOf(entries: Entry[], hasCode: (code: number) => boolean): Postings {
    return this.current(
      union(
        entries.map((entry) => withCode(this.storedIn(entry), hasCode)),
        'max',
      ),
    );
  }

  /** Stored postings as the archive has them now. Each keeps its score. */
  current(stored: Postings): Postings {
    const amended = amend(stored, this.amendments);
    return this.#gone.ids.length > 0 ? within(amended, this.#gone, false) : amended;
  }

  /** The entry's postings as they are stored. They are decoded once, so don't change them. */
  storedIn(entry: Entry): CodedPostings {
    const postings =
      this.#decoded.get(entry) ??
      readCodedPostings(entry.postings as string, this.numbering.firstOf(entry.layer));
    this.#decoded.set(entry, postings);
    return postings;
  }
}
