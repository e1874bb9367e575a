// Runs tasks on this thread and on others. A task's result is the same wherever it runs.
// Each task is sent to another thread at once. Whenever this one would have to wait, it takes back one that hasn't begun.
// Bytes cross in shared buffers that are used again. New buffers would bring on full collections of both heaps, and once
// one has been transferred, V8 checks every access to a typed array.
import { extname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { MiB } from '../../shared/limits.ts';

/** A buffer up to this size is used for one task after another. */
export const REUSED_BYTES = MiB;
/** With less work than this, a thread costs more to start than it saves. */
const THREADED_BYTES = 2 * MiB;
/** Enough to keep the others busy while this thread sorts a run. */
const MAX_IN_FLIGHT = { tasksAThread: 16, bytes: 32 * MiB };

/** `module` is the URL of a module that exports `start`. A result's bytes need only be good until the next task. */
export interface Work<Setting, Task, Result> {
  module: string;
  /** How many times as long as a table's its bytes take, if that is far longer. */
  weight?: number;
  start(setting: Setting): Run<Task, Result> | Promise<Run<Task, Result>>;
}

export type Run<Task, Result> = (task: Task) => Result | Promise<Result>;

export type Message = { module: string; setting?: unknown } | Order<unknown>;

interface Order<Task> {
  task: Task;
  claim: Int32Array;
  /** Where the result's bytes go. */
  room: Uint8Array;
}

interface Pending<Task, Result> extends Order<Task> {
  /** Holds the task's bytes, and then `room`. */
  slot: Uint8Array;
  answered?: Promise<unknown>;
  result?: Result;
}

/** True for the first thread that asks, which must then run the task. */
export function takes(claim: Int32Array): boolean {
  return Atomics.exchange(claim, 0, 1) === 0;
}

/** Moves the bytes into `room`. Any that don't fit it are in a buffer that won't be used again. */
export function copiedInto<T extends { bytes: Uint8Array }>(room: Uint8Array, item: T): T {
  if (item.bytes.length > room.length) return item;
  room.set(item.bytes);
  return { ...item, bytes: room.subarray(0, item.bytes.length) };
}

export class Threads {
  readonly #count: number;
  readonly #others: Thread[] = [];
  readonly #freeSlots: Uint8Array[] = [];
  #bytesSeen = 0;

  /** `count` includes this thread. */
  constructor(count: number) {
    this.#count = count;
  }

  /**
   * Yields each task with its result, in order. An error of `tasks` itself comes after the results before it.
   * The bytes of what it takes, and of what it yields, are good only until the next one.
   */
  async *map<Setting, Task extends { bytes: Uint8Array }, Result extends { bytes: Uint8Array }>(
    work: Work<Setting, Task, Result>,
    setting: Setting,
    tasks: Iterable<Task> | AsyncIterable<Task>,
  ): AsyncGenerator<[Task, Result]> {
    const runHere = await work.start(setting);
    const [started, freeSlots] = [new Set<Thread>(), this.#freeSlots];
    const queue: Pending<Task, Result>[] = [];
    const isFull = (): boolean =>
      queue.length >= MAX_IN_FLIGHT.tasksAThread * this.#count ||
      queue.reduce((sum, { task }) => sum + task.bytes.length, 0) > MAX_IN_FLIGHT.bytes;
    async function* results(mustWait: () => boolean): AsyncGenerator<[Task, Result]> {
      while (queue.length > 0 && (queue[0].result || mustWait())) {
        const [{ task, result, answered, slot }] = queue;
        if (result) {
          queue.shift();
          yield [task, result];
          freeSlots.push(slot);
          continue;
        }
        const mine = queue.find(({ claim }) => takes(claim));
        if (mine) mine.result = copiedInto(mine.room, await runHere(mine.task));
        // Lets the threads' answers in.
        await (mine ? setImmediate() : answered);
      }
    }

    // They load the work's module while this thread runs the first tasks.
    for (const thread of this.#others) thread.post({ module: work.module });
    const failures: unknown[] = [];
    for await (const task of untilError(tasks, failures)) {
      const thread = this.#threadFor(task.bytes.length * (work.weight ?? 1));
      if (!thread) {
        yield [task, await runHere(task)];
        continue;
      }
      if (!started.has(thread)) thread.post({ module: work.module, setting });
      started.add(thread);
      const slot = freeSlots.pop() ?? new Uint8Array(new SharedArrayBuffer(2 * REUSED_BYTES));
      const order = {
        task: copiedInto(slot.subarray(0, REUSED_BYTES), task),
        claim: new Int32Array(new SharedArrayBuffer(4)),
        room: slot.subarray(REUSED_BYTES),
      };
      const pending: Pending<Task, Result> = { ...order, slot };
      pending.answered = thread.run<Result>(order).then((result) => {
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

  /** Starts a thread now if this much work is coming, so that it is ready by then. */
  expect(bytes: number): void {
    if (this.#count > 1 && bytes >= 2 * THREADED_BYTES && this.#others.length === 0)
      this.#others.push(new Thread());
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
  run<Result>(order: Order<unknown>): Promise<Result | undefined> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.post(order);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  stop(): void {
    void this.#worker.terminate();
  }
}
