// The shared cache, on Cloudflare's Cache API. That may be missing, do nothing, stall or fail: each is only a miss.
import { toUtf8 } from '../../shared/bytes.ts';
import type { KeepAlive } from '../../shared/cache.ts';
import { checksum } from '../../shared/format/checksum.ts';
import type { Meter } from '../../shared/sources/metered.ts';
import type { SharedCache } from '../../shared/sources/shared-cache.ts';

/** Enough for a cold lookup. The free plan allows a request 50 calls to `fetch` and the Cache API together. */
export const CACHE_CALLS = 16;
/** After this long, storage is the quicker way. */
const PATIENCE_MS = 500;
/** An entry's checksum also covers its URL, so another entry's bytes can't pass for it. */
const CHECKSUM_HEADER = 'pds-checksum';

export interface CacheUse {
  /** The Worker's own host, where it is known. Cloudflare advises keys under it. */
  host?: string;
  /** The calls that this request may still make. */
  allowance: { calls: number };
  keepAlive?: KeepAlive;
  meter?: Meter;
}

export function cacheApi({ host = 'pds-edge.invalid', allowance, keepAlive, meter }: CacheUse): SharedCache {
  let hasStalled = false;
  /** A name may hold an origin's secrets, which have no place in a cache's keys. */
  async function urlOf(name: string): Promise<string> {
    const digest = await crypto.subtle.digest('SHA-256', toUtf8(name) as Uint8Array<ArrayBuffer>);
    const digits = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0'));
    return `https://${host.replace(/:\d+$/, '')}/.pds-edge/${digits.join('')}`;
  }
  const sumOf = (url: string, bytes: Uint8Array): string => String(checksum(bytes, checksum(toUtf8(url))));

  function call<T>(use: (cache: Cache) => Promise<T>): Promise<T | undefined> {
    if (hasStalled || typeof caches === 'undefined') return Promise.resolve(undefined);
    const attempt = async (): Promise<T> => use(await caches.open('pds-edge'));
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        hasStalled = true;
        resolve(undefined);
      }, PATIENCE_MS);
      attempt()
        .then(resolve, () => resolve(undefined))
        .then(() => clearTimeout(timer));
    });
  }

  return {
    reserve(count) {
      if (allowance.calls < 2 * count) return false;
      allowance.calls -= 2 * count;
      return true;
    },
    get: (name) =>
      call(async (cache) => {
        const url = await urlOf(name);
        const response = await cache.match(url);
        const bytes = response && new Uint8Array(await response.arrayBuffer());
        if (!bytes || response.headers.get(CHECKSUM_HEADER) !== sumOf(url, bytes)) return undefined;
        if (meter) meter.cacheHits++;
        return bytes;
      }),
    put(name, bytes, seconds) {
      const stored = call(async (cache) => {
        const url = await urlOf(name);
        const headers = {
          'cache-control': `max-age=${Math.ceil(seconds)}`,
          [CHECKSUM_HEADER]: sumOf(url, bytes),
        };
        return cache.put(url, new Response(bytes as Uint8Array<ArrayBuffer>, { headers }));
      });
      if (!keepAlive) return stored;
      keepAlive(stored);
      return undefined;
    },
  };
}
