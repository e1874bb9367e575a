import type { Source } from './source.ts';

export interface Meter {
  reads: number;
  bytes: number;
  /** What the shared cache gave in place of storage. */
  cacheHits: number;
}

/** Counts the reads that a request sends to storage, and the bytes that come back. */
export function metered(source: Source, meter: Meter): Source {
  return {
    name: source.name,
    async tail(length, options) {
      if (options?.isBackground) return source.tail(length, options);
      meter.reads++;
      const tail = await source.tail(length, options);
      meter.bytes += tail.bytes.length;
      return tail;
    },
    async read(offset, length, pin, options) {
      meter.reads++;
      const bytes = await source.read(offset, length, pin, options);
      meter.bytes += bytes.length;
      return bytes;
    },
    stream:
      source.stream &&
      (async (...args) => {
        meter.reads++;
        const found = await source.stream?.(...args);
        meter.bytes += found ? found.end - found.start : 0;
        return found;
      }),
    close: () => source.close?.(),
  };
}
