// Runs tasks on this thread and on others. A task's result is the same wherever it runs.
// Each task is sent to another thread at once. Whenever this one would have to wait, it takes back one that hasn't begun.
import { extname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { MiB } from '../../shared/limits.ts';

/** With less work than this, a thread costs more to start than it saves. */
const THREADED_BYTES = 2 * MiB;
/** Enough to keep the others busy while this thread sorts a run. */
const MAX_IN_FLIGHT = { tasksAThread: 16, bytes: 32 * MiB };

/** `module` is the URL of a module that exports `start`. */
export interface Work<Setting, Task, Result> {
  module: string;
  start(setting: Setting): ((task: Task) => Result) | Promise<(task: Task) => Result>;
}

export type Message = { module: string; setting: unknown } | { task: unknown; claim: Int32Array };

interface Pending<Task, Result> {
  task: Task;
  /** Shared with the other thread. */
  claim: Int32Array;
  answered?: Promise<unknown>;
  result?: Result;
}

/** True for the first thread that asks, which must then run the task. */
export function takes(claim: Int32Array): boolean {
  return Atomics.exchange(claim, 0, 1) === 0;
}

export class Threads {
  readonly #count: number;
  readonly #others: Thread[] = [];
  #bytesSeen = 0;

  /** `count` includes this thread. */
  constructor(count: number) {
    this.#count = count;
  }

  /** Yields each task with its result, in order. An error of `tasks` itself comes after the results before it. */
  async *map<Setting, Task extends { bytes: Uint8Array }, Result extends object>(
    work: Work<Setting, Task, Result>,
    setting: Setting,
    tasks: Iterable<Task> | AsyncIterable<Task>,
  ): AsyncGenerator<[Task, Result]> {
    const runHere = await work.start(setting);
    const started = new Set<Thread>();
    const queue: Pending<Task, Result>[] = [];
    const isFull = (): boolean =>
      queue.length >= MAX_IN_FLIGHT.tasksAThread * this.#count ||
      queue.reduce((sum, { task }) => sum + task.bytes.length, 0) > MAX_IN_FLIGHT.bytes;
    async function* results(mustWait: () => boolean): AsyncGenerator<[Task, Result]> {
      while (queue.length > 0 && (queue[0].result || mustWait())) {
        const [{ task, result, answered }] = queue;
        if (result) {
          queue.shift();
          yield [task, result];
          continue;
        }
        const mine = queue.find(({ claim }) => takes(claim));
        if (mine) mine.result = runHere(mine.task);
        // Lets the threads' answers in.
        await (mine ? setImmediate() : answered);
      }
    }

    const failures: unknown[] = [];
    for await (const task of untilError(tasks, failures)) {
      const thread = this.#threadFor(task.bytes.length);
      if (!thread) {
        yield [task, runHere(task)];
        continue;
      }
      if (!started.has(thread)) thread.post({ module: work.module, setting });
      started.add(thread);
      const pending: Pending<Task, Result> = { task, claim: new Int32Array(new SharedArrayBuffer(4)) };
      pending.answered = thread.run<Result>(task, pending.claim).then((result) => {
        pending.result ??= result;
      });
      pending.answered.catch(() => {});
      queue.push(pending);
      await setImmediate();
      yield* results(isFull);
    }
    yield* results(() => true);
    if (failures.length > 0) throw failures[0];
  }

  close(): void {
    for (const thread of this.#others.splice(0)) thread.stop();
  }

  /** Undefined while the work is better done here. */
  #threadFor(bytes: number): Thread | undefined {
    this.#bytesSeen += bytes;
    if (this.#count === 1 || this.#bytesSeen < THREADED_BYTES) return undefined;
    const idlest = this.#others.toSorted((a, b) => a.load - b.load)[0];
    if (idlest?.load === 0 || this.#others.length === this.#count - 1) return idlest;
    return this.#others[this.#others.push(new Thread()) - 1];
  }
}

async function* untilError<T>(items: Iterable<T> | AsyncIterable<T>, failures: unknown[]): AsyncGenerator<T> {
  try {
    yield* items;
  } catch (error) {
    failures.push(error);
  }
}

class Thread {
  readonly #waiting: { resolve(result: unknown): void; reject(error: unknown): void }[] = [];
  readonly #worker: Worker;
  #failure: unknown;

  constructor() {
    // The parent's flags, such as --input-type, may not suit a thread.
    this.#worker = new Worker(new URL(`thread${extname(import.meta.url)}`, import.meta.url), {
      execArgv: [],
    });
    this.#worker.on('message', (result) => this.#waiting.shift()?.resolve(result));
    this.#worker.on('error', (error) => {
      this.#failure = error;
      for (const { reject } of this.#waiting.splice(0)) reject(error);
    });
  }

  get load(): number {
    return this.#waiting.length;
  }

  post(message: Message): void {
    this.#worker.postMessage(message);
  }

  /** Undefined if the task was taken back. */
  run<Result>(task: unknown, claim: Int32Array): Promise<Result | undefined> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.post({ task, claim });
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  stop(): void {
    void this.#worker.terminate();
  }
}
