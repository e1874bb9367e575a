// Builds one segment of a search index. Weights depend on average lengths, so documents wait in a temporary file until all
// have been seen.
import { toUtf8 } from '../../shared/bytes.ts';
import type { SearchSettings, SearchStatistics, Segment } from '../../shared/format/search-note.ts';
import { decodeSegment, type EncodedKey, encodeSegment, prefixesOf } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { cardKey, FORM, filterKey, folderKey, termsFolder } from '../../shared/search/keys.ts';
import { boostFactor, logOfBoost } from '../../shared/search/score.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { cardOf } from './card.ts';
import { type Document, slotWeightsOf } from './documents.ts';
import { Inverter } from './inverter.ts';
import { stemmerFor } from './languages.ts';
import { PrefixLists } from './prefixes.ts';
import { Spellings } from './spellings.ts';

const SPOOL_LENGTH = 256 * KiB;
/** About what a posting takes. */
const POSTING_BYTES = 3;

/** Takes the index's rows, in any order. The bytes are good only during the call. */
export type RowSink = (key: EncodedKey, json: Uint8Array) => void;

export class SegmentBuilder {
  readonly totals: Segment = { records: 0, textLength: 0, keys: 0, jsonBytes: 0 };
  readonly #settings: SearchSettings;
  readonly #number: number;
  readonly #folder: string;
  readonly #spool: AppendFile;
  readonly #spooled: number[] = [];
  #waiting: Document[] = [];
  #spooledLength = 0;
  /** For each slot, its texts' number and their length. */
  readonly #slots: { count: number; length: number }[];
  #boostSum = 0;

  /** Its temporary files go into `folder`. */
  constructor(settings: SearchSettings, number: number, folder: string) {
    this.#settings = settings;
    this.#number = number;
    this.#folder = folder;
    this.#spool = AppendFile.scratch(folder);
    this.#slots = slotWeightsOf(settings).map(() => ({ count: 0, length: 0 }));
  }

  get statistics(): SearchStatistics {
    const rounded = (number: number): number => Number(number.toFixed(3));
    return {
      lengths: this.#slots.map(({ count, length }) => rounded(length / Math.max(count, 1))),
      boost: rounded(this.#boostSum / Math.max(this.totals.records, 1)),
    };
  }

  /** Documents must come in the order of their keys. */
  add(document: Document): void {
    this.totals.records++;
    this.#boostSum += logOfBoost(document.boost);
    for (const { texts } of document.sections) {
      texts.forEach(({ length }, slot) => {
        this.#slots[slot].count++;
        this.#slots[slot].length += length;
        this.totals.textLength += length;
      });
    }
    this.#waiting.push(document);
    if (this.totals.textLength - this.#spooledLength + 100 * this.#waiting.length > SPOOL_LENGTH)
      this.#spill();
  }

  async finish(statistics: SearchStatistics, sink: RowSink, job: Job): Promise<Segment> {
    const { language } = this.#settings;
    const emit: RowSink = (key, json) => {
      this.totals.keys++;
      this.totals.jsonBytes += json.length;
      sink(key, json);
    };
    const inverter = new Inverter(
      this.#folder,
      this.#number,
      await stemmerFor(language),
      !['en', 'none'].includes(language),
    );
    const spellings = new Spellings(this.#folder, this.#number);
    try {
      await this.#invert(statistics, inverter, emit, job);
      await this.#emitLists(inverter, spellings, emit, job);
      for (const [key, json] of spellings.lists()) emit(key, json);
      return this.totals;
    } finally {
      inverter.close();
      spellings.close();
    }
  }

  close(): void {
    this.#spool.close();
  }

  async #invert(
    { lengths, boost: meanBoost }: SearchStatistics,
    inverter: Inverter,
    emit: RowSink,
    job: Job,
  ): Promise<void> {
    const [number, weights] = [this.#number, slotWeightsOf(this.#settings)];
    /** The folders that hold the last record, each with the number of its first. */
    const folders: [EncodedKey, number][] = [];
    let record = 0;
    const leaveFoldersFor = (key: EncodedKey): void => {
      while (folders.length > 0 && !key.startsWith(folders[folders.length - 1][0])) {
        const [folder, first] = folders.pop() as [EncodedKey, number];
        emit(folderKey(number, folder), toUtf8(`[${first},${record}]`));
      }
    };
    job.begin('indexing', this.totals.records);
    for (const document of this.#documents()) {
      const { key, sections, boost, filters } = document;
      leaveFoldersFor(key);
      for (const folder of prefixesOf(key).slice(folders.length, -1)) folders.push([folder, record]);
      for (const [field, values] of filters.entries())
        for (const value of values) inverter.addRecord(filterKey(number, field, value), record);
      const factor = boostFactor(boost, meanBoost);
      for (const [section, { texts }] of sections.entries()) {
        emit(cardKey(number, record, section), cardOf(document, section));
        const weighed = texts.flatMap((text, slot) =>
          text
            ? {
                text,
                weight: factor * weights[slot],
                relativeLength: text.length / (lengths[slot] || text.length),
              }
            : [],
        );
        inverter.addSection(record, section, weighed);
      }
      record++;
      await job.advance(1);
    }
    leaveFoldersFor('');
  }

  async #emitLists(inverter: Inverter, spellings: Spellings, emit: RowSink, job: Job): Promise<void> {
    const folder = termsFolder(this.#number);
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
      const [term, form] = key.startsWith(folder)
        ? key.slice(folder.length).split('\0').map(decodeSegment)
        : ['', ''];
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
    [this.#waiting, this.#spooledLength] = [[], this.totals.textLength];
  }

  *#documents(): Generator<Document> {
    for (let i = 0, at = 0; i < this.#spooled.length; at += this.#spooled[i++])
      yield* JSON.parse(this.#spool.read(at, this.#spooled[i]).toString());
    yield* this.#waiting;
  }
}
