// Finds the schema and the transform that an archive's records have passed through, for an update to run.

import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { isPresent } from '../../files/errors.ts';
import type { RefineOptions } from '../../inputs/refine.ts';
import { optionsToInherit } from '../../recipe/options.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { CONFIG_NAMES, findConfig } from '../build/places.ts';
import { missingCode, missingCodeError } from '../follow-recipe.ts';

/** The update's own functions, and where those don't do, the ones of the archive's entry in the config. */
export async function functionsFor(
  recipe: Recipe,
  given: RefineOptions & { config?: string },
): Promise<RefineOptions> {
  const missing = missingCode(recipe.code, given);
  if (missing.length === 0) return { schema: given.schema, transform: given.transform };
  const name = recipe.code?.name;
  if (name === undefined)
    throw missingCodeError(
      missing,
      `pass ${missing.length > 1 ? 'those' : 'that'} to update() in a script, as you did to pack()`,
    );
  const entry = `archives.${printable(name)}`;
  if (given.config === undefined && !CONFIG_NAMES.some(isPresent))
    throw missingCodeError(
      missing,
      `run this in the folder of the config that has ${entry}, or name that file with --config`,
    );

  const config = findConfig('.', given.config);
  const { archives } = await (await import('../build/load-config.ts')).loadProject(config);
  const { options = {} } = archives.find((one) => one.name === name) ?? {};
  const functions = {
    schema: given.schema ?? options.schema,
    transform: given.transform ?? options.transform,
  };
  if (missingCode(recipe.code, functions).length > 0)
    throw missingCodeError(
      missing,
      `${printable(config)} has no ${entry} with those, so name the right config with --config, or build and upload the archive again`,
    );
  try {
    optionsToInherit(recipe, options);
  } catch (error) {
    throw new InputError(
      `${entry} in ${printable(config)} is not what the archive was built from: ${messageOf(error)}`,
    );
  }
  return functions;
}
