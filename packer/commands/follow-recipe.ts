// What `pack` and `update` share to read inputs as an archive's recipe says.

import { InputError } from '../../shared/errors.ts';
import { allowancesIn } from '../allow.ts';
import { type InputOptions, inputOptionsFrom } from '../inputs/options.ts';
import { isArchiveInput } from '../inputs/read-input.ts';
import { REFINE_OPTIONS } from '../inputs/refine/options.ts';
import { withTable } from '../reader/open.ts';
import { isSet, optionsToInherit } from '../recipe/options.ts';
import type { Code, Recipe } from '../recipe/recipe.ts';
import { recipeOf } from '../recipe/stored.ts';

type GivenOptions = Parameters<typeof inputOptionsFrom>[0];

export function inputOptionsBy(
  recipe: Omit<Recipe, 'derived'>,
  given: GivenOptions,
  paths: string[] | undefined,
): InputOptions {
  const inherited = optionsToInherit(recipe, given, paths);
  return {
    ...inputOptionsFrom({ ...given, ...inherited }),
    inherited: Object.keys(inherited),
    leftOut: allowancesIn(given).includes('removed') ? [] : (recipe.removed ?? []),
  };
}

/** The inputs that are archives, with their recipes, and whether there is any other input. */
export async function archivesAmong(
  paths: string[] | undefined,
  options: GivenOptions,
): Promise<{ archives: string[]; recipes: Recipe[]; hasSources: boolean }> {
  const archives = paths?.filter((path) => isArchiveInput(path, options.format)) ?? [];
  const recipes: Recipe[] = [];
  for (const path of archives) recipes.push(await withTable(path, options, recipeOf));
  return { archives, recipes, hasSources: archives.length !== paths?.length };
}

/** A page may stand in for its translations, and only all the sources tell where. */
export function checkTakesChanges({ options }: Pick<Recipe, 'options'>): void {
  if (isSet(options.locales))
    throw new InputError(
      "the archive has locales, so it can't be changed in part; build it again from all its pages, and `pds publish` or `pds upload --patch` sends what differs",
    );
}

const CODE_OPTIONS = [...REFINE_OPTIONS, 'markdown', 'references'] as const;

/** The functions that took part in the archive, and that `given` lacks. */
export function missingCode(
  code: Code | undefined,
  given: Partial<Record<(typeof CODE_OPTIONS)[number], unknown>>,
): string[] {
  return CODE_OPTIONS.filter((name) => code?.[name] && !given[name]);
}

export function missingCodeError(missing: string[], wayOn: string): InputError {
  return new InputError(
    `the archive's records have passed through ${missing.map((name) => (name === 'schema' || name === 'transform' ? `a ${name}` : `the option ${name}`)).join(' and ')}, so new ones must too; ${wayOn}`,
  );
}
