// Bounds the memory of answers in progress. A large one waits until it can reserve its memory, and holds that until it has been sent.
import type { KeepAlive } from '../../shared/cache.ts';
import { StorageError } from '../../shared/errors.ts';
import { KiB, MiB } from '../../shared/limits.ts';

/** An answer of up to this size never waits. */
export const SMALL_ANSWER_BYTES = 256 * KiB;
/** What all large answers may hold together. The oldest may always go on, so that none waits for ever. */
const BUDGET = 16 * MiB;
const MAX_WAIT_MS = 20_000;
/** A request that only waits for another is killed as hung, so each one polls with a timer of its own. */
const POLL_MS = 10;
/** A client that takes nothing for this long is cut off. */
const STALL_MS = 10_000;
/** A request can die without ending its reservation. */
const ABANDONED_MS = 40_000;

/** One isolate's large answers, oldest first. */
export type Queue = Set<Reservation>;

export class Reservation {
  readonly #queue: Queue;
  #held = 0;
  #wanted = 0;
  #activeAt = 0;

  constructor(queue: Queue) {
    this.#queue = queue;
  }

  /** Asks for `bytes` more. If it returns a promise, the caller must await it before it allocates them. */
  take(bytes: number): Promise<void> | undefined {
    this.#wanted += bytes;
    if (this.#wanted <= SMALL_ANSWER_BYTES) return undefined;
    this.#queue.add(this);
    return this.#tryToGo() ? undefined : this.#wait();
  }

  end(): void {
    this.#queue.delete(this);
    this.#held = this.#wanted = 0;
  }

  /**
   * The body of a response. A large one goes out in slices as the client takes them, and counts against the
   * budget until it has gone. It is in memory already, so it doesn't wait.
   */
  bodyOf(bytes: Uint8Array, keepAlive: KeepAlive | undefined): Uint8Array | ReadableStream {
    const { FixedLengthStream } = globalThis as {
      FixedLengthStream?: new (length: number) => TransformStream;
    };
    if (bytes.length <= SMALL_ANSWER_BYTES || !FixedLengthStream) return bytes;
    this.#held = this.#wanted = bytes.length;
    // It goes to the front, so that the next in line doesn't count as the oldest.
    const others = [...this.#queue];
    this.#queue.clear();
    for (const one of [this, ...others]) this.#queue.add(one);
    const { readable, writable } = new FixedLengthStream(bytes.length);
    const sent = this.#send(bytes, writable.getWriter());
    keepAlive?.(sent);
    return readable;
  }

  async #send(bytes: Uint8Array, writer: WritableStreamDefaultWriter): Promise<void> {
    try {
      for (let at = 0; at < bytes.length; at += SMALL_ANSWER_BYTES) {
        this.#activeAt = Date.now();
        await new Promise((resolve, reject) => {
          const timer = setTimeout(reject, STALL_MS);
          writer
            .write(bytes.subarray(at, at + SMALL_ANSWER_BYTES))
            .then(resolve, reject)
            .then(() => clearTimeout(timer));
        });
      }
      writer.close().catch(() => {});
    } catch {
      writer.abort().catch(() => {});
    } finally {
      this.end();
    }
  }

  async #wait(): Promise<void> {
    for (const deadline = Date.now() + MAX_WAIT_MS; Date.now() < deadline; ) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (this.#tryToGo()) return;
    }
    throw new StorageError('too many large answers are under way; try again shortly', { code: 'busy' });
  }

  #tryToGo(): boolean {
    this.#activeAt = Date.now();
    let [needed, isEarlier] = [0, true];
    for (const other of this.#queue) {
      if (other.#activeAt < this.#activeAt - ABANDONED_MS) this.#queue.delete(other);
      else if (other !== this) needed += isEarlier ? other.#wanted : other.#held;
      else if (needed === 0) break;
      else isEarlier = false;
    }
    if (needed > 0 && needed + this.#wanted > BUDGET) return false;
    this.#held = this.#wanted;
    return true;
  }
}
