// The files that one writer puts into an archive's folder. Rule 1: each is written before any head names it, and in a
// bucket under a fresh name, so that a stalled writer's delete can't hit a file that is needed again.
import { type HeadFile, idOf } from '../../shared/format/head.ts';
import { inParallel } from '../../shared/parallel.ts';
import { changed } from '../../shared/sources/faults.ts';
import type { Job } from '../job.ts';
import { type Content, hashOf, storedContent } from '../stores/content.ts';
import type { Location, Store, StoredObject } from '../stores/store.ts';
import type { FileSink } from '../writer/head.ts';
import { GRACE_MS } from './history.ts';
import { versionOf } from './metadata.ts';
import { copyKeyOf, fileKeyOf, folderOf, freshFileName } from './names.ts';

/** It lasts through all of a writer's tries, so that nothing is sent twice. */
export class NewFiles implements FileSink {
  bytesSent = 0;
  /** The live object that the current try started from. */
  base: StoredObject | undefined;
  /** On disk, this ends each name, so that a guess at a file's bytes doesn't give its name. */
  salt: string | undefined;
  readonly #location: Location;
  readonly #job: Job;
  /** By hash. `from` is what the current try can send again. */
  readonly #stored = new Map<string, { name: string; from: Content | StoredObject }>();
  /** When the first file was written. Only the wall clock counts a laptop's sleep, but it can be set back. */
  #since: { wall: number; steady: number } | undefined;

  constructor(location: Location, job: Job) {
    this.#location = location;
    this.#job = job;
  }

  get folder(): string {
    return folderOf(this.#location.key);
  }

  async put(content: Content, hash?: string): Promise<HeadFile> {
    return this.#store(hash ?? (await hashOf(content, this.#job)), content);
  }

  /** In a bucket the name starts with `contentId`, so that caches keep the pieces that they have of these bytes. */
  async adopt(contentId: string): Promise<HeadFile> {
    const { store, key } = this.#location;
    const base = this.base as StoredObject;
    const hash = store.withLock ? await hashOf(storedContent(store.source(key), base), this.#job) : contentId;
    return this.#store(hash, base);
  }

  /**
   * Takes a staged file for this writer's own. One that has waited for half of the grace period could be swept before
   * the commit lands, so it is copied to a fresh name. `now` is by the store's clock.
   */
  async take(file: HeadFile, object: StoredObject, now: number): Promise<HeadFile> {
    this.#since ??= { wall: Date.now(), steady: performance.now() };
    return now - object.modified < GRACE_MS / 2 ? file : this.#store(idOf(file), object);
  }

  /** Rule 3: a writer that has taken half of the grace period starts again, with new files. */
  checkAge(): void {
    const since = this.#since;
    if (!since || Math.max(Date.now() - since.wall, performance.now() - since.steady) < GRACE_MS / 2) return;
    this.#stored.clear();
    this.#since = undefined;
    throw changed(this.#location.name, 'this writer was paused for too long');
  }

  /** Gives whether any of this writer's files has gone. The next try writes those again. */
  async forgetMissing(): Promise<boolean> {
    const { store, key } = this.#location;
    const before = this.#stored.size;
    await inParallel([...this.#stored], async ([hash, { name }]) => {
      if (!(await store.head(fileKeyOf(key, name)))) this.#stored.delete(hash);
    });
    return this.#stored.size < before;
  }

  /** Writes those of `names` again that are this writer's, and gives the others. */
  async sendAgain(names: string[], store: Store): Promise<string[]> {
    const own = new Map([...this.#stored.values()].map(({ name, from }) => [name, from]));
    const others = await inParallel(names, async (name) => {
      let from = own.get(name);
      // In a bucket this comes after the commit, when only its copy still has the whole archive that was live.
      if (from && 'key' in from && from.key === this.#location.key && !store.withLock)
        from = await store.head(copyKeyOf(from.key, versionOf(from)));
      if (from) await this.#send(store, name, from);
      return from ? [] : name;
    });
    return others.flat();
  }

  async #store(hash: string, from: Content | StoredObject): Promise<HeadFile> {
    const { store } = this.#location;
    let name = this.#stored.get(hash)?.name;
    if (!name) {
      // On disk a build must give the same names each time, and the lock makes that safe.
      name = store.withLock
        ? `${this.salt ? `${hash}-${this.salt}` : hash}.bin`
        : freshFileName(hash, this.base);
      this.#since ??= { wall: Date.now(), steady: performance.now() };
      await this.#send(store, name, from);
    }
    this.#stored.set(hash, { name, from });
    return { name, length: from.size };
  }

  async #send(store: Store, name: string, from: Content | StoredObject): Promise<void> {
    const [key, job] = [fileKeyOf(this.#location.key, name), this.#job];
    if ('key' in from) return store.copy(from, key, { job });
    await store.put(key, from, { job });
    this.bytesSent += from.size;
  }
}
