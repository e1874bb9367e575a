// The files that one writer puts into an archive's folder. Rule 1: each is written before any head names it, and in a
// bucket under a fresh name, so that a stalled writer's delete can't hit a file that is needed again.

import { type HeadFile, idOf } from '../../shared/format/head.ts';
import { inParallel } from '../../shared/parallel.ts';
import { changed } from '../../shared/sources/faults.ts';
import type { Job } from '../job.ts';
import { type Content, hashOf } from '../stores/content.ts';
import type { Location, Store, StoredObject } from '../stores/store.ts';
import type { FileSink } from '../writer/head.ts';
import { GRACE_MS } from './history.ts';
import { fileKeyOf, partsFolderOf } from './names.ts';
import { type Payload, toCopy, toSend, writePayload } from './payload.ts';

/** How a backend names new files. */
export interface FileNaming {
  /** Without its ending. */
  nameFile(hash: string, writer: Pick<NewFiles, 'base' | 'salt'>): string;
  /** The start of the name of a copy of the live object, whose id in caches is `contentId`. */
  idOfAdopted(live: StoredObject, contentId: string, job: Job): Promise<string>;
}

/** It lasts through all of a writer's tries, so that nothing is sent twice. */
export class NewFiles implements FileSink {
  bytesSent = 0;
  /** The live object that the current try started from. */
  base: StoredObject | undefined;
  /** On disk, this ends each name, so that a guess at a file's bytes doesn't give its name. */
  salt: string | undefined;
  readonly #location: Location & { backend: FileNaming };
  readonly #job: Job;
  /** By hash. `from` is what the current try can send again. */
  readonly #stored = new Map<string, { name: string; from: Payload }>();
  /** When the first file was written. Only the wall clock counts a laptop's sleep, but it can be set back. */
  #since: { wall: number; steady: number } | undefined;

  constructor(location: Location & { backend: FileNaming }, job: Job) {
    this.#location = location;
    this.#job = job;
  }

  get folder(): string {
    return partsFolderOf(this.#location.key);
  }

  async put(content: Content, hash?: string): Promise<HeadFile> {
    return this.#store(hash ?? (await hashOf(content, this.#job)), toSend(content));
  }

  async adopt(contentId: string): Promise<HeadFile> {
    const base = this.base as StoredObject;
    return this.#store(await this.#location.backend.idOfAdopted(base, contentId, this.#job), toCopy(base));
  }

  /** Starts the time that `checkAge` counts. Call it before learning anything that holds only for the grace period. */
  startClock(): void {
    this.#since ??= { wall: Date.now(), steady: performance.now() };
  }

  /**
   * Takes a staged file for this writer's own. One that has waited for half of the grace period could be swept before
   * the commit lands, so it is copied to a fresh name. `now` is by the store's clock, and was read after `startClock`.
   */
  async take(file: HeadFile, object: StoredObject, now: number | undefined): Promise<HeadFile> {
    const isOld = now !== undefined && now - object.modified >= GRACE_MS / 2;
    return isOld ? this.#store(idOf(file), toCopy(object)) : file;
  }

  /** Rule 3: once a writer has taken half of the grace period, its files may be swept before its commit lands. */
  get isTooOld(): boolean {
    const since = this.#since;
    return (
      since !== undefined &&
      Math.max(Date.now() - since.wall, performance.now() - since.steady) >= GRACE_MS / 2
    );
  }

  /** A writer that is too old starts again, with new files. */
  checkAge(): void {
    if (!this.isTooOld) return;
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

  /**
   * Writes those of `names` again that are this writer's, and gives the others. `locate` finds an object that a file
   * was copied from, if that may have moved since.
   */
  async sendAgain(
    names: string[],
    store: Store,
    locate = async (object: StoredObject): Promise<StoredObject | undefined> => object,
  ): Promise<string[]> {
    const own = new Map([...this.#stored.values()].map(({ name, from }) => [name, from]));
    const others = await inParallel(names, async (name) => {
      let from = own.get(name);
      if (from?.kind === 'copy') {
        const object = await locate(from.object);
        from = object && toCopy(object);
      }
      if (from) await this.#send(store, name, from);
      return from ? [] : name;
    });
    return others.flat();
  }

  async #store(hash: string, from: Payload): Promise<HeadFile> {
    const { store, backend } = this.#location;
    let name = this.#stored.get(hash)?.name;
    if (!name) {
      name = `${backend.nameFile(hash, this)}.bin`;
      this.startClock();
      await this.#send(store, name, from);
    }
    this.#stored.set(hash, { name, from });
    return { name, length: from.size };
  }

  async #send(store: Store, name: string, from: Payload): Promise<void> {
    await writePayload(store, fileKeyOf(this.#location.key, name), from, { job: this.#job });
    if (from.kind === 'send') this.bytesSent += from.size;
  }
}
