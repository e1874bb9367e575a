// The recipe of a new archive: from the options of its pack, and from the archives among its inputs.

import { InputError } from '../../../shared/errors.ts';
import type { ColumnSettings } from '../../../shared/format/column-settings.ts';
import { type IndexSettings, isIndex, type Spec } from '../../../shared/format/manifest.ts';
import type { SearchSettings } from '../../../shared/format/search-settings.ts';
import { decodeKey, encodeKey, formatEncoded, formatKey, identityOf } from '../../../shared/key.ts';
import { hasFunction } from '../../../shared/options.ts';
import { storedKeyOf } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';
import { columnSettingsFrom } from '../../derived/columns/settings.ts';
import { respelt } from '../../derived/index/from-sources.ts';
import {
  checkEditable,
  checkRemovable,
  indexSpecsOf,
  joinedSpecs,
  movedUnder,
  specsAfter,
} from '../../derived/specs.ts';
import type { Importer } from '../../inputs/importer.ts';
import type { InputOptions } from '../../inputs/options.ts';
import type { Refined } from '../../inputs/refine/refiner.ts';
import { isSet, optionsToRecord } from '../../recipe/options.ts';
import { deeperRemoval, joinedCode, type Recipe, removalOf } from '../../recipe/recipe.ts';
import { specOf } from '../../recipe/stored.ts';
import { checkTakesChanges, inputOptionsBy, missingCode, missingCodeError } from '../follow-recipe.ts';
import type { PackOptions } from './options.ts';

type Carried = Omit<Recipe, 'derived'>;

/** Other inputs beside an archive are changes to it, so they are read as its own sources were. */
export function optionsBeside(
  carried: Carried,
  options: PackOptions,
  paths: string[] | undefined,
): InputOptions {
  checkTakesChanges(carried);
  const missing = [
    ...missingCode(carried.code, options),
    ...['markdown', 'images'].filter((name) => isSet(carried.options[name])),
  ];
  if (missing.length > 0) throw missingCodeError(missing, 'add them with `pds update`, which runs that code');
  if (carried.options.onDuplicate === 'collect')
    throw new InputError(
      'the archive was packed with --on-duplicate collect, so its arrays would be collected again; use `pds update`',
    );
  return inputOptionsBy(carried, options, paths);
}

/** A page that has become a draft would stay as an archive among the inputs has it. */
export async function checkNoDraftStays(
  table: Table,
  { drafts, options: { prefix, inherited } }: Importer,
): Promise<void> {
  const own = inherited.includes('prefix') ? prefix : '';
  for (const key of drafts)
    if (await storedKeyOf(table, identityOf(own + key)))
      throw new InputError(
        `${formatEncoded(prefix + key)} is now a draft, and ${table.source.name} has it; use \`pds update\`, which takes it out`,
      );
}

/** `name` is the archive's in its config. */
export function recipeFrom(
  options: PackOptions,
  carried: Carried | undefined,
  { read, options: { remove } }: Importer,
  paths: string[] | undefined,
  refiner: Refined | undefined,
  name: string | undefined,
  hasReferences: boolean,
): Carried {
  const own = optionsToRecord(options, read, paths);
  const folder = typeof refiner?.movesTo === 'string' ? decodeKey(refiner.movesTo) : undefined;
  const parts = {
    schema: Boolean(options.schema),
    transform: Boolean(options.transform),
    markdown: hasFunction(options.markdown) || undefined,
    references: hasReferences || undefined,
  };
  const code = Object.values(parts).some(Boolean) ? { ...parts, name, folder } : undefined;
  if (!carried)
    return {
      options: own,
      removed: remove.size > 0 ? [...remove].map((key) => removalOf(key)).sort() : undefined,
      code,
    };

  const prefix = [own.prefix ?? [], carried.options.prefix ?? []].flat();
  // The code has seen what the archive stored, and an update would give it something else.
  const isSecondStep = code && (carried.code ?? carried.options.prefix);
  return {
    ...carried,
    removed: carried.removed?.map((one) => deeperRemoval(one, [own.prefix ?? []].flat().length)),
    options: {
      ...carried.options,
      ...(prefix.length > 0 && { prefix }),
      ...(own.onDuplicate === 'collect' && { onDuplicate: 'collect' }),
    },
    code: isSecondStep ? joinedCode([code, carried.code ?? code]) : (code ?? carried.code),
  };
}

/** The derived data that the options name. */
export function askedSpecs(
  options: PackOptions,
  indexes: IndexSettings[],
  search: SearchSettings | undefined,
  importer: Importer,
): Spec[] {
  const { locales } = importer.options.pages;
  const columns = columnSettingsFrom(options) && columnSettingsFrom(options, broughtColumns(importer));
  return [
    // Each language has an index of its own.
    ...respelt(indexSpecsOf(indexes), importer).flatMap((spec) =>
      locales.length > 0 ? locales.map((code) => movedUnder(encodeKey([code]), spec)) : spec,
    ),
    ...(search ? [specOf('search', search)] : []),
    ...(columns ? [specOf('columns', columns)] : []),
  ];
}

function broughtColumns({ brought }: Importer): ColumnSettings[] {
  return brought
    .filter(({ spec }) => spec.kind === 'columns')
    .map(({ spec }) => spec.settings as ColumnSettings);
}

/** The derived data that is `asked` for, and that of the inputs. `isEdited` tells that the records may differ from theirs. */
export function specsOf(
  asked: Spec[],
  importer: Importer,
  options: PackOptions,
  isEdited: boolean,
): { specs: Spec[]; warnings: string[] } {
  const [{ remove }, columns] = [
    importer.options,
    columnSettingsFrom({ find: options.find === false ? false : undefined }, broughtColumns(importer)),
  ];
  const inputs = [
    ...importer.brought
      .map(({ spec, prefix }) => movedUnder(prefix, spec))
      .filter((spec) => spec.kind !== 'columns' && (spec.kind !== 'search' || options.search !== false)),
    ...(columns ? [specOf('columns', columns)] : []),
  ];
  const refusal = whyNotNumbered(options);
  const [kept, lost] = [true, false].map((isKept) =>
    inputs.filter(
      (spec) => (!refusal || isIndex(spec) || (spec.kind === 'files' && !options.plain)) === isKept,
    ),
  );
  const specs = specsAfter(joinedSpecs(asked, kept), remove);
  checkRemovable(specs, remove);
  if (isEdited) checkEditable(specs);
  const index = options.plain && specs.find(isIndex);
  if (index)
    throw new InputError(
      `the index ${formatKey(index.settings.folder)} needs the pages that --plain leaves out; python-pds reads an archive that has them too, so drop --plain`,
    );
  return {
    specs,
    warnings: [
      ...new Set(
        lost.map(
          ({ kind }) =>
            `an input's ${{ columns: 'find', files: 'store of linked files' }[kind] ?? kind} was left out, since it can't go with ${refusal}`,
        ),
      ),
    ],
  };
}

/** What rules out search and `find`. */
export function whyNotNumbered({ plain, onDuplicate }: PackOptions): string | undefined {
  if (plain) return '--plain, which leaves out the pages that it needs';
  return onDuplicate === 'collect'
    ? '--on-duplicate collect, which makes each record a part of an array'
    : undefined;
}
