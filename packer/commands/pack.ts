import { readFileSync } from 'node:fs';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { tooLarge, WORKER_LIMITS } from '../../shared/limits.ts';
import { checkOptions } from '../../shared/options.ts';
import type { Table } from '../../shared/table/table.ts';
import { emptyingProblem } from '../allow.ts';
import { isPresent, onFile } from '../files/errors.ts';
import { Output } from '../files/output.ts';
import { FileMemory } from '../inputs/folder/file-memory.ts';
import { INPUT_OPTIONS, inputOptionsFrom, type ReadInputOptions } from '../inputs/options.ts';
import { type PackInput, pathsOf, type Reading, readAll } from '../inputs/read-all.ts';
import { totalBytes } from '../inputs/read-input.ts';
import { rethrowForIndexes } from '../inputs/records/secondary-index.ts';
import { REFINE_OPTIONS } from '../inputs/refine.ts';
import { JOB_OPTIONS, Job, type JobOptions } from '../job.ts';
import { isArchive, withTable } from '../reader/open.ts';
import { SEARCH_OPTIONS, type SearchIndexOptions, searchSettingsFrom } from '../search/settings.ts';
import { BUCKET_OPTIONS } from '../stores/target.ts';
import {
  WRITE_OPTIONS,
  type WriteOptions,
  type WriteSettings,
  writeSettingsFrom,
} from '../writer/options.ts';
import { SecondaryRows } from '../writer/secondary-rows.ts';
import { Writer, type WriteSummary } from '../writer/writer.ts';
import { nodeCodec } from '../zstd/decoder.ts';
import { loadZstd } from '../zstd/load.ts';
import { save } from './save.ts';

export interface PackOptions<Checked = unknown>
  extends ReadInputOptions,
    WriteOptions,
    SearchIndexOptions,
    JobOptions,
    Reading<Checked> {
  /** A zstd dictionary to use in place of training: its bytes, its file, or an archive that has one. */
  dictionary?: Uint8Array | string;
}

export const PACK_OPTIONS = [
  ...INPUT_OPTIONS,
  ...REFINE_OPTIONS,
  ...SEARCH_OPTIONS,
  ...WRITE_OPTIONS,
  ...BUCKET_OPTIONS,
  ...JOB_OPTIONS,
  'meta',
  'dictionary',
] as const;

export interface PackSummary extends WriteSummary {
  output: string;
  /** `bytesIn` over `bytesOut`. */
  ratio: number;
  seconds: number;
  /** Files in an input folder that weren't packed, and the first few by name. */
  skipped: number;
  skippedExamples: string[];
  /** How to pack those too, if they look like pages. */
  skippedAdvice?: string;
  /** The records and files that `onError: 'skip'` left out. A warning names the first few. */
  errors: number;
  /** The pages that were left out because they are drafts. */
  drafts: number;
  /** The size of the input files, unless there is a folder or a stream among them. */
  bytesRead?: number;
}

/** Builds an archive at `output`. On any failure or abort, a file that was there stays as it was. */
export function pack<Checked = unknown>(
  input: PackInput,
  output: string,
  options: PackOptions<Checked> = {},
): Promise<PackSummary> {
  return packWith(input, output, options, undefined);
}

/** Gives a function that packs again, and reads only the files that have changed. Its input options must not change. */
export function repacker(output: string): (input: PackInput, options: PackOptions) => Promise<PackSummary> {
  const memory = new FileMemory();
  return (input, options) => {
    memory.begin();
    return packWith(input, output, options, memory);
  };
}

async function packWith(
  input: PackInput,
  output: string,
  options: PackOptions,
  memory: FileMemory | undefined,
): Promise<PackSummary> {
  checkOptions('pack', options, PACK_OPTIONS);
  const started = performance.now();
  const job = new Job(options);
  // A missing input is reported before the output's folder is made.
  const bytesRead = totalBytes(pathsOf(input) ?? []);
  const inputOptions = inputOptionsFrom(options);
  const asked = searchSettingsFrom(options);
  const refusal = asked && whyNoSearch(options);
  if (refusal) throw new InputError(`--search can't go with ${refusal}`);
  const target = new Output(output, options.assets);
  const settings = writeSettingsFrom(options, await dictionaryFrom(options, target));
  if (options.reuse && !options.best && !settings.dictionary && settings.mode === 'zstd_dict')
    settings.earlier = await earlierAt(target);
  const writer = new Writer(target.folder, settings, job);
  const rows = new SecondaryRows(
    writer,
    inputOptions.fields.indexes.length > 0 ? settings.onDuplicate : 'error',
    target.folder,
  );
  try {
    const context = { sink: rows, output: target, job, threads: writer.threads, memory };
    const { importer, metadata } = await readAll(input, inputOptions, options, context);
    if (importer.keysSeen === 0 && !inputOptions.allow.includes('empty') && (await hasKeys(target)))
      throw new InputError(emptyingProblem(printable(output)));
    importer.indexing.keys.checkNoneIsEmpty(importer.indexing.used);
    await rows.finish(job);
    const isEdited =
      inputOptions.remove.size > 0 || (pathsOf(input)?.length ?? 0) > 1 || importer.hasReadFolder;
    const indexes = importer.indexing.finish(inputOptions, isEdited);
    const inherited = options.search === undefined ? importer.searchSettings : undefined;
    const searched = asked ?? (whyNoSearch(options) ? undefined : inherited);
    const written = await save(writer, indexes.noteIn(metadata ?? importer.metadata), target, job, {
      wholeBytes: settings.wholeBytes,
      search: searched && { settings: searched, isAsked: asked !== undefined },
    }).catch((error) => rethrowForIndexes(error, importer.indexing.used));
    return {
      output,
      ...written,
      ratio: written.bytesIn / written.bytesOut,
      seconds: (performance.now() - started) / 1000,
      bytesRead,
      errors: importer.errors.count,
      drafts: importer.drafts.length,
      skippedAdvice: importer.skipped.adviceForPages,
      skipped: importer.skipped.count,
      skippedExamples: importer.skipped.examples,
      warnings: [
        ...importer.skipped.warningsIfMostlyPages(importer.keysSeen),
        ...importer.warnings(),
        ...indexes.warnings,
        ...(inherited && !searched
          ? [`an input's search was left out, since it can't go with ${whyNoSearch(options)}`]
          : []),
        ...written.warnings,
      ],
    };
  } finally {
    rows.close();
    writer.close();
  }
}

function whyNoSearch({ plain, onDuplicate }: PackOptions): string | undefined {
  if (plain) return '--plain, which leaves out the pages that it needs';
  return onDuplicate === 'collect'
    ? '--on-duplicate collect, which makes each record a part of an array'
    : undefined;
}

async function hasKeys({ path }: Output): Promise<boolean> {
  return (
    isPresent(path) && (await isArchive(path)) && withTable(path, {}, async ({ info }) => info.keyCount > 0)
  );
}

/** Undefined if the output can't be read as an archive. That only costs the time to train a dictionary afresh. */
function earlierAt({ path }: Output): Promise<WriteSettings['earlier']> {
  const read = async (table: Table): Promise<WriteSettings['earlier']> => {
    const { mode, jsonBytes } = table.info;
    return mode === 'none' || !jsonBytes ? undefined : { dictionary: await table.dictionary(), jsonBytes };
  };
  return withTable(path, {}, read).catch(() => undefined);
}

async function dictionaryFrom(options: PackOptions, output: Output): Promise<Uint8Array | undefined> {
  const given = options.dictionary;
  if (given === undefined) return undefined;
  const name = typeof given === 'string' ? printable(given) : 'the dictionary';
  let bytes: Uint8Array | undefined;
  if (typeof given !== 'string') bytes = given;
  else if (/\.pds($|\?)/i.test(given))
    bytes = await withTable(given, options, async (table) => table.dictionary());
  else {
    output.refuseAsInput(given);
    bytes = onFile('read', given, () => readFileSync(given));
  }

  if (!(bytes instanceof Uint8Array) || bytes.length < 8)
    throw new InputError(`${name} holds no zstd dictionary`);
  if (bytes.length > WORKER_LIMITS.valueBytes)
    throw tooLarge(name, bytes.length, WORKER_LIMITS.valueBytes, 'train a smaller one');
  // zstd takes any bytes as a dictionary, unless they start like a trained one and then aren't.
  try {
    const frame = (await loadZstd())
      .compressor({ level: 1, dictionary: bytes, checksum: false })
      .compress(Buffer.from('{}'));
    if (nodeCodec.decompress(frame, 2, bytes)) return bytes;
  } catch {
    // Reported below.
  }
  throw new InputError(`${name} is a damaged zstd dictionary`);
}
