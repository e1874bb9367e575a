import { CallLimitError, PdsError } from './errors.ts';
import { DEFAULT_CACHE_BYTES, HOST_COLUMNS_CACHE_BYTES } from './limits.ts';
import { SizedList } from './sized-list.ts';

/** The objects around one cached item: its key, a typed array, a record and the LRU's links. */
const ITEM_OVERHEAD = 400;
/** How long to wait for a load whose request may have been aborted, and for one that is kept alive. */
const PATIENCE_MS = { unprotected: 1000, keptAlive: 10_000 };

/** A Worker's `waitUntil`: lets work outlive the request that began it. */
export type KeepAlive = (work: Promise<unknown>) => void;

interface Load {
  result: Promise<unknown>;
  patience: number;
}

/** When the budget is spent, minor items make way for the others, until only this share is left to them. */
const MINOR_SHARE = 1 / 4;

/** Data under one byte budget, and the loads in progress. Only settled successes are kept. */
export class Cache {
  budget: number;
  /** Open archives, pages and dictionaries. */
  readonly #items = new SizedList();
  /** Pieces and hot values, which are many, and each needed by few keys. */
  readonly #minor = new SizedList();
  #claimed = false;
  readonly #loads = new Map<string, Load>();

  readonly #budgetWithColumns: number;

  constructor(budget: number, budgetWithColumns = 0) {
    this.budget = budget;
    this.#budgetWithColumns = budgetWithColumns;
  }

  /** What can be added without pushing out more than the minor items that are over their share. */
  get room(): number {
    return this.budget * (1 - MINOR_SHARE) - this.#items.bytes;
  }

  makeRoomForColumns(): void {
    this.budget = Math.max(this.budget, this.#budgetWithColumns);
  }

  /** Replaces the default budget, once: callers that disagree must not keep emptying the cache. */
  claim(budget: number | undefined): void {
    if (budget === undefined || this.#claimed) return;
    this.#claimed = true;
    this.budget = budget;
  }

  get<T extends object>(key: string): T | undefined {
    return (this.#items.get(key) ?? this.#minor.get(key)) as T | undefined;
  }

  set(key: string, item: object, bytes: number): void {
    this.#add(this.#items, key, item, bytes);
  }

  setMinor(key: string, item: object, bytes: number): void {
    this.#add(this.#minor, key, item, bytes);
  }

  delete(key: string): void {
    this.#items.delete(key);
    this.#minor.delete(key);
  }

  /** Minor items with that start are left to age out. */
  deleteStartingWith(start: string): void {
    for (const key of this.#items.keys()) if (key.startsWith(start)) this.#items.delete(key);
  }

  clear(): void {
    this.#items.clear();
    this.#minor.clear();
  }

  isLoading(key: string): boolean {
    return this.#loads.has(key);
  }

  #add(list: SizedList, key: string, item: object, bytes: number): void {
    const [items, minor] = [this.#items, this.#minor];
    const size = bytes + key.length + ITEM_OVERHEAD;
    if (size > this.budget) list.delete(key);
    else list.set(key, item, size);
    while (items.bytes + minor.bytes > this.budget) {
      // One item may fill most of the budget: an archive without pages, which is costly to open again.
      const largest = items.count <= 2 && items.bytes <= this.budget;
      (largest || minor.bytes > this.budget * MINOR_SHARE ? minor : items).deleteOldest();
    }
  }

  /**
   * Runs `load`, unless one with the same key is under way: then shares that one's result.
   *
   * In a Worker, a load dies with the request that began it, and a request that only waits for another
   * is killed as hung. So a follower races a timer of its own, and the first to give up takes over,
   * with the rest waiting twice as long for it.
   */
  async share<T>(key: string, load: () => Promise<T>, keepAlive?: KeepAlive): Promise<T> {
    let patience = keepAlive ? PATIENCE_MS.keptAlive : PATIENCE_MS.unprotected;
    for (let other = this.#loads.get(key); other; other = this.#loads.get(key)) {
      const outcome = await follow(other);
      if (outcome) return outcome.value as T;
      if (this.#loads.get(key) === other) {
        patience = Math.max(patience, Math.min(2 * other.patience, PATIENCE_MS.keptAlive));
        break;
      }
    }
    const own = { result: load(), patience };
    this.#loads.set(key, own);
    keepAlive?.(own.result.catch(() => {}));
    try {
      return await own.result;
    } finally {
      if (this.#loads.get(key) === own) this.#loads.delete(key);
    }
  }

  /** The same for a load that waits for nothing, and so ends before another request can start. It sets no timer, as start-up demands. */
  shareAtOnce<T>(key: string, load: () => Promise<T>): Promise<T> {
    return (this.#loads.get(key)?.result as Promise<T> | undefined) ?? this.share(key, load);
  }
}

/** For one archive outside a Worker, where there is memory for all that `find` would like to keep. */
export function hostCache(bytes: number | undefined): Cache {
  return new Cache(bytes ?? DEFAULT_CACHE_BYTES, bytes ?? HOST_COLUMNS_CACHE_BYTES);
}

/** Undefined when the load is overdue or was abandoned. An error about the archive is everyone's. */
function follow({ result, patience }: Load): Promise<{ value: unknown } | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), patience);
    result
      .then(
        (value) => resolve({ value }),
        (error) =>
          error instanceof PdsError && !(error instanceof CallLimitError)
            ? reject(error)
            : resolve(undefined),
      )
      .then(() => clearTimeout(timer));
  });
}
