import { cacheKeys } from '../cache-keys.ts';
import {
  CallLimitError,
  CorruptArchiveError,
  hasCode,
  InputError,
  isTooLarge,
  LimitError,
  messageOf,
  PdsError,
  StorageError,
} from '../errors.ts';
import { TAIL_BYTES } from '../format/footer.ts';
import { bytesSource } from '../sources/bytes.ts';
import { changed } from '../sources/faults.ts';
import { HeadSource } from '../sources/head.ts';
import type { Tail, TailRequest } from '../sources/source.ts';
import { isSameTail } from '../sources/tail.ts';
import type { TableContext } from '../table/blocks.ts';
import { LinkedTable, openLinked } from '../table/linked-table.ts';
import { PagedTable } from '../table/paged-table.ts';
import { type Opened, openSnapshot, type Snapshot } from '../table/snapshot.ts';
import type { ArchiveInfo, Table } from '../table/table.ts';

const MAX_TRIES = 4;
/** A version that has used this share of `revalidateSeconds` is checked in the background. */
const RENEW_AT = 0.7;

/** All that the reader needs from its runtime. */
export interface ReaderContext extends TableContext {
  /** Names the archive within the cache, which many may share. */
  id: string;
  revalidateSeconds: number;
  /** How much longer a version may answer while it is being checked. It needs `keepAlive`. */
  staleSeconds?: number;
  /** Whether storage is far away, so that an overdue version is read while it is being checked. */
  checksWhileReading?: boolean;
  /** Whether the source's reads of a whole file are conditional, and so set `confirmedAt`. */
  readsAreChecks?: boolean;
  /** Where memory is short: gives the reservation in which one operation reserves it. */
  newReservation?(): { take(bytes: number): Promise<void> | undefined; end(): void };
}

/** The parts of a context for a whole archive in memory. It can't change, so it is never checked. */
export function inMemory(
  bytes: Uint8Array,
): Pick<ReaderContext, 'source' | 'revalidateSeconds' | 'isInMemory'> {
  return { source: bytesSource(bytes), revalidateSeconds: Infinity, isInMemory: true };
}

/** What a check found when the object was absent or couldn't be opened. */
interface Refusal {
  error: PdsError;
  checkedAt: number;
}

/** Runs each operation on one version of an archive: the current one, give or take `revalidateSeconds`. */
export class Reader {
  readonly context: ReaderContext;
  readonly #cacheKey: string;
  /** Held here too, so that a long-lived reader keeps a JSON index that is larger than the cache. */
  #snapshot: Opened | undefined;
  #closed = false;

  constructor(context: ReaderContext) {
    this.context = { ...context, source: new HeadSource(context.source, context) };
    this.#cacheKey = cacheKeys.current(context.id);
  }

  /** Starts `operation` again if the archive is replaced under it, so it must have no side effects. */
  async run<T>(operation: (table: Table) => T | Promise<T>): Promise<T> {
    let suspect: { snapshot: Opened; error: unknown } | undefined;
    for (let tries = 1; ; tries++) {
      this.checkOpen();
      let snapshot: Opened | undefined;
      try {
        snapshot = this.#fresh();
        const overdue = snapshot || tries > 1 ? undefined : this.#overdue();
        if (overdue) {
          const answer = this.#runOn(overdue, operation);
          snapshot = await this.#checkDuring(answer, overdue);
          if (snapshot === overdue) return await answer;
        }
        snapshot ??= await this.#refreshed(tries > 1);
        this.#renewIfDue(snapshot);
        if (snapshot !== suspect?.snapshot) return await this.#runOn(snapshot, operation);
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

  /** Reports a missing or damaged archive now. If it was sound before, its first operation checks it at no cost in time. */
  async open(): Promise<void> {
    if (this.#fresh() || !this.#overdue()) await this.run(() => {});
  }

  /** For work that goes on after `run`. Damage there may only mean that the archive was replaced, and its files removed. */
  async explain(error: unknown, { tail }: Table): Promise<unknown> {
    if (!(error instanceof CorruptArchiveError)) return error;
    const now = await this.context.source.tail(TAIL_BYTES, { isFresh: true }).catch(() => tail);
    return isSameTail(tail, now) ? error : changed(this.context.source.name);
  }

  /** Of the version that was read last. The reader must have been opened. */
  get info(): ArchiveInfo {
    this.checkOpen();
    return (this.#snapshot as Opened).info;
  }

  checkOpen(): void {
    if (this.#closed) throw new InputError('the archive is closed');
  }

  /** Lets go of the archive's source and memory. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#snapshot = undefined;
    await this.context.source.close?.();
  }

  #runOn<T>(snapshot: Opened, operation: (table: Table) => T | Promise<T>): Promise<T> {
    return this.#withReservation((context) =>
      operation(
        snapshot.tail.links
          ? new LinkedTable(snapshot, context)
          : new PagedTable(snapshot as Snapshot, context),
      ),
    );
  }

  async #withReservation<T>(work: (context: ReaderContext) => T | Promise<T>): Promise<T> {
    const reservation = this.context.newReservation?.();
    try {
      return await work(
        reservation ? { ...this.context, reserve: (bytes) => reservation.take(bytes) } : this.context,
      );
    } finally {
      reservation?.end();
    }
  }

  #fresh(): Opened | undefined {
    this.#snapshot = this.context.cache.get<Opened>(this.#cacheKey) ?? this.#snapshot;
    return this.#snapshot && this.#snapshot.checkedAt > this.#oldest() ? this.#snapshot : undefined;
  }

  /** The version to read while it is being checked. One that has shown a sign of change won't do. */
  #overdue(): Opened | undefined {
    const known = this.#snapshot;
    return this.context.checksWhileReading && known?.checkedAt !== -Infinity ? known : undefined;
  }

  /** Gives the current version, once the operation on `overdue` has ended too. */
  async #checkDuring(answer: Promise<unknown>, overdue: Opened): Promise<Opened> {
    const [ended, oldest] = [Promise.allSettled([answer]), this.#oldest()];
    const { readsAreChecks, revalidateSeconds } = this.context;
    if (readsAreChecks && revalidateSeconds > 0 && overdue.info.files === undefined) {
      // Either the operation reads the file, which is a check, or it takes no round to storage.
      await ended;
      const { confirmedAt = 0 } = overdue.tail;
      if (confirmedAt > oldest && overdue.checkedAt !== -Infinity) {
        overdue.checkedAt = Math.max(overdue.checkedAt, confirmedAt);
        return overdue;
      }
    }
    return this.#refreshed(false).finally(() => ended);
  }

  /** After a sign that the archive has changed, only storage itself is believed. */
  async #refreshed(hasChanged: boolean): Promise<Opened> {
    const { cache, keepAlive } = this.context;
    const oldest = this.#oldest();
    for (;;) {
      let led = false;
      const check = (): Promise<Opened | Refusal> => {
        led = true;
        return this.#check({ notBefore: hasChanged ? Infinity : oldest, isFresh: hasChanged });
      };
      const found = await cache.share(this.#cacheKey, check, keepAlive);
      this.checkOpen();
      // Another request's check may have been sent too long ago to count for this one.
      if (!led && found.checkedAt <= oldest) continue;
      if ('error' in found) throw found.error;
      this.#snapshot = found;
      return found;
    }
  }

  /** So a busy isolate's requests never wait for a check. If it fails, the check that falls due reports it. */
  #renewIfDue({ checkedAt }: Opened): void {
    const { cache, keepAlive, revalidateSeconds, staleSeconds = 0 } = this.context;
    if (!keepAlive || revalidateSeconds + staleSeconds === 0) return;
    const notBefore = Date.now() - RENEW_AT * revalidateSeconds * 1000;
    if (checkedAt > notBefore || cache.isLoading(this.#cacheKey)) return;
    cache
      .share(this.#cacheKey, () => this.#check({ notBefore, isBackground: true }), keepAlive)
      .catch(() => {});
  }

  async #check(options: TailRequest & { notBefore: number }): Promise<Opened | Refusal> {
    const { cache, source } = this.context;
    const known = cache.get<Opened>(this.#cacheKey) ?? this.#snapshot;
    // A cached tail must be newer than what this isolate knows, so that answers never go back in time.
    const lastCheck = known?.checkedAt === -Infinity ? Infinity : (known?.checkedAt ?? 0);
    const notBefore = Math.max(options.notBefore, lastCheck);
    let checkedAt = Date.now();
    try {
      const tail = await source.tail(TAIL_BYTES, { ...options, notBefore, known: known?.tail });
      checkedAt = tail.readAt ?? checkedAt;
      const snapshot = known && isSameTail(known.tail, tail) ? known : await this.#open(tail, checkedAt);
      if (known && known !== snapshot) cache.deleteStartingWith(known.id);
      snapshot.checkedAt = checkedAt;
      snapshot.tail.isPastCache = tail.isPastCache;
      snapshot.tail.uploadId = tail.uploadId;
      cache.set(this.#cacheKey, snapshot, snapshot.byteLength);
      return snapshot;
    } catch (error) {
      if (!(error instanceof PdsError) || error instanceof StorageError || error instanceof CallLimitError)
        throw error;
      cache.delete(this.#cacheKey);
      return { error, checkedAt };
    }
  }

  /** An index is found too large only after it is fetched, so that verdict is kept for its version. */
  async #open(tail: Tail, checkedAt: number): Promise<Opened> {
    if (tail.links) return openLinked(tail, tail.links, checkedAt);
    const { cache } = this.context;
    const key = cacheKeys.refusal(this.context.id, tail.tag, tail.size);
    const verdict = cache.get<{ message: string }>(key);
    if (verdict) throw new LimitError(verdict.message);
    try {
      return await this.#withReservation((context) => openSnapshot(tail, context, checkedAt));
    } catch (error) {
      if (isTooLarge(error)) cache.set(key, { message: error.message }, error.message.length);
      throw error;
    }
  }

  #oldest(): number {
    const { revalidateSeconds, staleSeconds = 0, keepAlive } = this.context;
    return Date.now() - (revalidateSeconds + (keepAlive ? staleSeconds : 0)) * 1000;
  }

  #keepsChanging(cause: unknown): StorageError {
    return new StorageError(
      `${this.context.source.name} changed during each of ${MAX_TRIES} tries to read it: it is being replaced all the time, or its host sends a new ETag or a wrong size with every response. The last time, ${messageOf(cause)}`,
      { code: 'archive_changed', cause },
    );
  }
}
