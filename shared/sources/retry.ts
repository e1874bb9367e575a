import { StorageError } from '../errors.ts';
import { MiB } from '../limits.ts';
import type { Source } from './source.ts';

export interface RetryPolicy {
  /** The time allowed for one read, with its retries. One try gets a third of it. */
  deadlineMs: number;
  /** Added to the deadline for each MiB asked for. */
  msPerMiB: number;
  /** Hears of a retry that follows a long wait. */
  onRetry?(message: string): void;
}

export const EDGE_RETRIES: RetryPolicy = { deadlineMs: 9000, msPerMiB: 1000 };
/** For a laptop or a phone, whose link may be slow. */
export const CLIENT_RETRIES: RetryPolicy = { deadlineMs: 45_000, msPerMiB: 60_000 };

const MAX_TRIES = 5;
const FIRST_PAUSE_MS = 40;
const LONG_WAIT_MS = 5000;

/** Retries transient failures and stalled reads, with growing random pauses on top of any that the store asks for. */
export function retrying(source: Source, policy: RetryPolicy): Source {
  async function persist<T>(length: number, read: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const allowed = policy.deadlineMs + (policy.msPerMiB * length) / MiB;
    const deadline = Date.now() + allowed;
    for (let tries = 1; ; tries++) {
      const sentAt = Date.now();
      try {
        return await within(Math.min(allowed / 3, deadline - Date.now()), source.name, read);
      } catch (error) {
        if (!(error instanceof StorageError && error.transient)) throw error;
        const pause = (error.retryAfterMs ?? 0) + Math.random() * FIRST_PAUSE_MS * 2 ** (tries - 1);
        if (tries === MAX_TRIES || Date.now() + pause >= deadline) throw error;
        if (Date.now() - sentAt > LONG_WAIT_MS) policy.onRetry?.(`${error.message}; trying again`);
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    }
  }
  return {
    name: source.name,
    tail: (length, options) => persist(length, (signal) => source.tail(length, { ...options, signal })),
    read: (offset, length, pin, options) =>
      persist(length, (signal) => source.read(offset, length, pin, { ...options, signal })),
    stream: source.stream?.bind(source),
    close: () => source.close?.(),
  };
}

/** Gives up on time even if `read` ignores its signal, as an R2 binding must. */
export function within<T>(ms: number, name: string, read: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const controller = new AbortController();
    const timer = setTimeout(() => {
      reject(new StorageError(`${name} didn't answer within ${Math.round(ms)} ms`, { transient: true }));
      controller.abort();
    }, ms);
    read(controller.signal)
      .finally(() => clearTimeout(timer))
      .then(resolve, reject);
  });
}
