// Finds what an update needs of the config: the user's code that the archive's records have passed through, and where their files lie.

import { dirname, resolve } from 'node:path';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import type { Table } from '../../../shared/table/table.ts';
import { isPresent } from '../../files/errors.ts';
import type { RefineOptions } from '../../inputs/refine/options.ts';
import type { PageOptions } from '../../pages/options.ts';
import { optionsToInherit } from '../../recipe/options.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { type BucketOptions, isUrl } from '../../stores/target.ts';
import { CONFIG_NAMES, findConfig } from '../build/places.ts';
import type { ArchivePlan } from '../build/project.ts';
import { References, type UpdateCheck } from '../build/references.ts';
import { missingCode, missingCodeError } from '../follow-recipe.ts';

export interface Functions extends RefineOptions, Pick<PageOptions, 'markdown'> {
  /** These are there if the config was read. */
  project?: string;
  owner?: string;
  references?: UpdateCheck;
  /** The paths of the entry's inputs. */
  inputs?: string[];
}

/**
 * The update's own functions, and where those don't do, the ones of the archive's entry in the config. `isMade` tells that
 * no input needs any.
 */
export async function functionsFor(
  recipe: Recipe,
  given: Functions & BucketOptions & { config?: string },
  { table, place }: { table: Table; place: string },
  isMade: boolean,
): Promise<Functions> {
  const missing = isMade ? [] : missingCode(recipe.code, given);
  const { schema, transform, markdown } = given;
  if (missing.length === 0 && given.config === undefined) return { schema, transform, markdown };
  const name = recipe.code?.name;
  if (missing.length > 0 && name === undefined)
    throw missingCodeError(
      missing,
      `pass ${missing.length > 1 ? 'those' : 'that'} to update() in a script, as you did to pack()`,
    );
  const entry = `archives.${printable(name ?? '')}`;
  if (given.config === undefined && !CONFIG_NAMES.some(isPresent))
    throw missingCodeError(
      missing,
      `run this in the folder of the config that has ${entry}, or name that file with --config`,
    );

  const config = findConfig('.', given.config);
  const { archives } = await (await import('../build/load-config.ts')).loadProject(config);

  const plan =
    archives.find((one) => one.name === name) ??
    archives.find(({ publish, output }) => !name && (publish?.to === place || output === resolve(place)));
  const references =
    plan && new References(archives, isUrl(place) ? given : undefined).checkOfUpdate(plan, table);
  if (isMade || (!plan && missing.length === 0)) return { schema, transform, markdown, references };
  const { options = {}, owner, input } = plan ?? {};
  const functions = {
    schema: schema ?? options.schema,
    transform: transform ?? options.transform,
    markdown: markdown ?? options.markdown,
    project: dirname(config),
    owner,
    references,
    inputs: Array.isArray(input) ? input : [],
  };
  const referring = Object.keys(plan?.references ?? {}).length > 0;
  if (!plan || missingCode(recipe.code, { ...functions, references: referring }).length > 0)
    throw missingCodeError(
      missing,
      `${printable(config)} has no ${entry} with those, so name the right config with --config, or build and upload the archive again`,
    );
  try {
    checkBuiltFrom(recipe, plan);
  } catch (error) {
    throw new InputError(
      `archives.${plan.name} in ${printable(config)} is not what the archive was built from: ${messageOf(error)}`,
    );
  }
  return functions;
}

function checkBuiltFrom(recipe: Recipe, { options, publish, references }: ArchivePlan): void {
  optionsToInherit(recipe, options);
  const parts = { ...options, references: Object.keys(references).length > 0 };
  for (const part of ['schema', 'transform', 'references'] as const)
    if (parts[part] && !recipe.code?.[part])
      throw new InputError(
        `the stored records haven't passed through its ${part}; run \`pds ${publish ? 'publish' : 'build'}\` first`,
      );
}
