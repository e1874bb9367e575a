// Finds the user's code that an archive's records have passed through, for an update to run.

import { dirname } from 'node:path';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import { isPresent } from '../../files/errors.ts';
import type { RefineOptions } from '../../inputs/refine/options.ts';
import type { PageOptions } from '../../pages/options.ts';
import { optionsToInherit } from '../../recipe/options.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { CONFIG_NAMES, findConfig } from '../build/places.ts';
import { References } from '../build/references.ts';
import { missingCode, missingCodeError } from '../follow-recipe.ts';
import type { ReferenceCheck } from '../pack/pack.ts';

export interface Functions extends RefineOptions, Pick<PageOptions, 'markdown'> {
  /** These are there if the config was needed. */
  project?: string;
  owner?: string;
  references?: ReferenceCheck;
}

/** The update's own functions, and where those don't do, the ones of the archive's entry in the config. */
export async function functionsFor(
  recipe: Recipe,
  given: Functions & { config?: string },
  table: Table,
): Promise<Functions> {
  const missing = missingCode(recipe.code, given);
  const { schema, transform, markdown } = given;
  if (missing.length === 0) return { schema, transform, markdown };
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
  const plan = archives.find((one) => one.name === name);
  const { options = {}, owner } = plan ?? {};
  const functions = {
    schema: schema ?? options.schema,
    transform: transform ?? options.transform,
    markdown: markdown ?? options.markdown,
    project: dirname(config),
    owner,
    references: plan && new References(archives).checkOfUpdate(plan, table),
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
