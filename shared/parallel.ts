import { MiB } from './limits.ts';

/** The keys whose pages, and then whose values, are fetched together. */
const BATCH = { keys: 1024, bytes: 8 * MiB };
/** A Worker may have six connections waiting for headers. */
export const PARALLEL_CALLS = 6;

/** Maps `items` in order, a few at a time, and starts no more after a failure. */
export async function inParallel<T, R>(
  items: readonly T[],
  work: (item: T, position: number) => Promise<R>,
  lanes = PARALLEL_CALLS,
): Promise<R[]> {
  const results: R[] = new Array(items.length);
  let next = 0;
  const lane = async (): Promise<void> => {
    try {
      for (let i = next++; i < items.length; i = next++) results[i] = await work(items[i], i);
    } catch (error) {
      next = items.length;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: Math.min(lanes, items.length) }, lane));
  return results;
}

export async function* inBatches<T>(
  items: Iterable<T> | AsyncIterable<T>,
  bytesOf: (item: T) => number,
): AsyncGenerator<T[]> {
  let [batch, bytes]: [T[], number] = [[], 0];
  for await (const item of items) {
    bytes += bytesOf(item);
    if (batch.push(item) < BATCH.keys && bytes < BATCH.bytes) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
