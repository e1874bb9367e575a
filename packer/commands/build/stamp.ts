// A stamp records what an archive was built from, so that a build can tell what it needn't do again.

import { createHash, type Hash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { fileError, isAbsence } from '../../files/errors.ts';
import { stampOf, TIME_STEP_MS } from '../../inputs/folder/file-memory.ts';

const LOCK_FILES = ['package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock'];

export interface Stamp {
  /** When the inputs were looked at. */
  takenAt: number;
  /** Digests, each with the settings: of the input files, of the records that came of them, and of the files written. */
  inputs: string;
  records: string;
  outputs: string;
  /** How many files the archive has beside its head, if it has one. */
  files: number | undefined;
}

/** Call it before the paths are read, with the time of that first call. `settings` is all else that decides the result. */
export function digestOfPaths(paths: string[], settings: unknown, takenAt = Infinity): string {
  const hash = createHash('sha256').update(
    inspect(settings, { depth: null, maxArrayLength: null, maxStringLength: null }),
  );
  for (const path of paths) addPath(hash, path, takenAt - TIME_STEP_MS, []);
  return hash.digest('hex');
}

/** Changes with this package, and with the parsers that it uses. In a workspace, the lock file is further up. */
export function digestOfTools(root: string): string {
  const locksAbove = (folder: string): string[] => [
    ...LOCK_FILES.map((name) => join(folder, name)),
    ...(dirname(folder) === folder ? [] : locksAbove(dirname(folder))),
  ];
  return digestOfPaths(locksAbove(root), createRequire(import.meta.url)('pds-edge/package.json').version);
}

/** Undefined for a file that is absent or cut short, which only causes a build. */
export function readRecord<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    if (isAbsence(error) || error instanceof SyntaxError) return undefined;
    throw fileError(error, 'read', path);
  }
}

/** `ancestors` holds the real paths of the folders being read, to see a link back into one. */
function addPath(hash: Hash, path: string, recentFrom: number, ancestors: string[]): void {
  try {
    const stats = statSync(path);
    hash.update(`${path}\0`);
    if (stats.isFile()) {
      hash.update(`${stampOf(stats)}\0`);
      if (stats.ctimeMs > recentFrom && stats.size < 2 ** 30) hash.update(readFileSync(path));
    } else if (!stats.isDirectory()) hash.update(randomUUID());
    else if (!ancestors.includes(realpathSync(path))) {
      const inside = [...ancestors, realpathSync(path)];
      for (const name of readdirSync(path).filter(isRead).sort())
        addPath(hash, join(path, name), recentFrom, inside);
    }
  } catch (error) {
    if (!isAbsence(error)) throw fileError(error, 'read', path);
  }
}

/** A pack reads a few hidden files, but none of these, which tools write all the time. */
function isRead(name: string): boolean {
  return !/^\.(git|wrangler|pds|pds-[\da-f-]+\.tmp|[\da-f]+\.pds-lock)$/.test(name);
}
