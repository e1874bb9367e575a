// Keeps pages and dictionaries in the Cache API, for the other isolates of one data centre.
import type { KeepAlive } from '../shared/cache.ts';
import type { ReaderContext } from '../shared/reader/reader.ts';

/** The free plan allows a request 50 calls to `fetch` and the Cache API together. */
const MAX_CALLS = 8;
/** After this long, storage is the quicker way. */
const PATIENCE_MS = 500;
/** A key names one version's bytes, so an entry is never stale. */
const KEEP = { 'cache-control': 'max-age=604800' };

/** The Cache API may be missing, do nothing, stall or fail. Each is only a miss. */
export function sharedCacheFor(
  objectKey: string,
  keepAlive: KeepAlive | undefined,
): ReaderContext['sharedCache'] {
  let calls = 0;
  async function call<T>(
    key: string,
    use: (cache: Cache, url: string) => Promise<T>,
  ): Promise<T | undefined> {
    if (++calls > MAX_CALLS) return undefined;
    const url = `https://pds-edge.invalid/${encodeURIComponent(`${objectKey}/${key}`)}`;
    const attempt = async (): Promise<T> => use(await caches.open('pds-edge'), url);
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
      attempt()
        .then(resolve, () => resolve(undefined))
        .then(() => clearTimeout(timer));
    });
  }
  return {
    get: (key) =>
      call(key, async (cache, url) => {
        const response = await cache.match(url);
        return response && new Uint8Array(await response.arrayBuffer());
      }),
    async put(key, bytes) {
      const body = bytes as Uint8Array<ArrayBuffer>;
      const stored = call(key, (cache, url) => cache.put(url, new Response(body, { headers: KEEP })));
      if (keepAlive) keepAlive(stored);
      else await stored;
    },
  };
}
