// What the queries of a page cost a new isolate, from a bundled head and static assets, on the free plan.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { cities, randomFrom, user, users } from '../../scripts/support/data.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { folderOf } from '../support/files.ts';

/** Each request gets a library of its own, with an empty cache. It answers with what the posted calls give. */
const SOURCE = `
  import { wasmCodec } from './shared/zstd/wasm.ts';
  import zstd from './shared/zstd/zstd.wasm';
  import { onFreePlan } from './test/support/free-plan.ts';
  import { workerLibrary } from './worker/app/library.ts';
  import bundled from './data.bin';
  const codec = wasmCodec(zstd);
  export default onFreePlan({ async fetch(request, env, ctx) {
    let valueBytes = 0;
    const library = workerLibrary({ ...codec, decompress(...args) {
      const bytes = codec.decompress(...args);
      if (bytes[0] === 123 && bytes[1] === 34) valueBytes += bytes.length;
      return bytes;
    } });
    if (request.method === 'GET') return library.createApp({ bundled: { a: bundled }, archive: 'a' }).fetch(request, env, ctx);
    const archive = await library.openArchive(bundled, { assets: env.ASSETS, ctx });
    valueBytes = 0;
    const results = [];
    for (const [method, ...args] of await request.json()) {
      const result = archive[method](...args);
      results.push(await (result.then ? result : Array.fromAsync(result)).catch((error) => error.message));
    }
    return Response.json({ results, valueBytes });
  } });`;

async function serve(input, options) {
  const [assets, head] = [folderOf(), join(folderOf(), 'a.bin')];
  await pack(input, head, { ...options, assets, inlineLimit: 0, level: 3 });
  const worker = await startWorker({ source: SOURCE, assets, data: readFileSync(head) });
  const send = async (path, init) => {
    const response = await fetch(worker.url + path, init);
    return { ...(await response.json()), ...JSON.parse(response.headers.get('x-calls')) };
  };
  return {
    get: (path, spent = 0) => send(path, { headers: { 'x-spent': spent } }),
    ask: (...calls) => send('/', { method: 'POST', body: JSON.stringify(calls) }),
    [Symbol.asyncDispose]: () => worker[Symbol.asyncDispose](),
  };
}

describe.each([
  ['with a frame for each value', {}],
  ['dense', { dense: true }],
])('%s', (_, layout) => {
  test('10,000 pages: a sitemap, and any page of a tag with its total', async () => {
    const random = randomFrom(1);
    const pages = Array.from({ length: 10_000 }, (_, i) => {
      const { note } = JSON.parse(user(i, 300).json);
      const title = note.split(' ').slice(0, 5).join(' ');
      const date = new Date(1.5e12 + 864e5 * random(3000)).toISOString().slice(0, 10);
      const tags = [...new Set([`tag${random(3)}`, `tag${random(10)}`, `tag${random(60)}`])];
      return {
        key: ['posts', date.slice(0, 4), `${title.replaceAll(' ', '-')}-${i}`],
        value: { data: { title, date, tags }, body: note },
      };
    });
    await using site = await serve(pages, {
      ...layout,
      index: 'tags=data.tags,data.date,@key',
      pick: 'tags=data.title,data.date,@key',
    });

    const sitemap = await site.ask(['keys', 'posts']);
    expect(sitemap.results[0]).toHaveLength(10_000);
    expect(sitemap.valueBytes).toBe(0);
    expect(sitemap.calls).toBeLessThanOrEqual(3);

    for (const tag of ['tag0', 'tag2', 'tag7', 'tag33', 'tag9']) {
      const total = pages.filter(({ value }) => value.data.tags.includes(tag)).length;
      for (let offset = 0; offset + 20 <= total; offset += 20 * Math.ceil(total / 240)) {
        const folder = ['tags', tag];
        const { results, calls, valueBytes } = await site.ask(
          ['count', folder],
          ['entries', folder, { reverse: true, offset, limit: 20 }],
        );
        expect([results[0], results[1].filter(({ value }) => value.data.title).length]).toEqual([total, 20]);
        expect(calls, `${tag} at ${offset}`).toBeLessThanOrEqual(5);
        expect(valueBytes).toBeLessThan(20 * 1024);
      }
    }
  });

  test('the cities: their count, and each large country', { tags: 'large' }, async () => {
    const rows = [...cities()];
    await using site = await serve(rows, layout);
    expect(await site.ask(['count'])).toMatchObject({ results: [rows.length], calls: 0 });
    for (const [country, own] of Map.groupBy(rows, ({ key }) => key[0])) {
      if (own.length < 1500) continue;
      const { results, calls } = await site.ask(['count', country]);
      expect(results).toEqual([own.length]);
      expect(calls, country).toBeLessThanOrEqual(3);
    }
    expect(await site.get('/?list&recursive&limit=1&to=ZZ&count')).toMatchObject({
      count: rows.length,
      refused: 0,
    });
    expect(await site.get('/?list&recursive&limit=1&to=ZZ&count', 49)).toMatchObject({
      status: 413,
      detail: expect.stringMatching(/free plan.*count a smaller folder or range/),
    });
    expect((await site.get('/?list&recursive&offset=130000', 49)).detail).toContain('use a smaller offset');
  });
});

test.for([1e6, 1e7])(
  'dense, among %i keys: one call a key, and four for a count or a page',
  { tags: 'large' },
  async (count) => {
    await using site = await serve(users(count), { dense: true });
    const random = randomFrom(2);
    for (let n = 0; n < 20; n++) {
      const { key, json } = user(random(count));
      expect(await site.ask(['get', key])).toMatchObject({ results: [JSON.parse(json)], calls: 1 });
      const counted = await site.ask(
        ['count', 'users', { to: key[1] }],
        ['count', 'users', { from: key[1] }],
      );
      const [offset, rest] = counted.results;
      const page = await site.ask(['entries', 'users', { offset, limit: 20 }]);
      expect([offset + rest, page.results[0][0].key, page.results[0].length]).toEqual([count, key, 20]);
      expect(Math.max(counted.calls, page.calls)).toBeLessThanOrEqual(4);
    }
  },
);
