// Builds one layer of a search index. Weights depend on average lengths, so unless those are known, documents wait in a
// temporary file until all have been seen.

import { cardKey, FORM, termsFolder, wordsFolder } from '../../../shared/derived/search/keys.ts';
import { boostFactor, logOfBoost } from '../../../shared/derived/search/score.ts';
import type { SearchSettings, SearchStatistics } from '../../../shared/format/search-settings.ts';
import { languageAt } from '../../../shared/format/search-settings.ts';
import { decodeSegment, type EncodedKey, encodeSegment } from '../../../shared/key.ts';
import { KiB } from '../../../shared/limits.ts';
import { AppendFile } from '../../files/append-file.ts';
import type { Job } from '../../job.ts';
import type { RowSink } from '../derivation.ts';
import { cardOf } from './card.ts';
import { type Document, slotWeightsOf } from './documents.ts';
import { Inverter } from './inverter.ts';
import type { Stemmer } from './languages.ts';
import { PrefixLists } from './prefixes.ts';
import { Spellings } from './spellings.ts';

const SPOOL_LENGTH = 256 * KiB;
/** About what a posting takes. */
const POSTING_BYTES = 3;

export class LayerBuilder {
  #records = 0;
  #textLength = 0;

  readonly #number: number;
  readonly #folder: string;
  readonly #known: SearchStatistics | undefined;
  readonly #emit: RowSink;
  readonly #weights: number[];
  readonly #settings: SearchSettings;
  readonly #inverters = new Map<string | undefined, Inverter>();
  readonly #spool: AppendFile;
  readonly #spooled: number[] = [];
  #waiting: [record: number, Document][] = [];
  #spooledLength = 0;
  /** For each slot, its texts' number and their length. */
  readonly #slots: { count: number; length: number }[];
  #boostSum = 0;

  constructor(
    settings: SearchSettings,
    number: number,
    stemmers: Map<string, Stemmer>,
    {
      known,
      sink,
      temporaryFolder: folder,
    }: { known?: SearchStatistics; sink: RowSink; temporaryFolder: string },
  ) {
    this.#known = known;
    this.#emit = sink;
    this.#weights = slotWeightsOf(settings);
    this.#settings = settings;
    for (const [locale, language] of settings.locales ?? [languageAt(settings, '')])
      this.#inverters.set(
        locale,
        new Inverter(
          folder,
          wordsFolder(number, locale),
          stemmers.get(language) as Stemmer,
          !['en', 'none'].includes(language),
        ),
      );
    this.#number = number;
    this.#folder = folder;
    this.#spool = AppendFile.scratch(folder);
    this.#slots = this.#weights.map(() => ({ count: 0, length: 0 }));
  }

  get measured(): SearchStatistics {
    const rounded = (number: number): number => Number(number.toFixed(3));
    return {
      lengths: this.#slots.map(({ count, length }) => rounded(length / Math.max(count, 1))),
      boost: rounded(this.#boostSum / Math.max(this.#records, 1)),
    };
  }

  /** Documents must come in the order of their numbers. Gives the length of its text. */
  add(record: number, document: Document): number {
    const before = this.#textLength;
    this.#records++;
    this.#boostSum += logOfBoost(document.boost);
    for (const { texts } of document.sections) {
      texts.forEach(({ length }, slot) => {
        this.#slots[slot].count++;
        this.#slots[slot].length += length;
        this.#textLength += length;
      });
    }
    if (this.#known) this.#invert(record, document, this.#known);
    else this.#waiting.push([record, document]);
    if (!this.#known && this.#textLength - this.#spooledLength + 100 * this.#waiting.length > SPOOL_LENGTH)
      this.#spill();
    return this.#textLength - before;
  }

  async finish(job: Job): Promise<void> {
    const { measured } = this;
    job.begin('indexing', this.#records);
    for (const [record, document] of this.#documents()) {
      this.#invert(record, document, measured);
      await job.advance(1);
    }
    for (const [locale, inverter] of this.#inverters) {
      const words = wordsFolder(this.#number, locale);
      const spellings = new Spellings(this.#folder, words);
      try {
        await this.#emitLists(inverter, termsFolder(words), spellings, job);
        for (const [key, json] of spellings.lists()) this.#emit(key, json);
      } finally {
        spellings.close();
      }
    }
  }

  close(): void {
    this.#spool.close();
    for (const inverter of this.#inverters.values()) inverter.close();
  }

  #invert(record: number, document: Document, { lengths, boost: meanBoost }: SearchStatistics): void {
    const { sections, boost } = document;
    const factor = boostFactor(boost, meanBoost);
    const inverter = this.#inverters.get(languageAt(this.#settings, document.key)[0]) as Inverter;
    for (const [section, { texts }] of sections.entries()) {
      this.#emit(cardKey(this.#number, record, section), cardOf(document, section));
      const weighed = texts.flatMap((text, slot) =>
        text
          ? {
              text,
              weight: factor * this.#weights[slot],
              relativeLength: text.length / (lengths[slot] || text.length),
            }
          : [],
      );
      inverter.addSection(record, section, weighed);
    }
  }

  async #emitLists(inverter: Inverter, folder: EncodedKey, spellings: Spellings, job: Job): Promise<void> {
    const emit = this.#emit;
    const prefixes = new PrefixLists((prefix, form, json) =>
      emit(`${folder}${encodeSegment(prefix)}\0${form}\0`, json),
    );
    /** The last term, with its spellings' lists. */
    let last = { term: '', lists: [] as Uint8Array[] };
    const endTerm = (): void => {
      const bytes = last.lists.reduce((sum, { length }) => sum + length, 0);
      if (bytes > 0) spellings.add(last.term, Math.max(Math.round(bytes / POSTING_BYTES) - 1, 1));
    };
    for (const [key, json] of inverter.lists()) {
      const [term, form] = key.slice(folder.length).split('\0').map(decodeSegment);
      if (term !== last.term) {
        endTerm();
        last = { term, lists: [] };
      }
      if (form.startsWith(FORM.word)) {
        last.lists.push(json);
        prefixes.add(term, json);
      }
      // Most stems have one word, which is spelt the same.
      const isRepeat =
        form === FORM.stem && last.lists.length === 1 && Buffer.compare(last.lists[0], json) === 0;
      if (!isRepeat) emit(key, json);
      await job.advance(0);
    }
    endTerm();
    prefixes.finish();
  }

  #spill(): void {
    const bytes = Buffer.from(JSON.stringify(this.#waiting));
    this.#spool.append(bytes);
    this.#spooled.push(bytes.length);
    [this.#waiting, this.#spooledLength] = [[], this.#textLength];
  }

  *#documents(): Generator<[record: number, Document]> {
    for (let i = 0, at = 0; i < this.#spooled.length; at += this.#spooled[i++])
      yield* JSON.parse(this.#spool.read(at, this.#spooled[i]).toString());
    yield* this.#waiting;
  }
}
