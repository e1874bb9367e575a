import { setImmediate } from 'node:timers/promises';

export interface Progress {
  /** `reading` and `uploading` count bytes; the others count keys. */
  phase: 'reading' | 'indexing' | 'sorting' | 'training' | 'writing' | 'checking' | 'uploading';
  done: number;
  /** Unknown for a pipe or an iterable. */
  total?: number;
}

export interface JobOptions {
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

export const JOB_OPTIONS = ['onProgress', 'signal'] as const;

const SLICE_MS = 40;

/** Long work that runs in slices, so that signals, timers and a progress bar get their turn. */
export class Job {
  readonly signal: AbortSignal | undefined;
  readonly #onProgress: JobOptions['onProgress'];
  #progress: Progress = { phase: 'reading', done: 0 };
  #sliceEnd = 0;

  constructor({ onProgress, signal }: JobOptions = {}) {
    signal?.throwIfAborted();
    this.signal = signal;
    this.#onProgress = onProgress;
  }

  begin(phase: Progress['phase'], total?: number): void {
    this.#progress = { phase, done: 0, total };
    this.report();
  }

  /** Counts work. If it returns a promise, the slice is over, and the caller must await it. */
  advance(amount: number): Promise<void> | undefined {
    this.#progress.done += amount;
    return performance.now() < this.#sliceEnd ? undefined : this.pause();
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.report();
    this.#sliceEnd = performance.now() + SLICE_MS;
  }

  report(): void {
    this.#onProgress?.({ ...this.#progress });
    this.signal?.throwIfAborted();
  }
}

/** It waits only where there is a promise, since one for each item would take longer than most work on an item does. */
export async function takeEach<T>(
  items: Iterable<T> | AsyncIterable<T>,
  take: (item: T) => Promise<void> | undefined,
): Promise<void> {
  if (Symbol.asyncIterator in items) {
    for await (const item of items) {
      const pause = take(item);
      if (pause) await pause;
    }
    return;
  }
  for (const item of items) {
    const pause = take(item);
    if (pause) await pause;
  }
}
