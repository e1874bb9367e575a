// The one writer: rows spool to disk, then one pass over them counts while a dictionary is trained, and a second writes.
import { checksum } from '../../shared/format/checksum.ts';
import {
  type CompressionMode,
  encodeHeader,
  LENGTH_PREFIX,
  modeMark,
  uint32,
} from '../../shared/format/layout.ts';
import { type EncodedKey, formatKey, sharedLength } from '../../shared/key.ts';
import { formatBytes, MiB, tooLarge, WORKER_LIMITS } from '../../shared/limits.ts';
import { AppendFile } from '../files/append-file.ts';
import type { Job } from '../job.ts';
import { resolveRows } from '../rows/duplicates.ts';
import { checkLimits, hugeWarning, KeyCounter, PYTHON_LIMITS } from '../rows/limits.ts';
import type { Place } from '../rows/place.ts';
import { Sorter } from '../rows/sorter.ts';
import { NO_NATIVE_ZSTD_WARNING } from '../zstd/builds.ts';
import type { Zstd } from '../zstd/compressor.ts';
import { loadZstd } from '../zstd/load.ts';
import { IndexText, writeIndexFrame } from './index-section.ts';
import { ENTRY_BYTES, LookupSection, pageBytesFor } from './lookup-section.ts';
import type { WriteSettings } from './options.ts';
import { storeRows } from './threads/pool.ts';
import { SAMPLE_VALUE_BYTES, type Sample, Sampler } from './tuning/sampler.ts';
import { NO_TRAINER_WARNING, Trainer } from './tuning/trainer.ts';
import { type Choice, tune } from './tuning/tune.ts';
import { ValueSection } from './value-section.ts';

/** With less to compress, starting threads costs more than it saves. */
const THREADED_BYTES = 4 * MiB;
/** Levels for the index and the pages. */
const KEY_LEVELS = { usual: 9, best: 19 };
/** With many keys, the usual level spends a second on the index. Sorted keys match nearby, so this does nearly as well. */
const QUICK_INDEX = { level: 1, windowLog: 12 };
const MANY_KEYS = 500_000;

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

interface Survey {
  keys: number;
  jsonBytes: number;
  entryBytes: number;
}

export class Writer {
  readonly #folder: string;
  readonly #settings: WriteSettings;
  readonly #job: Job;
  readonly #sorter: Sorter;
  readonly #sampler: Sampler | undefined;
  readonly #scratches: AppendFile[] = [];
  readonly #warnings: string[] = [];
  /** Stops the trainer if the survey fails. */
  readonly #closing = new AbortController();
  readonly #trainer: Trainer;

  /** Its temporary files go into `folder`. */
  constructor(folder: string, settings: WriteSettings, job: Job) {
    this.#folder = folder;
    this.#settings = settings;
    this.#job = job;
    this.#trainer = new Trainer(AbortSignal.any([this.#closing.signal, ...(job.signal ? [job.signal] : [])]));
    this.#sorter = new Sorter(folder);
    this.#sampler = settings.mode === 'none' ? undefined : new Sampler(settings.dictSampleSize);
  }

  /** `json` must be one checked JSON value. It is copied. */
  add(key: EncodedKey, json: Uint8Array, place: Place, sequence?: number): void {
    checkLimits(key, json.length, place);
    this.#sorter.add(key, json, place, sequence);
    this.#sampler?.offer(key, json);
  }

  /** Writes the whole archive into `file`, which must be empty. */
  async finish(metadata: Uint8Array, file: AppendFile): Promise<WriteSummary> {
    if (metadata.length > PYTHON_LIMITS.metadata) {
      throw tooLarge('the metadata', metadata.length, PYTHON_LIMITS.metadata, 'store it under a key instead');
    }
    const zstd = await loadZstd();
    // The trainer is another program, so it can work during the survey.
    const choosing = this.#choose(this.#sampler?.finish(), zstd);
    choosing.catch(() => {});
    const survey = await this.#survey();
    if (this.#sampler) this.#job.begin('training');
    let choice = await choosing;
    // Values that lost to a duplicate must leave no trace, so the sample is taken again without them.
    if (choice && survey.keys < this.#sorter.count) choice = await this.#choose(await this.#resample(), zstd);
    if (!zstd.isNative) this.#warnings.push(NO_NATIVE_ZSTD_WARNING);
    if (this.#trainer.missing && choice?.dictionary) this.#warnings.push(NO_TRAINER_WARNING);
    return this.#write(file, metadata, survey, choice, zstd);
  }

  close(): void {
    this.#closing.abort();
    for (const file of [this.#sorter, ...this.#scratches]) file.close();
  }

  async #survey(): Promise<Survey> {
    const { onDuplicate } = this.#settings;
    const [moved, huge] = [new KeyCounter(), new KeyCounter()];
    const totals = { keys: 0, jsonBytes: 0, entryBytes: 0 };
    let lastKey = '';
    this.#job.begin('sorting', this.#sorter.count);
    for (const row of resolveRows(this.#sorter.sorted(), onDuplicate, (key) => moved.add(key))) {
      totals.jsonBytes += row.length;
      totals.entryBytes += ENTRY_BYTES + row.key.length - sharedLength(row.key, lastKey);
      lastKey = row.key;
      if (row.length > WORKER_LIMITS.valueBytes) huge.add(row.key);
      if (++totals.keys % 256 === 0) await this.#job.advance(256);
    }
    this.#warnings.push(
      ...moved.warn(
        (keys, first) =>
          `a value has a folder's name at ${keys}; it is stored at ${formatKey([...first, ''])}, where a read of the folder finds it`,
      ),
      ...huge.warn(hugeWarning),
    );
    return totals;
  }

  async #resample(): Promise<Sample> {
    const sampler = new Sampler(this.#settings.dictSampleSize);
    for (const row of resolveRows(this.#sorter.sorted(), this.#settings.onDuplicate)) {
      sampler.offer(row.key, row.value(SAMPLE_VALUE_BYTES));
      await this.#job.advance(0);
    }
    return sampler.finish();
  }

  async #choose(sample: Sample | undefined, zstd: Zstd): Promise<Choice | undefined> {
    return sample && tune(sample, this.#settings, this.#trainer, zstd);
  }

  async #write(
    file: AppendFile,
    metadata: Uint8Array,
    survey: Survey,
    choice: Choice | undefined,
    zstd: Zstd,
  ): Promise<WriteSummary> {
    const { plain, best, onDuplicate, threads } = this.#settings;
    const dictionary = choice?.dictionary ?? new Uint8Array();
    const mode = !choice ? 'none' : choice.dictionary ? 'zstd_dict' : 'zstd_no_dict';
    const keyLevel = best ? KEY_LEVELS.best : KEY_LEVELS.usual;
    file.append(encodeHeader(mode, metadata, dictionary));

    const values = new ValueSection(file, survey.keys);
    const indexText = this.#scratch();
    const index = new IndexText((bytes) => indexText.append(bytes));
    const lookup = plain
      ? undefined
      : new LookupSection(
          this.#scratch(),
          pageBytesFor(survey.entryBytes),
          file.size + LENGTH_PREFIX,
          zstd.compressor({ level: keyLevel, checksum: false }),
        );
    const rows = resolveRows(this.#sorter.sorted(), onDuplicate);
    const frames = choice && { ...choice, checksum: plain };
    this.#job.begin('writing', survey.keys);
    for await (const { keys, bytes, lengths, checksums } of storeRows(
      rows,
      zstd,
      frames,
      survey.jsonBytes < THREADED_BYTES ? 1 : threads,
    )) {
      for (let i = 0, at = 0; i < keys.length; at += lengths[i++]) {
        const offset = values.add(new Uint8Array(bytes.buffer, at, lengths[i]), checksums[i]);
        const entry = { key: keys[i], offset, length: lengths[i], checksum: checksums[i] };
        index.add(entry);
        lookup?.add(entry);
      }
      await this.#job.advance(keys.length);
    }

    const indexOffset = file.size;
    // An empty store without pages has no index at all, like Python's.
    if (lookup || survey.keys > 0) {
      index.finish();
      const indexDigest = await writeIndexFrame(
        indexText,
        file,
        zstd.compressor({
          ...(!best && survey.keys > MANY_KEYS ? QUICK_INDEX : { level: keyLevel }),
          checksum: true,
        }),
        this.#job,
      );
      lookup?.writeTo(file, {
        keyCount: survey.keys,
        jsonBytes: survey.jsonBytes,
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
      keys: survey.keys,
      distinctValues: values.distinct,
      bytesIn: survey.jsonBytes,
      bytesOut: file.size,
      mode,
      level: choice?.level ?? null,
      dictionaryBytes: dictionary.length,
      warnings: this.#warnings,
    };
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
