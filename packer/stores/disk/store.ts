// A folder as a store. A write fills a temporary file, syncs it, and renames it into place.

import {
  type BigIntStats,
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ArchiveNotFoundError, hasCode, InputError, StorageError } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import { changed } from '../../../shared/sources/faults.ts';
import type { Source } from '../../../shared/sources/source.ts';
import { AppendFile, syncPath } from '../../files/append-file.ts';
import { fileError, isAbsence, isPresent, onFile } from '../../files/errors.ts';
import { removingAfter } from '../../files/temporary.ts';
import { temporaryPath } from '../../files/temporary-names.ts';
import { type Content, partsOf, storedContent } from '../content.ts';
import {
  isSameObject,
  type ListedObject,
  type LockingStore,
  type PutOptions,
  type StoredObject,
} from '../store.ts';
import { namesIn, removeIfEmpty, withLockOn } from './lock.ts';
import { FileSource, tagOf } from './source.ts';

/** A file system may reuse an inode, and keep coarse times. The file's last bytes then tell two files apart. */
const ENDING_BYTES = 32;
const RENAME_TRIES = 20;
const RENAME_PAUSE_MS = 100;

export class DiskStore implements LockingStore {
  readonly place: string;
  readonly warnings: string[] = [];
  readonly has = { metadata: false, listing: true, conditions: true };
  /** While this holds a lock: the folder through which each change must pass. */
  readonly #own: string | undefined;
  /** Folders whose new files aren't safe from a power cut yet. */
  readonly #unsynced: Set<string>;

  constructor(folder: string, own?: string, unsynced = new Set<string>()) {
    this.place = folder;
    this.#own = own;
    this.#unsynced = unsynced;
  }

  source(key: string): Source {
    return new FileSource(this.#pathOf(key));
  }

  async head(key: string): Promise<StoredObject | undefined> {
    const stats = statOf(this.#pathOf(key));
    if (!stats) return undefined;
    const source = this.source(key);
    try {
      const metadata = { ending: Buffer.from((await source.tail(ENDING_BYTES)).bytes).toString('hex') };
      return { ...listed(key, stats), etag: tagOf(stats), metadata };
    } catch (error) {
      if (error instanceof ArchiveNotFoundError) return undefined;
      // A file that may not be read can still be replaced, and its ETag alone then stands for it.
      if (error instanceof InputError) return { ...listed(key, stats), etag: tagOf(stats), metadata: {} };
      throw error;
    } finally {
      source.close?.();
    }
  }

  async list(prefix: string): Promise<ListedObject[]> {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    return onFile('read', this.#pathOf(folder), () => namesIn(this.#pathOf(folder)))
      .map((name) => folder + name)
      .filter((key) => key.startsWith(prefix))
      .flatMap((key) => {
        const stats = statOf(this.#pathOf(key));
        return stats ? listed(key, stats) : [];
      });
  }

  async put(key: string, content: Content, options: PutOptions = {}): Promise<void> {
    // A file that is left alone keeps its time, so the tools that watch or deploy it see no change.
    if (options.replaces === undefined && (await this.#holds(key, content))) return;
    return this.#write(key, options, async (temporary) => {
      if (content.path && tryToLink(content.path, temporary)) return;
      const file = new AppendFile(temporary, this.#pathOf(key));
      try {
        for await (const part of partsOf(content)) file.append(part);
        file.sync();
      } finally {
        file.close();
      }
    });
  }

  copy(from: StoredObject, to: string, options: PutOptions = {}): Promise<void> {
    return this.#write(to, options, async (temporary) => {
      const path = this.#pathOf(from.key);
      copyFileSync(path, temporary, constants.COPYFILE_FICLONE);
      if (!isSameObject(from, await this.head(from.key))) throw changed(printable(path));
      syncPath(temporary);
    });
  }

  async delete(key: string): Promise<void> {
    const path = this.#pathOf(key);
    try {
      if (this.#own) renameSync(path, temporaryPath(this.#own));
      else rmSync(path, { recursive: true });
    } catch (error) {
      if (isPresent(path)) throw this.#failure(error, path, this.#own ?? path);
    }
    if (key.includes('/')) removeIfEmpty(dirname(path));
  }

  withLock<T>(key: string, work: (locked: DiskStore) => Promise<T>): Promise<T> {
    return withLockOn(this.#pathOf(key), (own) => work(new DiskStore(this.place, own, this.#unsynced)));
  }

  async touch(key: string): Promise<void> {
    const [path, now] = [this.#pathOf(key), new Date()];
    try {
      utimesSync(path, now, now);
      // Whoever has taken the lock may have listed the file with its old time.
      if (this.#own) statSync(this.#own);
    } catch (error) {
      throw this.#failure(error, path, dirname(path));
    }
  }

  async close(): Promise<void> {}

  async #write(key: string, options: PutOptions, fill: (temporary: string) => Promise<void>): Promise<void> {
    const { replaces, job } = options;
    if (replaces !== undefined && !this.#own)
      return this.withLock(key, (locked) => locked.#write(key, options, fill));
    const path = this.#pathOf(key);
    const folder = dirname(path);
    const temporary = temporaryPath(this.#own ?? folder);
    await removingAfter(temporary, async () => {
      mkdirSync(folder, { recursive: true });
      await fill(temporary);
      const old = statOf(path);
      if (old) chmodSync(temporary, Number(old.mode) & 0o777);
      if (replaces === undefined) this.#unsynced.add(folder);
      else {
        for (const one of this.#unsynced) syncPath(one);
        this.#unsynced.clear();
        if (!isSameObject(replaces ?? undefined, await this.head(key))) throw changed(printable(path));
      }
      job?.signal?.throwIfAborted();
      await replace(temporary, path);
      if (replaces !== undefined) syncPath(folder);
    }).catch((error) => {
      throw this.#failure(error, path, dirname(temporary));
    });
  }

  /** Another writer has been here if something vanished: the lock, a temporary file, or the folder that it emptied. */
  #failure(error: unknown, path: string, folder: string): unknown {
    const hasVanished = hasCode(error, 'ENOENT') || (error instanceof InputError && !existsSync(folder));
    return hasVanished && existsSync(this.place) ? changed(printable(path)) : fileError(error, 'write', path);
  }

  async #holds(key: string, content: Content): Promise<boolean> {
    const stats = statOf(this.#pathOf(key));
    if (!stats || Number(stats.size) !== content.size) return false;
    const held = storedContent(this.source(key), { etag: tagOf(stats), size: content.size });
    let at = 0;
    for await (const part of partsOf(content)) {
      if (Buffer.compare(part, await held.read(at, part.length)) !== 0) return false;
      at += part.length;
    }
    return true;
  }

  #pathOf(key: string): string {
    return join(this.place, key);
  }
}

/** Windows refuses to rename over a file that is open: in this process, or for a moment in another, such as a virus scanner. */
async function replace(from: string, to: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!['EPERM', 'EBUSY'].some((code) => hasCode(error, code)) || !statOf(to)) throw error;
      if (tries === RENAME_TRIES)
        throw new StorageError(
          `can't replace ${printable(to)}: it is protected, or another program has it open`,
          { cause: error },
        );
      if (tries > 1) await setTimeout(RENAME_PAUSE_MS);
      FileSource.letGoOf(to);
    }
  }
}

/** Undefined for anything but a file. */
function statOf(path: string): BigIntStats | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? stats : undefined;
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw fileError(error, 'read', path);
  }
}

function listed(key: string, { size, mtimeMs }: BigIntStats): ListedObject {
  return { key, size: Number(size), modified: Number(mtimeMs) };
}

/** Some file systems have no hard links, and none reaches across two. */
function tryToLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch {
    return false;
  }
}
