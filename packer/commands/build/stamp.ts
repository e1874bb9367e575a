// A stamp records what an archive was built from, so that a build can skip it while none of that has changed.
import { createHash, type Hash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileError, isAbsence, onFile } from '../../files/errors.ts';

/** Some file systems keep times this coarse, so a file that changed so lately could change again unseen. */
const TIME_STEP_MS = 2000;
const LOCK_FILES = ['package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock'];
/** Frameworks load their config several times in one build, and in child processes, which inherit this. */
const RUN_VARIABLE = '__PDS_EDGE_RUN';

export interface Ingredients {
  paths: string[];
  variables: string[];
  /** Whether the stamp holds only for this run of a tool. */
  isVolatile: boolean;
}

interface Recorded extends Ingredients {
  takenAt: number;
  digest: string;
}

export interface Stamp {
  inputs: Recorded;
  outputs: Recorded;
  /** How many files the archive has beside its head, if it has one. */
  files: number | undefined;
}

/** Call it before the paths are read. `settings` is all else that decides the result. */
export function record(ingredients: Ingredients, settings: string, takenAt = Date.now()): Recorded {
  const { paths, variables, isVolatile } = ingredients;
  const { version } = createRequire(import.meta.url)('pds-edge/package.json');
  if (isVolatile) process.env[RUN_VARIABLE] ??= randomUUID();
  const values = [...variables, ...(isVolatile ? [RUN_VARIABLE] : [])].map((name) => process.env[name]);
  const hash = createHash('sha256').update(JSON.stringify([version, settings, values]));
  for (const path of paths) addPath(hash, path, takenAt - TIME_STEP_MS, []);
  return { paths, variables, isVolatile, takenAt, digest: hash.digest('hex') };
}

/** An upgraded package can change what a transform gives. In a workspace, the lock file is further up. */
export function lockFilesAbove(folder: string): string[] {
  const own = LOCK_FILES.map((name) => join(folder, name));
  return dirname(folder) === folder ? own : [...own, ...lockFilesAbove(dirname(folder))];
}

/** The archive's stamp, if all that it records is still so. */
export function freshStamp(path: string, settings: string): Stamp | undefined {
  const stamp = readRecord<Stamp>(path);
  const holds = (recorded?: Recorded): boolean =>
    recorded !== undefined && record(recorded, settings, recorded.takenAt).digest === recorded.digest;
  return holds(stamp?.outputs) && holds(stamp?.inputs) ? stamp : undefined;
}

/** Without a stamp, the next build doesn't skip the archive. */
export function setStamp(path: string, stamp: Stamp | undefined): void {
  onFile('write', path, () =>
    stamp ? writeFileSync(path, JSON.stringify(stamp)) : rmSync(path, { force: true }),
  );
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
      hash.update(`${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\0`);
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

/** A pack passes over most hidden files, but a config's own code may read them. These are only written by tools. */
function isRead(name: string): boolean {
  return !/^\.(git|wrangler|pds|pds-[\da-f-]+\.tmp|[\da-f]+\.pds-lock)$/.test(name);
}
