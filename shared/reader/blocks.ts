// Reads many values in few ranges.
import type { Entry } from '../format/page.ts';
import { KiB, MiB } from '../limits.ts';
import { Walk } from './tree.ts';
import type { View } from './view.ts';

/** Fetching this many unwanted bytes between two values is cheaper than another request. */
const MAX_GAP = 64 * KiB;
const MAX_RANGE = 4 * MiB;
/** A Worker may have six connections waiting for headers. */
const PARALLEL_READS = 6;
const FIRST_WINDOW = 256 * KiB;
/** What an entry and the view of its block take on the heap. */
const ENTRY_OVERHEAD = 200;

/** Maps `items` in order, a few at a time, and starts no more after a failure. */
export async function inParallel<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = new Array(items.length);
  let next = 0;
  const lane = async (): Promise<void> => {
    try {
      for (let i = next++; i < items.length; i = next++) results[i] = await work(items[i]);
    } catch (error) {
      next = items.length;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: Math.min(PARALLEL_READS, items.length) }, lane));
  return results;
}

interface Range {
  start: number;
  end: number;
  /** How many of its bytes belong to its members. */
  wanted: number;
  /** Positions among the entries. */
  members: number[];
}

/** The reads that fetch these entries, each with the `lead` bytes before it. */
export function rangesOf(entries: readonly Entry[], lead = 0): Range[] {
  const ranges: Range[] = [];
  for (const i of entries.map((_, i) => i).sort((a, b) => entries[a].offset - entries[b].offset)) {
    const start = entries[i].offset - lead;
    const end = entries[i].offset + entries[i].length;
    const last = ranges.at(-1);
    if (last && start - last.end <= MAX_GAP && (end <= last.end || end - last.start <= MAX_RANGE)) {
      last.end = Math.max(last.end, end);
      last.wanted += end - start;
      last.members.push(i);
    } else ranges.push({ start, end, wanted: end - start, members: [i] });
  }
  return ranges;
}

/** The stored bytes of admitted entries, in their order, each with the `lead` bytes before it. */
export async function readBlocks(view: View, entries: readonly Entry[], lead = 0): Promise<Uint8Array[]> {
  const blocks: Uint8Array[] = new Array(entries.length);
  await inParallel(rangesOf(entries, lead), async ({ start, end, wanted, members }) => {
    const bytes = await view.read(start, end - start);
    // A view keeps its whole range alive, so blocks are copied out of a range that is mostly gaps.
    const sparse = wanted < bytes.length / 2;
    for (const i of members) {
      const at = entries[i].offset - start;
      const block = bytes.subarray(at - lead, at + entries[i].length);
      blocks[i] = sparse ? block.slice() : block;
    }
  });
  return blocks;
}

/** The entries under `prefix`, in windows to read together: small at first, then up to an eighth of the cache. */
export async function* windows(view: View, prefix: string): AsyncGenerator<Entry[]> {
  const largest = Math.max(view.context.cache.budget / 8, FIRST_WINDOW);
  let target = FIRST_WINDOW;
  let window: Entry[] = [];
  let bytes = 0;
  for await (const entries of new Walk(view, prefix)) {
    for (const entry of entries) {
      window.push(entry);
      bytes += entry.length + entry.key.length + ENTRY_OVERHEAD;
      if (bytes < target) continue;
      yield window;
      [window, bytes, target] = [[], 0, Math.min(target * 4, largest)];
    }
  }
  if (window.length > 0) yield window;
}

export interface StoredValue {
  key: string;
  json: Uint8Array;
}

/** Every key under `prefix` with its JSON text, in order. Each run is decoded as it is iterated. */
export async function* scanValues(view: View, prefix: string): AsyncGenerator<Iterable<StoredValue>> {
  for await (const entries of windows(view, prefix)) {
    for (const entry of entries) view.admit(entry);
    const [blocks, dictionary] = await Promise.all([readBlocks(view, entries), view.dictionary()]);
    yield (function* (): Generator<StoredValue> {
      for (const [i, entry] of entries.entries())
        yield { key: entry.key, json: view.decode(entry, blocks[i], dictionary) };
    })();
  }
}
