// `wrangler deploy -c apps/api/wrangler.toml` runs that config's build command in the current folder, and not in the
// config's. The command would then pack other data, or none, while wrangler bundled the app's old archive.

import { type Dirent, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { isAbsence } from '../../files/errors.ts';

const WRANGLER_CONFIG = /^wrangler.*\.(toml|jsonc?)$/;
const MAX_DEPTH = 3;

/** For a command that wrangler has started. `paths` are ones that it may read, from the current folder. */
export function checkWranglerFolder(paths: string[]): void {
  if (hasOwnBuild('.')) return;
  const apps = foldersBelow('.', MAX_DEPTH).filter(
    (folder) => hasOwnBuild(folder) && paths.some((path) => existsSync(join(folder, path))),
  );
  if (apps.length === 0) return;
  throw new InputError(
    `wrangler runs its build command in the current folder, whatever -c says, so the data of ${apps.map(printable).join(' or ')} would not be packed. In place of -c, pass --cwd ${printable(apps[0])}`,
  );
}

function hasOwnBuild(folder: string): boolean {
  return entriesOf(folder).some(
    (entry) =>
      WRANGLER_CONFIG.test(entry.name) &&
      /\bpds (pack|build)\b/.test(readFileSync(join(folder, entry.name), 'utf8')),
  );
}

function foldersBelow(folder: string, depth: number): string[] {
  if (depth === 0) return [];
  return entriesOf(folder)
    .filter((entry) => entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name))
    .flatMap(({ name }) => [join(folder, name), ...foldersBelow(join(folder, name), depth - 1)]);
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    // wrangler couldn't read a config in such a folder either.
    if (hasCode(error, 'EACCES') || isAbsence(error)) return [];
    throw error;
  }
}
