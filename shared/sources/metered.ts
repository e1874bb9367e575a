import type { Source } from './source.ts';

export interface Meter {
  reads: number;
  bytes: number;
}

/** Counts the reads sent to a source, and the bytes that come back. */
export function metered(source: Source, meter: Meter): Source {
  return {
    name: source.name,
    async tail(length, signal) {
      meter.reads++;
      const tail = await source.tail(length, signal);
      meter.bytes += tail.bytes.length;
      return tail;
    },
    async read(offset, length, pin, signal) {
      meter.reads++;
      const bytes = await source.read(offset, length, pin, signal);
      meter.bytes += bytes.length;
      return bytes;
    },
    close: () => source.close?.(),
  };
}
