// Reads an update's inputs as the archive's recipe says, and makes changes of them.

import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, normalize, sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../../shared/errors.ts';
import { isIndex } from '../../../shared/format/manifest.ts';
import {
  type EncodedKey,
  encodeKey,
  encodePrefix,
  formatEncoded,
  identityOf,
  printable,
} from '../../../shared/key.ts';
import { WORKER_LIMITS } from '../../../shared/limits.ts';
import { fileKeyOfName } from '../../../shared/pages/files.ts';
import { inParallel } from '../../../shared/parallel.ts';
import { kindOf, storedKeyOf } from '../../../shared/reader/folders.ts';
import { shellWord } from '../../../shared/shell.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { RecordChanges } from '../../derived/changes.ts';
import { rowIn } from '../../derived/files/derivation.ts';
import { indexableBy, respelt, valueAndRecord } from '../../derived/index/from-sources.ts';
import {
  checkEditable,
  checkRemovable,
  fieldsReadBy,
  indexSpecsOf,
  REPACK_ADVICE,
  specsAfter,
  withAsked,
} from '../../derived/specs.ts';
import type { Output } from '../../files/output.ts';
import type { Importer } from '../../inputs/importer.ts';
import { type InputOptions, inputOptionsFrom } from '../../inputs/options.ts';
import { type PackInput, pathsOf, readAll } from '../../inputs/read-all.ts';
import { totalBytes } from '../../inputs/read-input.ts';
import { REFINE_OPTIONS } from '../../inputs/refine/options.ts';
import type { RefineContext, Refined } from '../../inputs/refine/refiner.ts';
import { STDIN } from '../../inputs/text/bytes.ts';
import type { Job } from '../../job.ts';
import { liesIn } from '../../pages/linked-files.ts';
import { pageSettingsFrom } from '../../pages/options.ts';
import { defaultFilesUrl, projectOf, storedFiles } from '../../pages/shipping.ts';
import { withTable } from '../../reader/open.ts';
import { asStored, type Code, type Recipe } from '../../recipe/recipe.ts';
import { recipeOf, specOf } from '../../recipe/stored.ts';
import { type Batch, rowsIn } from '../../rows/batch.ts';
import { resolveRows } from '../../rows/duplicates.ts';
import { hugeWarning, KeyCounter } from '../../rows/limits.ts';
import type { Row } from '../../rows/merge.ts';
import { inputError } from '../../rows/place.ts';
import { Sorter } from '../../rows/sorter.ts';
import { type BucketOptions, isUrl } from '../../stores/target.ts';
import { Threads } from '../../threads/threads.ts';
import { defaultThreads } from '../../writer/options.ts';
import { noPagesError } from '../../writer/patch/patch.ts';
import { archivesAmong, checkTakesChanges, inputOptionsBy } from '../follow-recipe.ts';
import { type Functions, functionsFor } from './functions.ts';
import type { UpdateOptions } from './options.ts';

/** What the inputs gave. It holds for any version of the archive that has the same recipe. */
interface Read {
  basis: Omit<Recipe, 'derived'>;
  importer: Importer;
  metadata: Uint8Array | undefined;
  code: Code | undefined;
  /** Where the entries that were left out would be stored. */
  withdrawn: EncodedKey[];
  /** Whether the transform makes keys of its own, so that a record may also be stored under an earlier one. */
  mayLeaveOld: boolean;
  huge: KeyCounter;
  references: Functions['references'];
  /** The linked files that its values use. */
  files: { url: string; paths: Map<string, string> };
}

export class UpdateRequest {
  /** Those of the last try. */
  warnings: string[] = [];
  readonly #location: string;
  readonly #input: PackInput;
  readonly #options: UpdateOptions;
  readonly #remove: Set<EncodedKey>;
  readonly #output: Output;
  readonly #job: Job;
  readonly #sorter: Sorter;
  #reading: Promise<Read> | undefined;

  constructor(location: string, input: PackInput, options: UpdateOptions, output: Output, job: Job) {
    this.#location = location;
    this.#input = input;
    this.#options = options;
    this.#remove = inputOptionsFrom(options).remove;
    this.#output = output;
    this.#job = job;
    // A missing input is reported before anything is opened.
    totalBytes(pathsOf(input) ?? []);
    this.#sorter = new Sorter(tmpdir());
  }

  /** After a lost race this is called again, with the winner. The inputs are read only once. */
  async changesTo(table: Table): Promise<RecordChanges> {
    if (!table.info.paged) throw noPagesError(table);
    const stored = await recipeOf(table);
    this.#reading ??= this.#read(table, stored);
    const {
      basis,
      importer,
      metadata,
      code,
      withdrawn,
      mayLeaveOld,
      huge,
      references,
      files: linked,
    } = await this.#reading;
    if (!isDeepStrictEqual({ ...stored, derived: [] }, { ...basis, derived: [] }))
      throw new InputError(
        `${table.source.name} was replaced meanwhile by an archive that is packed in another way, so nothing was changed; run this again`,
      );

    const { onDuplicate: policy = 'error', indexes, files } = importer.options;
    checkRemovable(stored.derived, this.#remove);
    const asked = respelt(indexSpecsOf(indexes), importer).filter(isIndex);
    const kept = specsAfter(stored.derived, this.#remove);
    const derived = withAsked(
      [...kept, ...(linked.paths.size > 0 ? [specOf('files', { url: linked.url })] : [])],
      asked,
    );
    const added = asked.filter((spec) => derived.includes(spec));
    if (added.length > 0 && (policy === 'collect' || importer.options.fields.value))
      throw new InputError(
        `an index can't be added with --value or --on-duplicate collect; ${REPACK_ADVICE}`,
      );

    const there = async (keys: Iterable<EncodedKey>): Promise<EncodedKey[]> =>
      (await inParallel([...keys], async (key) => ((await kindOf(table, key)) ? [key] : []))).flat();
    const matched = new Set(await there(this.#remove));
    const values = await inParallel(withdrawn, async (key) => (await storedKeyOf(table, key)) ?? []);
    const gone = new KeyCounter();
    for (const key of values.flat()) gone.add(identityOf(key));
    this.warnings = [
      ...gone.warn(
        (keys) =>
          `a draft, or what the transform has left out or moved, is taken out of the archive at ${keys}`,
      ),
      ...(mayLeaveOld
        ? [
            'the transform makes keys of its own, so if a record now has another key than before, name the old one with --remove',
          ]
        : []),
      ...importer.skipped.warnings(),
      ...importer.warnings(),
      ...(files && table.info.dense ? [] : huge.warn(hugeWarning)),
      ...[...this.#remove]
        .filter((key) => !matched.has(key))
        .map((key) => `--remove ${formatEncoded(key)} matched no key`),
    ];
    const rows = (): Iterable<Row> => resolveRows(this.#sorter.sorted(), policy);
    const remove = new Set([...matched, ...(await there(importer.ruleFiles.folders)), ...values.flat()]);
    await references?.checkRemovals({ rows, remove });
    return {
      rows,
      remove,
      metadata,
      stored,
      recipe: asStored({ ...stored, code, derived }),
      asked: added,
      policy,
      fileNamed: fileFinder(
        linked.paths,
        (await archivesAmong(pathsOf(this.#input), this.#options)).archives,
        this.#options,
      ),
    };
  }

  close(): void {
    this.#sorter.close();
  }

  async #read(table: Table, recipe: Recipe): Promise<Read> {
    const [given, paths] = [this.#options, pathsOf(this.#input)];
    checkTakesChanges(recipe);
    const { recipes, hasSources } = await archivesAmong(paths, given);
    // What the same code has made already must not pass through it twice.
    const isMade =
      !hasSources &&
      recipes.every(
        ({ code }) =>
          isDeepStrictEqual(code?.name, recipe.code?.name) &&
          REFINE_OPTIONS.every((name) => code?.[name] === recipe.code?.[name]),
      );
    const functions = await functionsFor(recipe, given, { table, place: this.#location }, isMade);
    const options = {
      ...inputOptionsBy(recipe, { ...given, markdown: functions.markdown }, paths),
      remove: new Set<EncodedKey>(),
      derivedFrom: fieldsReadBy(recipe.derived),
    };
    if (!hasSources) options.pages = pageSettingsFrom({});
    const keyedFrom = given.prefix === undefined ? (functions.inputs ?? []) : [];
    if (recipe.options.files !== undefined && given.prefix === undefined)
      for (const path of paths ?? [])
        if (!keyedFrom.some((folder) => liesIn(folder, path))) await checkPlace(table, path, options);

    const [huge, threads] = [new KeyCounter(), new Threads(defaultThreads())];
    const addBatch = (batch: Batch, importer: Importer): void => {
      const isIndexable = indexableBy([...recipe.derived, ...indexSpecsOf(options.indexes)], importer);
      for (const { key, json, place } of rowsIn(batch)) {
        if (key === '')
          throw inputError(
            place,
            `without --key, an update can't tell which record this replaces; pass it, or ${REPACK_ADVICE}`,
          );
        if (!isIndexable(key, json, place)) continue;
        if (json.length > WORKER_LIMITS.valueBytes) huge.add(key);
        this.#sorter.add(key, valueAndRecord(json).value, place);
      }
    };
    const movedTo = recipe.code?.folder && encodePrefix(recipe.code.folder);
    const held = recipe.derived.find(({ kind }) => kind === 'files')?.settings as { url: string } | undefined;
    const filesUrl = held?.url ?? given.filesUrl ?? defaultFilesUrl(recipe.code?.name ?? table.source.name);
    const refining: RefineContext = {
      movedTo,
      files: { url: filesUrl, project: functions.project ?? projectOf(paths), owner: functions.owner },
      isInArchive: async (key) => (await storedKeyOf(table, (movedTo ?? '') + (key || '\0'))) !== undefined,
      onStored: recipe.code?.references && !isMade ? functions.references?.note : undefined,
    };
    const context = { sink: { addBatch }, output: this.#output, job: this.#job, threads, keyedFrom };
    const { importer, metadata, refiner } = await readAll(
      this.#input,
      options,
      { ...given, ...functions },
      context,
      refining,
    ).finally(() => threads.close());
    await functions.references?.check();
    checkEditable(importer.brought.map(({ spec }) => spec));
    return {
      basis: recipe,
      files: { url: filesUrl, paths: refiner?.files ?? new Map() },
      importer,
      metadata,
      huge,
      references: functions.references,
      ...withdrawals(recipe.code, importer, functions.transform && refiner),
    };
  }
}

/** A draft, or an entry that the transform leaves out, takes its earlier version with it. So where that lies must be known. */
function withdrawals(
  code: Code | undefined,
  importer: Importer,
  refiner: Refined | undefined,
): Pick<Read, 'code' | 'withdrawn' | 'mayLeaveOld'> {
  const { prefix, allow } = importer.options;
  const keys = [...importer.drafts, ...(refiner?.dropped ?? [])];
  const folder = refiner ? code?.folder && encodePrefix(code.folder) : '';
  const isLost = folder === undefined || (refiner?.movesTo !== undefined && refiner.movesTo !== folder);
  if (folder === undefined && keys.length > 0 && !allow.includes('dropped'))
    throw new InputError(
      `${formatEncoded(keys[0])} is now left out, and the archive doesn't say under which key the transform stored an earlier version; name that key with --remove, if there is one, and pass --allow dropped`,
    );
  return {
    code: code && isLost ? { ...code, folder: undefined } : code,
    withdrawn: folder === undefined ? [] : keys.map((key) => identityOf(prefix + folder + key)),
    mayLeaveOld: folder === undefined && refiner?.movesTo !== '' && code !== undefined,
  };
}

/** A file's key is only its name, and a folder's keys start inside it. A pack of a folder above has given them longer ones. */
async function checkPlace(table: Table, path: string, { prefix, files }: InputOptions): Promise<void> {
  if (path === STDIN || isUrl(path) || (!files && /\.(jsonl|ndjson|csv|tsv|pds)(\.gz|\.zst)?$/i.test(path)))
    return;
  const above = normalize(statSync(path).isDirectory() ? path : dirname(path))
    .split(sep)
    .filter((name) => /[^.]/.test(name));
  for (let i = 0; i < above.length; i++) {
    const folder = prefix + encodeKey(above.slice(i));
    if ((await kindOf(table, folder)) === 'folder')
      throw new InputError(
        `${printable(path)} would go above the archive's folder ${formatEncoded(folder)}; pass --prefix ${shellWord(formatEncoded(folder))} to put it inside, or --prefix ${shellWord(prefix && formatEncoded(prefix))} if it belongs above`,
      );
  }
}

/** A linked file comes from the disk, or from an archive among the inputs. */
function fileFinder(
  paths: Map<string, string>,
  archives: string[],
  options: BucketOptions,
): RecordChanges['fileNamed'] {
  return async (name) => {
    let file = await storedFiles(paths)(name);
    for (const path of archives)
      file ??= await withTable(path, options, (table) => rowIn(table, fileKeyOfName(name)));
    return file;
  };
}
