// The one writer: rows are sampled and sorted as they come. Then a dictionary is trained, and one merge writes them.

import { formatBytes } from '../../shared/amounts.ts';
import { dataViewOf } from '../../shared/bytes.ts';
import { checksum } from '../../shared/format/checksum.ts';
import {
  type CompressionMode,
  encodeHeader,
  LENGTH_PREFIX,
  modeMark,
  uint32,
} from '../../shared/format/layout.ts';
import { type EncodedKey, formatKey } from '../../shared/key.ts';
import { tooLarge, WORKER_LIMITS } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import {
  BATCH_BYTES,
  type Batch,
  BatchBuilder,
  FIELD,
  keyLengthAt,
  rowBytesAt,
  rowsIn,
} from '../rows/batch.ts';
import { resolveBatches } from '../rows/duplicates.ts';
import { checkLimits, hugeWarning, KeyCounter, PYTHON_LIMITS } from '../rows/limits.ts';
import type { Place } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import { Threads } from '../threads/threads.ts';
import { NO_NATIVE_ZSTD_WARNING } from '../zstd/builds.ts';
import type { Zstd } from '../zstd/compressor.ts';
import { loadZstd } from '../zstd/load.ts';
import { Census } from './census.ts';
import { COMPRESS, type CompressedBatch } from './compress.ts';
import { IndexText, writeIndexFrame } from './index-section.ts';
import { LookupSection } from './lookup-section.ts';
import type { WriteSettings } from './options.ts';
import { Repeats } from './repeats.ts';
import { Sampler } from './tuning/sampler.ts';
import { NO_TRAINER_WARNING, Trainer } from './tuning/trainer.ts';
import { type Choice, tune } from './tuning/tune.ts';
import { ValueSection } from './value-section.ts';

/** Levels for the index and the pages. */
const KEY_LEVELS = { usual: 9, best: 19, quick: 3 };
/** With many keys, the usual level spends a second on the index. Sorted keys match nearby, so this does nearly as well. */
const QUICK_INDEX = { level: 1, windowLog: 12 };
const MANY_KEYS = { index: 100_000, pages: 400_000 };
/** An earlier archive's dictionary serves until the data has grown or shrunk by this factor. */
const REUSE = { level: 3, drift: 2 };
/** A Worker reads the rules that were made from this file, and never the file. */
const UNREAD_KEY = '_redirects\0\0';

export interface WriteSummary {
  keys: number;
  /** The values stored, since identical ones are stored once. */
  distinctValues: number;
  /** The size of every key's JSON text, added up. */
  bytesIn: number;
  bytesOut: number;
  /** The mode written, which has no dictionary if none paid. */
  mode: CompressionMode;
  /** Null in the mode `none`. */
  level: number | null;
  dictionaryBytes: number;
  /** With `split`, the files beside the head. */
  files?: number;
  warnings: string[];
}

/** What takes each row's block and entry. */
interface Sections {
  repeats: Repeats;
  values: ValueSection;
  index: IndexText;
  lookup: LookupSection | undefined;
}

export class Writer {
  /** The inputs use these too. */
  readonly threads: Threads;
  readonly #folder: string;
  readonly #settings: WriteSettings;
  readonly #job: Job;
  readonly #sorter: Sorter;
  readonly #census: Census;
  readonly #added = new BatchBuilder();
  readonly #scratches: AppendFile[] = [];
  readonly #warnings: string[] = [];
  /** Stops the trainer if the sort fails. */
  readonly #closing = new AbortController();
  readonly #trainer: Trainer;
  #sequence = 0;

  /** Its temporary files go into `folder`. */
  constructor(folder: string, settings: WriteSettings, job: Job) {
    this.threads = new Threads(settings.threads);
    this.#folder = folder;
    this.#settings = settings;
    this.#job = job;
    this.#trainer = new Trainer(AbortSignal.any([this.#closing.signal, ...(job.signal ? [job.signal] : [])]));
    this.#sorter = new Sorter(folder);
    this.#census = new Census(
      this.#scratch(),
      settings.mode === 'none' ? undefined : new Sampler(settings.dictSampleSize),
    );
  }

  /** `json` must be one checked JSON value. It is copied. `sequence` is for rows that come out of the input's order. */
  add(key: EncodedKey, json: Uint8Array, place: Place, sequence?: number): void {
    checkLimits(key, json.length, place);
    const added = this.#added;
    const row = added.add(key, json, place);
    added.view.setFloat64(row + FIELD.sequence, sequence ?? this.#sequence++, true);
    if (added.length >= BATCH_BYTES) this.addBatch(added.take(), true);
  }

  /** The rows must be within the limits. A writer takes either batches or single rows. */
  addBatch(batch: Batch, hasSequences = false): void {
    this.#sorter.addBatch(batch, hasSequences);
    if (this.#settings.onDuplicate === 'error') this.#census.add(batch);
  }

  /**
   * Writes the whole archive into `file`, which must be empty. Values in the folders of `unshared` stay beside their
   * neighbours, even if the same ones are stored elsewhere.
   */
  async finish(metadata: Uint8Array, file: AppendFile, unshared: EncodedKey[] = []): Promise<WriteSummary> {
    if (metadata.length > PYTHON_LIMITS.metadata)
      throw tooLarge('the metadata', metadata.length, PYTHON_LIMITS.metadata, 'store it under a key instead');
    const [zstd, { onDuplicate }] = [await loadZstd(), this.#settings];
    this.addBatch(this.#added.take(), true);
    this.#job.begin('sorting');
    // Values that lose to a duplicate must leave no trace, so where there may be some, only the winners are counted.
    if (onDuplicate !== 'error') {
      for (const batch of resolveBatches(this.#sorter.merge(), onDuplicate)) {
        this.#census.add(batch);
        await this.#job.advance(0);
      }
    }
    const choosing = this.#choose(zstd);
    choosing.catch(() => {});
    // The trainer is another program, so it can work while the last run is sorted.
    await this.#job.pause();
    this.#sorter.merge();
    const repeats = new Repeats(this.#census.hashes, unshared);
    if (this.#census.sampler) this.#job.begin('training');
    const choice = await choosing;
    const summary = await this.#write(file, metadata, repeats, choice, zstd);
    if (!zstd.isNative) this.#warnings.push(NO_NATIVE_ZSTD_WARNING);
    if (this.#trainer.missing && choice?.dictionary) this.#warnings.push(NO_TRAINER_WARNING);
    return summary;
  }

  close(): void {
    this.#closing.abort();
    for (const one of [this.threads, this.#sorter, ...this.#scratches]) one.close();
  }

  async #choose(zstd: Zstd): Promise<Choice | undefined> {
    const [{ earlier, level = REUSE.level }, { sampler, jsonBytes }] = [this.#settings, this.#census];
    if (!sampler) return undefined;
    if (
      earlier &&
      Math.max(jsonBytes, earlier.jsonBytes) <= REUSE.drift * Math.min(jsonBytes, earlier.jsonBytes)
    )
      return { dictionary: earlier.dictionary, level };
    return tune(sampler.finish(), this.#settings, this.#trainer, zstd);
  }

  async #write(
    file: AppendFile,
    metadata: Uint8Array,
    repeats: Repeats,
    choice: Choice | undefined,
    zstd: Zstd,
  ): Promise<WriteSummary> {
    const [{ plain, best }, { keys, jsonBytes }] = [this.#settings, this.#census];
    const dictionary = choice?.dictionary ?? new Uint8Array();
    const mode = !choice ? 'none' : choice.dictionary ? 'zstd_dict' : 'zstd_no_dict';
    const keyLevel = best ? KEY_LEVELS.best : KEY_LEVELS.usual;
    file.append(encodeHeader(mode, metadata, dictionary));

    const values = new ValueSection(file, repeats.most, () => this.#scratch());
    const indexText = this.#scratch();
    const index = new IndexText((bytes) => indexText.append(bytes));
    const pageLevel = !best && keys > MANY_KEYS.pages ? KEY_LEVELS.quick : keyLevel;
    const pages = zstd.compressor({ level: pageLevel, checksum: false });
    const lookup = plain
      ? undefined
      : new LookupSection(this.#scratch(), keys, file.size + LENGTH_PREFIX, pages);
    await this.#writeValues({ repeats, values, index, lookup }, choice);

    const indexOffset = file.size;
    // An empty store without pages has no index at all, like Python's.
    if (lookup || keys > 0) {
      index.finish();
      const effort = !best && keys > MANY_KEYS.index ? QUICK_INDEX : { level: keyLevel };
      const indexDigest = await writeIndexFrame(
        indexText,
        file,
        zstd.compressor({ ...effort, checksum: true }),
        this.#job,
      );
      lookup?.writeTo(file, {
        keyCount: keys,
        jsonBytes,
        indexOffset,
        metadataLength: metadata.length,
        modeMark: modeMark(mode, dictionary.length),
        metadataChecksum: checksum(metadata),
        dictionaryChecksum: checksum(dictionary),
        indexDigest,
      });
    }
    this.#checkIndex(file.size - indexOffset, indexText.size);
    file.append(uint32(file.size - indexOffset));
    // The last chance for an abort or Ctrl-C to keep the old file.
    await this.#job.pause();
    return {
      keys,
      distinctValues: values.distinct,
      bytesIn: jsonBytes,
      bytesOut: file.size,
      mode,
      level: choice?.level ?? null,
      dictionaryBytes: dictionary.length,
      warnings: this.#warnings,
    };
  }

  async #writeValues(sections: Sections, choice: Choice | undefined): Promise<void> {
    const { plain, onDuplicate } = this.#settings;
    const [moved, huge] = [new KeyCounter(), new KeyCounter()];
    const batches = resolveBatches(this.#sorter.merge(), onDuplicate, (key) => moved.add(key));
    this.#job.begin('writing', this.#census.keys);
    for await (const [rows, blocks] of this.threads.map(
      COMPRESS,
      choice && { ...choice, checksum: plain },
      batches,
    )) {
      sections.values.begin(blocks.bytes);
      writeBatch(rows.bytes, blocks, sections);
      sections.values.begin();
      if (rows.bytes.length > WORKER_LIMITS.valueBytes) {
        for (const { key, json } of rowsIn({ ...rows, origins: [] }))
          if (json.length > WORKER_LIMITS.valueBytes && key !== UNREAD_KEY) huge.add(key);
      }
      await this.#job.advance(blocks.lengths.length);
    }
    this.#warnings.push(
      ...moved.warn(
        (keys, first) =>
          `a value has a folder's name at ${keys}; it is stored at ${formatKey([...first, ''])}, where a read of the folder finds it`,
      ),
      ...huge.warn(hugeWarning),
    );
  }

  #checkIndex(storedBytes: number, textBytes: number): void {
    const what = 'the index, with its pages,';
    if (storedBytes >= 2 ** 32)
      throw tooLarge(what, storedBytes, 2 ** 32 - 1, 'split the keys between archives');
    if (storedBytes > PYTHON_LIMITS.index) {
      this.#warnings.push(
        `${what} is ${formatBytes(storedBytes)}; python-pds reads up to ${formatBytes(PYTHON_LIMITS.index)}`,
      );
    }
    if (this.#settings.plain && textBytes > WORKER_LIMITS.indexBytes) {
      this.#warnings.push(
        `the index is ${formatBytes(textBytes)}, too large for a Worker without pages; leave out --plain to serve it`,
      );
    }
  }

  #scratch(): AppendFile {
    const file = AppendFile.scratch(this.#folder);
    this.#scratches.push(file);
    return file;
  }
}

function writeBatch(
  rows: Uint8Array,
  { lengths, checksums }: CompressedBatch,
  { repeats, values, index, lookup }: Sections,
): void {
  const view = dataViewOf(rows);
  const mayRepeat = repeats.among(view, lengths.length);
  for (let i = 0, row = 0; i < lengths.length; i++, row += rowBytesAt(view, row)) {
    const offset = values.add(lengths[i], checksums[i], mayRepeat[i] === 1);
    index.addBytes(rows, row + FIELD.key, keyLengthAt(view, row), offset, lengths[i]);
    lookup?.add(rows, row + FIELD.key, keyLengthAt(view, row), offset, lengths[i], checksums[i]);
  }
}
