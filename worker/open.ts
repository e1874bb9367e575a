import type { KeepAlive } from '../shared/reader/cache.ts';
import { Reader } from '../shared/reader/reader.ts';
import { type Meter, metered } from '../shared/sources/metered.ts';
import { EDGE_RETRIES, retrying } from '../shared/sources/retry.ts';
import type { Source } from '../shared/sources/source.ts';
import type { Runtime } from './runtime.ts';
import type { Settings } from './settings.ts';

/** A reader for one request. It is cheap: all that it learns is kept in the runtime's cache. */
export function readerFor(
  objectKey: string,
  runtime: Runtime,
  { store, limits, revalidateSeconds }: Pick<Settings, 'store' | 'limits' | 'revalidateSeconds'>,
  { keepAlive, meter }: { keepAlive?: KeepAlive; meter?: Meter },
): Reader {
  const source: Source = store.source(objectKey);
  return new Reader({
    source: retrying(meter ? metered(source, meter) : source, EDGE_RETRIES),
    codec: runtime.codec,
    cache: runtime.cache,
    id: `${store.id} ${objectKey}`,
    limits,
    revalidateSeconds,
    shelf: runtime.shelfFor?.(objectKey, keepAlive),
    keepAlive,
  });
}
