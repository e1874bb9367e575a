// Bounds the memory of the answers that are being read and decoded. A large one reserves its memory first, and may have
// to wait for others to finish that work. It never waits for a slow client: bodies.ts gives that memory up.

import { StorageError } from '../../shared/errors.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import type { Reserve } from '../../shared/table/table.ts';
import type { Bodies } from './bodies.ts';

/** An answer of up to this size never waits. */
export const SMALL_ANSWER_BYTES = 256 * KiB;
/** What the answers in progress may hold together. The oldest may always go on, so that none waits for ever. */
const WORK_BYTES = 16 * MiB;
/** However large the oldest is, others may hold this much beside it, so that a photo doesn't wait for a video. */
const SIDE_BYTES = 4 * MiB;
const MAX_WAIT_MS = 20_000;
/** A request that only waits for another is killed as hung, so each one polls with a timer of its own. */
const POLL_MS = 10;
/**
 * When a client hangs up, the runtime may drop its request without running any more of its code. Its timers stop too.
 * So a reservation is renewed by a timer, and lapses when that stops.
 */
const LEASE = { renewMs: 200, lapseMs: 1000 };

/** One isolate's large answers. */
export interface LargeAnswers {
  /** Oldest first. */
  reservations: Set<Reservation>;
  bodies: Bodies;
}

/** Ends the work of a request whose body another request has just made. */
export class AlreadyMade extends Error {}

export class Reservation {
  readonly #answers: LargeAnswers;
  readonly #name: string | undefined;
  #held = 0;
  #wanted = 0;
  #renewedAt = 0;
  #renewal: ReturnType<typeof setInterval> | undefined;
  #hasEnded = false;

  /** `name` is that of the body which this is for, if other requests may want the same one. */
  constructor(answers: LargeAnswers, name?: string) {
    this.#answers = answers;
    this.#name = name;
  }

  /** Asks for `bytes` more. If it returns a promise, the caller must await it before it allocates them. */
  take(bytes: number): Promise<void> | undefined {
    this.#wanted += bytes;
    if (this.#wanted <= SMALL_ANSWER_BYTES) return undefined;
    return this.#tryToGo() ? undefined : this.#wait();
  }

  /** This is final: a read that is still under way, as after a batch has failed, gets no more memory. */
  end(): void {
    this.#hasEnded = true;
    if (this.#renewal === undefined) return;
    clearInterval(this.#renewal);
    this.#answers.reservations.delete(this);
  }

  async #wait(): Promise<void> {
    for (const deadline = Date.now() + MAX_WAIT_MS; Date.now() < deadline; ) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (this.#tryToGo()) return;
    }
    throw new StorageError('too many large answers are under way; try again shortly', { code: 'busy' });
  }

  #renew(): void {
    this.#renewedAt = Date.now();
    this.#answers.reservations.add(this);
  }

  #tryToGo(): boolean {
    const { reservations, bodies } = this.#answers;
    if (this.#hasEnded) throw new Error('the request that wanted this memory has ended');
    if (this.#name !== undefined && bodies.get(this.#name)) throw new AlreadyMade();
    this.#renew();
    this.#renewal ??= setInterval(() => this.#renew(), LEASE.renewMs);
    for (const other of reservations)
      if (other.#renewedAt < this.#renewedAt - LEASE.lapseMs) reservations.delete(other);

    const all = [...reservations];
    const [oldest] = all;
    const isBeingMade = this.#name !== undefined && all.find((one) => one.#name === this.#name) !== this;
    // The oldest counts with all that it wants, so that later ones can't keep it waiting.
    const total = all.reduce(
      (sum, one) => sum + (one === this || one === oldest ? one.#wanted : one.#held),
      0,
    );
    const fits = this === oldest || total <= Math.max(WORK_BYTES, oldest.#wanted + SIDE_BYTES);
    if (
      isBeingMade ||
      !fits ||
      !bodies.makeRoomFor(this === oldest ? total : total - oldest.#wanted + oldest.#held)
    )
      return false;
    this.#held = this.#wanted;
    return true;
  }
}

/**
 * Gives what `make` gives, which must pass the sizes of its large allocations to `reserve`. Of all the requests that
 * want the large body `name` at one time, only one makes it.
 */
export async function makeOnce<T extends { bytes: Uint8Array } | string | undefined>(
  answers: LargeAnswers | undefined,
  name: string,
  make: (reserve?: Reserve) => T | Promise<T>,
): Promise<T> {
  if (!answers) return make();
  for (;;) {
    const held = answers.bodies.get(name);
    if (held) return held as T;
    const reservation = new Reservation(answers, name);
    try {
      const made = await make((bytes) => reservation.take(bytes));
      if (typeof made === 'object' && made.bytes.length > SMALL_ANSWER_BYTES) answers.bodies.add(name, made);
      return made;
    } catch (error) {
      if (!(error instanceof AlreadyMade)) throw error;
    } finally {
      reservation.end();
    }
  }
}
