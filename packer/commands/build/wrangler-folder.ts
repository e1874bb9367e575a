// `wrangler deploy -c apps/api/wrangler.toml` runs that config's build command in the current folder, and not in the
// config's. The command would then pack other data, or none, while wrangler bundled the app's old archive.

import { type Dirent, existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { hasCode, InputError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { isAbsence } from '../../files/errors.ts';

const WRANGLER_CONFIG = /^wrangler.*\.(toml|jsonc?)$/;
const WRANGLER_PROGRAM = /wrangler-dist\/cli\.js$/;
const MAX_DEPTH = 3;

/** For a command that wrangler has started. `paths` are ones that it may read, from the current folder. */
export function checkWranglerFolder(paths: string[]): void {
  const named = foldersOfNamedConfigs().filter((folder) => folder !== '' && hasOwnBuild(folder));
  const apps = named.length > 0 || hasOwnBuild('.') ? named : likelyApps(paths);
  if (apps.length === 0) return;
  const options = apps.map((folder) => `--cwd ${printable(folder)}`).join(' or ');
  throw new InputError(
    `wrangler runs its build command in the current folder, whatever -c says, so the data of ${apps.map(printable).join(' or ')} would not be packed. In place of -c, pass ${options}`,
  );
}

/** Those that the wrangler which started this command was given, from the current folder. Only Linux tells, in /proc. */
function foldersOfNamedConfigs(): string[] {
  try {
    for (let pid = process.ppid; pid > 1; ) {
      const args = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
      if (args.some((arg) => WRANGLER_PROGRAM.test(arg))) {
        const configs = args.flatMap((arg, i) =>
          /^(-c|--config)$/.test(arg) ? args[i + 1] : (/^(?:-c|--config)=(.+)/.exec(arg)?.[1] ?? []),
        );
        const from = readlinkSync(`/proc/${pid}/cwd`);
        return configs.map((config) => relative('.', realpathSync(dirname(resolve(from, config)))));
      }
      pid = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    }
  } catch (error) {
    if (!hasCode(error, 'EACCES') && !isAbsence(error)) throw error;
  }
  return [];
}

function likelyApps(paths: string[]): string[] {
  return foldersBelow('.', MAX_DEPTH).filter(
    (folder) => hasOwnBuild(folder) && paths.some((path) => existsSync(join(folder, path))),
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
