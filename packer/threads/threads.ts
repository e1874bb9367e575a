// Runs tasks on this thread and on others. A task's result is the same wherever it runs.
import { extname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { MiB } from '../../shared/limits.ts';

/** With less work than this, a thread costs more to start than it saves. */
const THREADED_BYTES = 2 * MiB;
/** A thread has its next tasks at hand while this one is busy. */
const TASKS_A_THREAD = 3;
const MAX_IN_FLIGHT = { tasksAThread: 12, bytes: 64 * MiB };

/** `module` is the URL of a module that exports `start`. */
export interface Work<Setting, Task, Result> {
  module: string;
  start(setting: Setting): ((task: Task) => Result) | Promise<(task: Task) => Result>;
}

export type Message = { module: string; setting: unknown } | { task: unknown };

interface Pending<Task, Result> {
  task: Task;
  done: Promise<Result> | Result;
  isDone: boolean;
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
  async *map<Setting, Task extends { bytes: Uint8Array }, Result>(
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
    const failures: unknown[] = [];
    for await (const task of untilError(tasks, failures)) {
      const thread = await this.#idleThread(task.bytes.length);
      if (thread && !started.has(thread)) thread.post({ module: work.module, setting });
      if (thread) started.add(thread);
      const pending = { task, done: thread ? thread.run<Result>(task) : runHere(task), isDone: !thread };
      const settle = (): void => void Object.assign(pending, { isDone: true });
      if (thread) (pending.done as Promise<Result>).then(settle, settle);
      queue.push(pending);
      while (queue.length > 0 && (queue[0].isDone || isFull())) {
        const [oldest] = queue.splice(0, 1);
        yield [oldest.task, await oldest.done];
      }
    }
    for (const { task, done } of queue) yield [task, await done];
    if (failures.length > 0) throw failures[0];
  }

  close(): void {
    for (const thread of this.#others.splice(0)) thread.stop();
  }

  /** Undefined if the task is better run here. */
  async #idleThread(bytes: number): Promise<Thread | undefined> {
    this.#bytesSeen += bytes;
    if (this.#count === 1 || this.#bytesSeen < THREADED_BYTES) return undefined;
    // Lets the threads' answers in.
    await setImmediate();
    const idlest = this.#others.toSorted((a, b) => a.load - b.load)[0];
    if (idlest?.load !== 0 && this.#others.length < this.#count - 1)
      return this.#others[this.#others.push(new Thread()) - 1];
    return idlest.load < TASKS_A_THREAD ? idlest : undefined;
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

  run<Result>(task: unknown): Promise<Result> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.post({ task });
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  stop(): void {
    void this.#worker.terminate();
  }
}
