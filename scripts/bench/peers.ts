// The two Workers that the far-storage benchmark runs beside ours. Both keep whole responses in the Cache API.
import { PMTiles, ResolvedValueCache, tileIdToZxy } from 'pmtiles';
import type { BucketBinding } from '../../shared/sources/r2.ts';

type Read = (name: string, bucket: BucketBinding) => Promise<ArrayBuffer | undefined>;

function behindCache(read: Read): object {
  return {
    async fetch(
      request: Request,
      env: { BUCKET: BucketBinding },
      ctx: { waitUntil(work: Promise<unknown>): void },
    ) {
      const { pathname } = new URL(request.url);
      const [cache, url] = [await caches.open('peer'), `https://peer.invalid${pathname}`];
      const cached = await cache.match(url);
      if (cached) return cached;
      const body = await read(pathname.slice(1), env.BUCKET);
      const headers = { 'cache-control': 'public, max-age=86400' };
      ctx.waitUntil(cache.put(url, new Response(body, { headers })));
      return new Response(body, { headers });
    },
  };
}

/** The size that PMTiles' own Worker gives its cache of directories. */
const directories = new ResolvedValueCache(25);

export const pmtiles = behindCache(async (id, bucket) => {
  const source = {
    getKey: () => 'a.pmtiles',
    async getBytes(offset: number, length: number) {
      const object = await bucket.get('a.pmtiles', { range: { offset, length } });
      return { data: (await object?.arrayBuffer?.()) as ArrayBuffer };
    },
  };
  return (await new PMTiles(source, directories).getZxy(...tileIdToZxy(Number(id))))?.data;
});

export const objects = behindCache(async (id, bucket) =>
  (await bucket.get(id, {} as never))?.arrayBuffer?.(),
);
