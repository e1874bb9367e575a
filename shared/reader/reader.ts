import { CorruptArchiveError, hasCode, StorageError } from '../errors.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import type { ReaderContext } from './context.ts';
import { isSameVersion, openSnapshot, type Snapshot } from './snapshot.ts';
import { View } from './view.ts';

const MAX_TRIES = 4;

/** Runs each operation on one version of an archive: the current one, give or take `revalidateSeconds`. */
export class Reader {
  readonly context: ReaderContext;
  readonly #cacheKey: string;
  /** Held here too, for a JSON index larger than the cache. */
  #snapshot: Snapshot | undefined;

  constructor(context: ReaderContext) {
    this.context = context;
    this.#cacheKey = `a${context.id}`;
  }

  /** Starts `operation` again if the archive is replaced under it, so it must have no side effects. */
  async run<T>(operation: (view: View) => T | Promise<T>): Promise<T> {
    let suspect: { snapshot: Snapshot; error: unknown } | undefined;
    for (let tries = 1; ; tries++) {
      let snapshot: Snapshot | undefined;
      try {
        snapshot = this.#fresh() ?? (await this.#refreshed());
        if (snapshot !== suspect?.snapshot) return await operation(new View(snapshot, this.context));
      } catch (error) {
        // Where a host's validators miss a replacement, it shows as a checksum that fails.
        const corrupt = snapshot && error instanceof CorruptArchiveError && tries < MAX_TRIES;
        if (!corrupt && !hasCode(error, 'archive_changed')) throw error;
        if (tries >= MAX_TRIES) throw this.#keepsChanging(error);
        if (snapshot) snapshot.checkedAt = -Infinity;
        suspect = corrupt && snapshot ? { snapshot, error } : undefined;
        continue;
      }
      throw suspect.error;
    }
  }

  /** Lets go of the archive's source and memory. */
  async close(): Promise<void> {
    this.#snapshot = undefined;
    await this.context.source.close?.();
  }

  #fresh(): Snapshot | undefined {
    this.#snapshot = this.context.cache.get<Snapshot>(this.#cacheKey) ?? this.#snapshot;
    return this.#snapshot && this.#snapshot.checkedAt > this.#oldest() ? this.#snapshot : undefined;
  }

  async #refreshed(): Promise<Snapshot> {
    const { cache, keepAlive } = this.context;
    const oldest = this.#oldest();
    for (;;) {
      let led = false;
      const check = (): Promise<Snapshot> => {
        led = true;
        return this.#check();
      };
      const snapshot = await cache.share(this.#cacheKey, check, keepAlive);
      this.#snapshot = snapshot;
      // Another request's check may have been sent too early to vouch for this one.
      if (led || snapshot.checkedAt > oldest) return snapshot;
    }
  }

  async #check(): Promise<Snapshot> {
    const { cache, source } = this.context;
    const sentAt = Date.now();
    try {
      const tail = await source.tail(TAIL_BYTES);
      const known = cache.get<Snapshot>(this.#cacheKey) ?? this.#snapshot;
      const snapshot =
        known && isSameVersion(known, tail) ? known : await openSnapshot(tail, this.context, sentAt);
      snapshot.checkedAt = sentAt;
      cache.set(this.#cacheKey, snapshot, snapshot.byteLength);
      return snapshot;
    } catch (error) {
      if (hasCode(error, 'archive_not_found')) cache.delete(this.#cacheKey);
      throw error;
    }
  }

  #oldest(): number {
    return Date.now() - this.context.revalidateSeconds * 1000;
  }

  #keepsChanging(cause: unknown): StorageError {
    return new StorageError(
      `${this.context.source.name} changed during each of ${MAX_TRIES} tries to read it: it is being replaced all the time, or its host sends a new ETag with every response`,
      { code: 'archive_changed', cause },
    );
  }
}
