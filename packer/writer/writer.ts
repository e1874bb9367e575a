// The one writer: rows are sampled and sorted as they come. Then a dictionary is trained, and one merge writes them.

import { checksum } from '../../shared/format/checksum.ts';
import { type CompressionMode, encodeHeader, modeMark } from '../../shared/format/layout.ts';
import { encodeManifest, type Manifest, RESERVED } from '../../shared/format/manifest.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { tooLarge } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { BATCH_BYTES, type Batch, BatchBuilder, chained, FIELD } from '../rows/batch.ts';
import { resolveBatches, resolveRows } from '../rows/duplicates.ts';
import { checkLimits, hugeWarning, KeyCounter, PYTHON_LIMITS } from '../rows/limits.ts';
import type { Row } from '../rows/merge.ts';
import type { Place } from '../rows/place.ts';
import { wholeOf } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import { Threads } from '../threads/threads.ts';
import { NO_NATIVE_ZSTD_WARNING } from '../zstd/builds.ts';
import type { Zstd } from '../zstd/compressor.ts';
import { loadZstd } from '../zstd/load.ts';
import { Census } from './census.ts';
import { inlineLimitFor, SMALL_BYTES } from './dense/inline-limit.ts';
import { writeDenseSections } from './dense/sections.ts';
import { writeFrameSections } from './frame-sections.ts';
import type { WriteSettings } from './options.ts';
import { Repeats } from './repeats.ts';
import type { HeaderFacts, Tools } from './tools.ts';
import { type Sample, Sampler } from './tuning/sampler.ts';
import { NO_TRAINER_WARNING, Trainer } from './tuning/trainer.ts';
import { type Choice, tune } from './tuning/tune.ts';

const QUICK_LEVEL = 1;
const DERIVED = wholeOf('derived data');

export interface WriteSummary {
  keys: number;
  /** The values stored, since identical ones are stored once, unless they lie inside dense leaves. */
  distinctValues: number;
  /** The size of every key's JSON text, added up. */
  bytesIn: number;
  bytesOut: number;
  /** The mode written, which has no dictionary if none paid. */
  mode: CompressionMode;
  /** Null in the mode `none`. */
  level: number | null;
  dictionaryBytes: number;
  dense: boolean;
  /** With `search`, the records that can be found. */
  searchable?: number;
  /** With `split`, the files beside the head. */
  files?: number;
  warnings: string[];
}

export class Writer {
  /** The inputs use these too. */
  readonly threads: Threads;
  readonly #folder: string;
  readonly settings: WriteSettings;
  readonly #job: Job;
  readonly #sorter: Sorter;
  /** The rows of the reserved folders. They come last, so they needn't be merged with the others. */
  readonly #reserved: Sorter;
  readonly #addedReserved = new BatchBuilder();
  readonly #census: Census;
  readonly #added = new BatchBuilder();
  readonly #scratches: AppendFile[] = [];
  readonly #warnings: string[] = [];
  /** Stops the trainer if the sort fails. */
  readonly #closing = new AbortController();
  readonly #trainer: Trainer;

  readonly #huge = new KeyCounter();
  #sequence = 0;

  /** Its temporary files go into `folder`. */
  constructor(folder: string, settings: WriteSettings, job: Job) {
    this.threads = new Threads(settings.threads);
    this.#folder = folder;
    this.settings = settings;
    this.#job = job;
    this.#trainer = new Trainer(AbortSignal.any([this.#closing.signal, ...(job.signal ? [job.signal] : [])]));
    this.#sorter = new Sorter(folder);
    this.#reserved = new Sorter(folder);
    this.#census = new Census(
      this.#scratch(),
      settings.mode === 'none' ? undefined : new Sampler(settings.dictSampleSize),
      settings.dense ? SMALL_BYTES : 0,
    );
  }

  /** How many rows it has taken in batches. */
  get count(): number {
    return this.#sorter.count;
  }

  /** `json` must be one checked JSON value. It is copied. `sequence` is for rows that come out of the input's order. */
  add(key: EncodedKey, json: Uint8Array, place: Place, sequence?: number): void {
    checkLimits(key, json.length, place);
    const added = this.#added;
    const row = added.add(key, json, place);
    added.view.setFloat64(row + FIELD.sequence, sequence ?? this.#sequence++, true);
    if (added.length >= BATCH_BYTES) this.addBatch(added.take(), true);
  }

  /** For a row of derived data. */
  addDerived(key: EncodedKey, json: Uint8Array): void {
    if (key < RESERVED) this.add(key, json, DERIVED);
    else {
      checkLimits(key, json.length, DERIVED);
      this.#addedReserved.add(key, json, DERIVED);
      if (this.#addedReserved.length >= BATCH_BYTES) this.#flushReserved();
    }
  }

  /** The rows must be within the limits. A writer takes either batches or single rows. */
  addBatch(batch: Batch, hasSequences = false): void {
    this.#sorter.addBatch(batch, hasSequences);
    if (this.settings.onDuplicate === 'error') this.#census.add(batch);
  }

  /** The rows so far, one a key and in order. More may be added afterwards. */
  rows(): Iterable<Row> {
    this.addBatch(this.#added.take(), true);
    return resolveRows(this.#sorter.sorted(), this.settings.onDuplicate);
  }

  /**
   * Writes the whole archive into `file`, which must be empty. Values in the folders of `unshared` stay beside their
   * neighbours, even if the same ones are stored elsewhere.
   */
  async finish(
    metadata: Uint8Array,
    file: AppendFile,
    unshared: EncodedKey[],
    manifest?: Manifest,
  ): Promise<WriteSummary> {
    if (metadata.length > PYTHON_LIMITS.metadata)
      throw tooLarge('the metadata', metadata.length, PYTHON_LIMITS.metadata, 'store it under a key instead');
    const [zstd, { onDuplicate }] = [await loadZstd(), this.settings];
    this.addBatch(this.#added.take(), true);
    this.#flushReserved();
    this.#job.begin('sorting');
    // Values that lose to a duplicate must leave no trace, so where there may be some, only the winners are counted.
    if (onDuplicate !== 'error') {
      for (const batch of resolveBatches(this.#sorter.merge(), onDuplicate)) {
        this.#census.add(batch);
        await this.#job.advance(0);
      }
    }
    const sample = this.#census.sampler?.finish();
    const inlineBytes = this.settings.dense ? inlineLimitFor(sample?.values ?? [], zstd) : 0;
    const choosing = this.#choose(sample, inlineBytes, zstd);
    choosing.catch(() => {});
    // The trainer is another program, so it can work while the last run is sorted.
    await this.#job.pause();
    this.#sorter.merge();
    const repeats = new Repeats(this.#census.hashes, unshared);
    if (this.#census.sampler) this.#job.begin('training');
    const choice = await choosing;
    const header = headerOf(metadata, choice);
    file.append(header.bytes);
    const { keys, jsonBytes, longest } = this.#census;
    const tools: Tools = {
      file,
      facts: { ...header.facts, keyCount: keys, jsonBytes },
      afterRoot: encodeManifest(manifest),
      zstd,
      repeats,
      threads: this.threads,
      job: this.#job,
      huge: this.#huge,
      scratch: () => this.#scratch(),
    };
    this.#job.begin('writing', keys);
    const [rest, reserved] = [
      resolveBatches(this.#sorter.merge(), onDuplicate),
      resolveBatches(this.#reserved.merge(), 'error'),
    ];
    const { warnings, ...written } = await (this.settings.dense
      ? writeDenseSections(
          [
            { batches: rest, hasLargeValues: longest > inlineBytes },
            { batches: reserved, hasLargeValues: this.#reserved.count > 0 },
          ],
          choice,
          { ...this.settings, inlineBytes },
          tools,
        )
      : writeFrameSections(chained([rest, reserved]), choice, this.settings, tools));
    // The last chance for an abort or Ctrl-C to keep the old file.
    await this.#job.pause();
    this.#warnings.push(...this.#huge.warn(hugeWarning), ...warnings);
    if (!zstd.isNative) this.#warnings.push(NO_NATIVE_ZSTD_WARNING);
    if (this.#trainer.missing && choice?.dictionary) this.#warnings.push(NO_TRAINER_WARNING);
    return {
      keys: keys - (manifest?.keys ?? 0),
      bytesIn: jsonBytes - (manifest?.jsonBytes ?? 0),
      bytesOut: file.size,
      mode: header.mode,
      ...written,
      // Derived values may be shared too, so this is only a bound.
      distinctValues: Math.min(written.distinctValues, keys - (manifest?.keys ?? 0)),
      dictionaryBytes: choice?.dictionary?.length ?? 0,
      dense: this.settings.dense,
      warnings: this.#warnings,
    };
  }

  close(): void {
    this.#closing.abort();
    for (const one of [this.threads, this.#sorter, this.#reserved, ...this.#scratches]) one.close();
  }

  #flushReserved(): void {
    const batch = this.#addedReserved.take();
    this.#reserved.addBatch(batch);
    this.#census.add(batch);
  }

  /** For the values that get a frame of their own: those over `inlineBytes`. */
  async #choose(sample: Sample | undefined, inlineBytes: number, zstd: Zstd): Promise<Choice | undefined> {
    const { isQuick, dictionary, level = QUICK_LEVEL } = this.settings;
    if (!sample) return undefined;
    if (isQuick) return { dictionary, level };
    const values = sample.values.filter(({ length }) => length > inlineBytes);
    return tune({ ...sample, values }, this.settings, this.#trainer, zstd);
  }

  #scratch(): AppendFile {
    const file = AppendFile.scratch(this.#folder);
    this.#scratches.push(file);
    return file;
  }
}

function headerOf(
  metadata: Uint8Array,
  choice: Choice | undefined,
): { bytes: Uint8Array; mode: CompressionMode; facts: HeaderFacts } {
  const dictionary = choice?.dictionary ?? new Uint8Array();
  const mode = !choice ? 'none' : choice.dictionary ? 'zstd_dict' : 'zstd_no_dict';
  const facts = {
    metadataLength: metadata.length,
    modeMark: modeMark(mode, dictionary.length),
    metadataChecksum: checksum(metadata),
    dictionaryChecksum: checksum(dictionary),
  };
  return { bytes: encodeHeader(mode, metadata, dictionary), mode, facts };
}
