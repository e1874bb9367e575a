// Watches files with one watch for each folder. Libraries take one for each file, and macOS runs out of those at about 10,000.
import { type FSWatcher, readdirSync, realpathSync, type Stats, statSync, watch } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, StorageError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { isAbsence } from './errors.ts';

/** A folder's watch ends with that folder, and builds and `git checkout` often delete one and make it again. */
type Wanted = Map<string, { identity: string /** Undefined for all. */; names?: Set<string> }>;

export class TreeWatcher {
  readonly #isIgnored: (path: string) => boolean;
  readonly #failed: (error: Error) => void;
  readonly #changed: () => void;
  readonly #watches = new Map<string, { identity: string; watcher: FSWatcher }>();
  #wanted: Wanted = new Map();
  /** What each given path was when it was last looked at. */
  #tops = new Map<string, string>();

  constructor(isIgnored: (path: string) => boolean, failed: (error: Error) => void, changed: () => void) {
    this.#isIgnored = isIgnored;
    this.#failed = failed;
    this.#changed = changed;
  }

  /** From now on it watches just these files and folders, with all that is below them. */
  watch(paths: string[]): void {
    this.#tops = new Map(paths.map((path) => [path, identityOf(statsOf(path))]));
    this.#wanted = new Map();
    const failures: Error[] = [];
    for (const path of paths) this.#add(resolve(path), [], failures);
    for (const [folder, { watcher }] of this.#watches) {
      if (this.#wanted.has(folder)) continue;
      watcher.close();
      this.#watches.delete(folder);
    }
    if (failures.length > 0) this.#failed(failures[0]);
  }

  /** No watch tells of a path whose own folder isn't there yet. */
  hasReplacedTop(): boolean {
    return [...this.#tops].some(([path, identity]) => identity !== identityOf(statsOf(path)));
  }

  /** A folder is watched before it is read, so that nothing made in between is missed. */
  #add(path: string, ancestors: string[], failures: Error[]): void {
    const stats = statsOf(path);
    try {
      if (stats?.isFile()) {
        // For a symbolic link, it is the file at its end that changes.
        for (const own of new Set([path, realpathSync(path)])) this.#watchFolder(dirname(own), basename(own));
      } else if (stats?.isDirectory() && !ancestors.includes(identityOf(stats))) {
        this.#watchFolder(path);
        for (const entry of readdirSync(path, { withFileTypes: true })) {
          const inner = entry.isFile() || entry.name === '.git' ? undefined : join(path, entry.name);
          if (inner && !this.#isIgnored(inner)) this.#add(inner, [...ancestors, identityOf(stats)], failures);
        }
      }
    } catch (error) {
      if (!isAbsence(error)) failures.push(failureAt(path, error));
    }
  }

  #watchFolder(folder: string, name?: string): void {
    const [known, open] = [this.#wanted.get(folder), this.#watches.get(folder)];
    const identity = known?.identity ?? identityOf(statsOf(folder));
    const names = name === undefined ? undefined : known ? known.names?.add(name) : new Set([name]);
    this.#wanted.set(folder, { identity, names });
    if (open?.identity === identity) return;
    open?.watcher.close();
    this.#watches.delete(folder);
    const watcher = watch(folder, (_, own) => {
      const wanted = this.#wanted.get(folder)?.names;
      if (!own || ((wanted?.has(own) ?? true) && !this.#isIgnored(join(folder, own)))) this.#changed();
    }).on('error', (error) => {
      this.#watches.delete(folder);
      this.#failed(failureAt(folder, error));
    });
    this.#watches.set(folder, { identity, watcher });
  }
}

function failureAt(path: string, cause: unknown): Error {
  return new StorageError(
    `can't watch ${printable(path)}, so edits there will be missed: ${messageOf(cause)}`,
    { cause },
  );
}

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    // The pack that reads it says what is wrong.
    return undefined;
  }
}

function identityOf(stats: Stats | undefined): string {
  return stats ? `${stats.dev} ${stats.ino} ${stats.birthtimeMs}` : '';
}
