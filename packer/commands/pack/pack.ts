import { createHash } from 'node:crypto';
import { InputError } from '../../../shared/errors.ts';
import { isIndex } from '../../../shared/format/manifest.ts';
import { type EncodedKey, printable } from '../../../shared/key.ts';
import { checkOptions } from '../../../shared/options.ts';
import { emptyingProblem } from '../../allow.ts';
import { checkColumnRecords, columnSettingsFrom } from '../../derived/columns/settings.ts';
import type { DeriveContext } from '../../derived/derivation.ts';
import { addFromSources } from '../../derived/index/from-sources.ts';
import { searchSettingsFrom } from '../../derived/search/settings.ts';
import { fieldsReadBy } from '../../derived/specs.ts';
import { unusedFieldWarning } from '../../field-names.ts';
import { isPresent } from '../../files/errors.ts';
import { Output } from '../../files/output.ts';
import type { FileMemory } from '../../inputs/folder/file-memory.ts';
import { inputOptionsFrom } from '../../inputs/options.ts';
import { type PackInput, pathsOf, readAll } from '../../inputs/read-all.ts';
import { totalBytes } from '../../inputs/read-input.ts';
import { Job } from '../../job.ts';
import type { ResultCache } from '../../pages/result-cache.ts';
import {
  addFiles,
  defaultFilesUrl,
  filesFolderIn,
  projectOf,
  removeOtherFiles,
  storedFiles,
} from '../../pages/shipping.ts';
import { isArchive, withTable } from '../../reader/open.ts';
import { commonRecipe, NO_RECIPE, policyOf } from '../../recipe/recipe.ts';
import { sortedSpecs, specOf } from '../../recipe/stored.ts';
import type { Batch } from '../../rows/batch.ts';
import type { Place } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { writeSettingsFrom } from '../../writer/options.ts';
import { Writer, type WriteSummary } from '../../writer/writer.ts';
import { archivesAmong } from '../follow-recipe.ts';
import { save } from '../save.ts';
import { dictionaryFrom } from './dictionary.ts';
import { PACK_OPTIONS, type PackOptions } from './options.ts';
import {
  askedSpecs,
  checkNoDraftStays,
  optionsBeside,
  recipeFrom,
  specsOf,
  whyNotNumbered,
} from './recipe.ts';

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

export interface ReferenceCheck {
  note(key: EncodedKey, json: Uint8Array, place: Place): void;
  check(): Promise<void>;
  /** The fields that no value has had. */
  unusedFields(): string[];
}

/** What a build or a watcher adds to a pack. */
export interface PackContext {
  /** The files that an earlier pack with the same options read. */
  memory?: FileMemory;
  /** The archive's name in its config, and the mark of that config among the assets. */
  name?: string;
  owner?: string;
  /** The folder of its config, outside which no page may link to a file. */
  project?: string;
  cache?: ResultCache;
  /** A published archive holds its pages' files, even if the static assets get them too. */
  isPublished?: boolean;
  /** Sees each stored value, and then may stop the pack before anything is written. */
  references?: ReferenceCheck;
  /** Gets a digest of all that was read, and tells whether the output has been made of just that. */
  isWritten?(digest: string): boolean;
}

/** Builds an archive at `output`. On any failure or abort, a file that was there stays as it was. */
export function pack<Checked = unknown>(
  input: PackInput,
  output: string,
  options: PackOptions<Checked> = {},
): Promise<PackSummary> {
  return packWith(input, output, options, {}) as Promise<PackSummary>;
}

/** Gives nothing if there was no need to write. */
export async function packWith(
  input: PackInput,
  output: string,
  options: PackOptions,
  own: PackContext,
): Promise<PackSummary | undefined> {
  const { memory, name, owner, isWritten, references } = own;
  checkOptions('pack', options, PACK_OPTIONS);
  const [started, job, paths] = [performance.now(), new Job(options), pathsOf(input)];
  // A missing input is reported before the output's folder is made.
  const bytesRead = totalBytes(paths ?? []);
  const [given, search] = [inputOptionsFrom(options), searchSettingsFrom(options)];
  const columns = columnSettingsFrom(options);
  const hasColumns = columns !== undefined;
  const refusal = (search || hasColumns) && whyNotNumbered(options);
  if (refusal)
    throw new InputError(
      `${search ? '--search' : options.find ? '--find' : '--point'} can't go with ${refusal}`,
    );
  const { archives, recipes, hasSources } = await archivesAmong(paths, options);
  const carried = archives.length > 0 ? commonRecipe(recipes) : undefined;
  const inputOptions = carried && hasSources ? optionsBeside(carried, options, paths) : given;
  const { onDuplicate, indexes, onError } = inputOptions;
  inputOptions.isKeyOptional &&= hasSources && !options.content;
  inputOptions.derivedFrom = fieldsReadBy([
    { settings: search },
    { settings: columns },
    ...recipes.flatMap(({ derived }) => derived),
  ]);

  const target = new Output(output, options.assets);
  const settings = writeSettingsFrom({ ...options, onDuplicate }, await dictionaryFrom(options, target));
  const writer = new Writer(target.folder, settings, job);
  const mayHaveIndex = indexes.length > 0 || recipes.some(({ derived }) => derived.some(isIndex));
  const needsSources =
    inputOptions.isKeyOptional ||
    inputOptions.fields.value ||
    onDuplicate === 'collect' ||
    onError === 'skip';
  const sources = mayHaveIndex && needsSources ? new Sorter(target.folder) : undefined;
  const filePlaces = {
    url: options.filesUrl ?? defaultFilesUrl(name ?? output),
    project: own.project ?? projectOf(paths),
    owner,
  };
  const filesFolder = options.assets && filesFolderIn(options.assets, output);
  const digest = isWritten && createHash('sha256').update(settings.dictionary ?? '');
  const addBatch = (batch: Batch): void => {
    digest?.update(batch.bytes);
    (sources ?? writer).addBatch(batch);
    if (hasColumns && onDuplicate === 'error') checkColumnRecords(writer.count);
  };
  try {
    writer.threads.expect(bytesRead ?? 0);
    memory?.begin();
    const context = { sink: { addBatch }, output: target, job, threads: writer.threads, memory };
    const {
      importer,
      refiner,
      metadata = importer.metadata,
    } = await readAll(input, inputOptions, options, context, {
      files: filePlaces,
      cache: own.cache,
      onStored: references?.note,
    });
    await references?.check();
    for (const field of writer.count > 0 ? (references?.unusedFields() ?? []) : [])
      importer.warn(`reference ${field}`, unusedFieldWarning('references', field));
    if (importer.keysSeen === 0 && !inputOptions.allow.includes('empty') && (await hasKeys(target)))
      throw new InputError(emptyingProblem(printable(output)));

    const eachSource: DeriveContext['eachSource'] = async (visit) => {
      for (const path of archives) await withTable(path, options, visit);
    };
    if (importer.drafts.length > 0) await eachSource((table) => checkNoDraftStays(table, importer));

    const files = refiner?.files ?? new Map<string, string>();
    const asked = askedSpecs(options, indexes, search, importer);
    // An update may bring the first file.
    const holdsFiles =
      (own.isPublished || !options.assets) &&
      (files.size > 0 || inputOptions.pages.markdown || inputOptions.pages.images.length > 0);
    if (holdsFiles && options.plain && files.size > 0)
      throw new InputError("--plain leaves no place for the pages' images and linked files; drop it");
    if (holdsFiles && !options.plain) asked.push(specOf('files', { url: filePlaces.url }));
    const isEdited = refiner !== undefined || given.remove.size > 0 || (paths?.length ?? 0) > 1;
    const { specs, warnings } = specsOf(asked, importer, options, isEdited);
    const made = sources && (await addFromSources(sources, specs, importer, writer));
    const recipe = {
      ...recipeFrom(options, carried, importer, paths, refiner, name, references !== undefined),
      derived: sortedSpecs(made?.specs ?? specs),
    };
    // What --on-error skip has left out is reported with a summary.
    const isSame = digest && isWritten(digest.update(metadata).update(JSON.stringify(recipe)).digest('hex'));
    if (isSame && importer.errors.count === 0) return undefined;

    const deriving = {
      asked,
      policy: onDuplicate ?? policyOf(recipe),
      eachSource,
      fileNamed: storedFiles(files),
      job,
    };
    if (filesFolder) addFiles(filesFolder, files);
    const written = await save(
      writer,
      metadata,
      target,
      settings.plain ? NO_RECIPE : recipe,
      deriving,
      owner,
    );
    if (filesFolder) removeOtherFiles(filesFolder, files);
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
        ...(made?.warnings ?? []),
        ...warnings,
        ...written.warnings,
      ],
    };
  } finally {
    sources?.close();
    writer.close();
  }
}

async function hasKeys({ path }: Output): Promise<boolean> {
  return (
    isPresent(path) && (await isArchive(path)) && withTable(path, {}, async ({ info }) => info.keyCount > 0)
  );
}
