// Builds one layer of a search index.

import { deserialize, serialize } from 'node:v8';
import { MAIN } from '../../../shared/derived/numbering.ts';
import { cardKey, wordsFolder } from '../../../shared/derived/search/keys.ts';
import { logOfBoost } from '../../../shared/derived/search/score.ts';
import { stemmerFor } from '../../../shared/derived/search/stemmers.ts';
import {
  type LocaleLanguage,
  languageAt,
  type SearchSettings,
  type SearchStatistics,
} from '../../../shared/format/search-settings.ts';
import { AppendFile } from '../../files/append-file.ts';
import { Sorter } from '../../rows/sorter.ts';
import type { LayerContext } from '../derivation.ts';
import { cardOf } from './card.ts';
import { type Document, slotWeightsOf } from './documents.ts';
import { entriesOf, mergedEntries, type WholeEntry } from './inverter.ts';
import { type Run, RunBuilder } from './run.ts';
import { TermRows } from './term-rows.ts';

export class LayerBuilder {
  readonly #settings: SearchSettings;
  readonly #number: number;
  readonly #context: LayerContext;
  /** For each slot, its texts' number and their length. */
  readonly #slots: { count: number; length: number }[];
  #records = 0;
  #boostSum = 0;
  /** The open run, and where those before it lie in the file. A locale's records follow each other, and no run has two locales. */
  #open = new RunBuilder();
  #locale: LocaleLanguage;
  readonly #spool: AppendFile;
  readonly #spooled: { locale: LocaleLanguage; offset: number; length: number }[] = [];

  constructor(settings: SearchSettings, number: number, context: LayerContext) {
    this.#settings = settings;
    this.#number = number;
    this.#context = context;
    this.#slots = slotWeightsOf(settings).map(() => ({ count: 0, length: 0 }));
    this.#locale = languageAt(settings, '');
    this.#spool = AppendFile.scratch(context.temporaryFolder);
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
    const locale = this.#settings.locales ? languageAt(this.#settings, document.key) : this.#locale;
    if (this.#open.isFull || locale !== this.#locale) this.#spill(locale);
    const hasCards = !(document.isShort && this.#number === MAIN && this.#context.isDense);
    this.#open.add(record, document, hasCards);
    this.#records++;
    this.#boostSum += logOfBoost(document.boost);
    let length = 0;
    for (let section = 0; section < document.sections.length; section++) {
      if (hasCards) this.#context.sink(cardKey(this.#number, record, section), cardOf(document, section));
      for (const { text, slot } of document.sections[section].texts) {
        this.#slots[slot].count++;
        this.#slots[slot].length += text.length;
        length += text.length;
      }
    }
    return length;
  }

  async finish(statistics: SearchStatistics): Promise<void> {
    const { sink, job, temporaryFolder } = this.#context;
    const weighing = { ...statistics, weights: slotWeightsOf(this.#settings) };
    for (const locale of this.#settings.locales ?? [this.#locale]) {
      const runs: (() => Run)[] = this.#spooled
        .filter((one) => one.locale === locale)
        .map(
          ({ offset, length }) =>
            () =>
              deserialize(this.#spool.read(offset, length)),
        );
      if (locale === this.#locale) runs.push(() => this.#open.run);
      const stemmer = await stemmerFor(locale[1]);
      const inverted = (function* (): Generator<Iterable<WholeEntry>> {
        for (const run of runs) yield entriesOf(run(), weighing, stemmer);
      })();
      const [rows, sorter] = [
        new TermRows(wordsFolder(this.#number, locale[0]), sink),
        new Sorter(temporaryFolder),
      ];
      try {
        for (const entry of runs.length === 1 ? [...inverted][0] : mergedEntries(inverted, sorter)) {
          rows.add(entry);
          const pause = job.advance(0);
          if (pause) await pause;
        }
        rows.finish();
      } finally {
        sorter.close();
      }
    }
  }

  close(): void {
    this.#spool.close();
  }

  #spill(next: LocaleLanguage): void {
    const { run } = this.#open;
    if (run.forms.length > 0) {
      const bytes = serialize(run);
      this.#spooled.push({ locale: this.#locale, offset: this.#spool.size, length: bytes.length });
      this.#spool.append(bytes);
    }
    [this.#open, this.#locale] = [new RunBuilder(), next];
  }
}
