// What `pack` and `update` share to read inputs as an archive's recipe says.

import { InputError } from '../../shared/errors.ts';
import { allowancesIn } from '../allow.ts';
import { type InputOptions, inputOptionsFrom } from '../inputs/options.ts';
import { isArchiveInput } from '../inputs/read-input.ts';
import { REFINE_OPTIONS, type RefineOptions } from '../inputs/refine.ts';
import { withTable } from '../reader/open.ts';
import { optionsToInherit } from '../recipe/options.ts';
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

/** The functions that took part in the archive, and that `given` lacks. */
export function missingCode(code: Code | undefined, given: RefineOptions): string[] {
  return REFINE_OPTIONS.filter((name) => code?.[name] && !given[name]);
}

export function missingCodeError(missing: string[], wayOn: string): InputError {
  return new InputError(
    `the archive's records have passed through a ${missing.join(' and a ')}, so new ones must too; ${wayOn}`,
  );
}
