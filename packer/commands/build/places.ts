// Where a project's config is, and where its build goes.
import { join, resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { isPresent } from '../../files/errors.ts';

export const OUTPUT_FOLDER = '.pds';
export const ARCHIVE_NAME = /^[a-z\d][\w-]{0,99}$/i;
export const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `pds.config.${extension}`);

/** A large archive's files wait here, for a plugin to copy or for wrangler to serve. */
export function ownAssetsIn(root: string): string {
  return join(root, OUTPUT_FOLDER, 'assets');
}

/** The absolute path of the config that is `given`, or else of the one in `folder`. */
export function findConfig(folder: string, given?: string): string {
  const found = (given === undefined ? CONFIG_NAMES : [given])
    .map((name) => resolve(folder, name))
    .filter(isPresent);
  if (found.length === 1) return found[0];
  if (found.length > 1)
    throw new InputError(`there are two configs, ${found.map(printable).join(' and ')}; keep one`);
  throw new InputError(
    given === undefined
      ? `there is no pds.config.ts or pds.config.js in ${printable(resolve(folder))}; \`npx pds init\` writes one`
      : `the config ${printable(given)} doesn't exist`,
  );
}
