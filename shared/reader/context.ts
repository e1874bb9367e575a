import type { ReadLimits } from '../limits.ts';
import type { Source } from '../sources/source.ts';
import type { Codec } from '../zstd/codec.ts';
import type { Cache, KeepAlive } from './cache.ts';

/** Storage that outlives an isolate, for pages and dictionaries. It may forget anything, and never throws. */
export interface Shelf {
  get(key: string): Promise<Uint8Array | undefined>;
  put(key: string, bytes: Uint8Array): Promise<void>;
}

/** All that the reader needs from its runtime. */
export interface ReaderContext {
  source: Source;
  codec: Codec;
  cache: Cache;
  /** Names the archive within the cache, which many may share. */
  id: string;
  limits: ReadLimits;
  revalidateSeconds: number;
  shelf?: Shelf;
  keepAlive?: KeepAlive;
}
