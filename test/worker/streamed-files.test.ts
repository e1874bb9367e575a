// A dense site's large files: streamed block by block, cold, on the free plan, from each kind of storage.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { pack, update } from '../../packer/index.ts';
import { wasmZstd } from '../../packer/zstd/builds.ts';
import { cutShort, startHost } from '../../scripts/support/host.ts';
import { digestOf, slowClient } from '../../scripts/support/slow-client.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { KiB, MiB } from '../../shared/limits.ts';
import { wasmCodec } from '../../shared/zstd/wasm.ts';
import { workerLibrary } from '../../worker/app/library.ts';
import { serve } from '../support/cli.ts';
import { folderOf, noise, packBytes } from '../support/files.ts';
import { randomBytes } from '../support/site.ts';

/** Each request gets a library of its own, with an empty cache. */
const COLD = `
  import { wasmCodec } from './shared/zstd/wasm.ts';
  import zstd from './shared/zstd/zstd.wasm';
  import { onFreePlan } from './test/support/free-plan.ts';
  import { workerLibrary } from './worker/app/library.ts';
  import a from './data.bin';
  const codec = wasmCodec(zstd);
  export default onFreePlan({ fetch(request, env, ctx) {
    const options = JSON.parse(request.headers.get('x-options'));
    return workerLibrary(codec).createApp({ site: 'a', ...options, bundled: options.bundled && { a } }).fetch(request, env, ctx);
  } });`;
const OPTIONS = { files: true, dense: true, level: 1 };
const BLOCK = 256 * KiB;

const host = await startHost();
afterAll(() => host[Symbol.asyncDispose]());

async function coldSite(files, added) {
  const [input, assets, head] = [
    folderOf({ 'index.html': 'top', ...files }),
    folderOf(),
    join(folderOf(), 'a.bin'),
  ];
  const { warnings } = await pack(input, head, { ...OPTIONS, assets, inlineLimit: 0 });
  expect(warnings).toEqual([]);
  await pack(folderOf({ 'index.html': 'top' }), join(assets, 'updated.pds'), { ...OPTIONS, split: true });
  expect((await update(join(assets, 'updated.pds'), folderOf(added), { files: true })).warnings).toEqual([]);
  const worker = await startWorker({ source: COLD, assets, data: readFileSync(head), cacheAPI: false });
  const whole = await packBytes(input, OPTIONS);
  for (const store of [host, worker]) await store.put('a.pds', whole);
  return {
    async get(options, path, headers) {
      const response = await fetch(worker.url + path, {
        headers: { 'x-options': JSON.stringify(options), 'accept-encoding': 'identity', ...headers },
      });
      const digest = digestOf(Buffer.from(await response.arrayBuffer()));
      return {
        status: response.status,
        digest,
        headers: response.headers,
        ...JSON.parse(response.headers.get('x-calls')),
      };
    },
    [Symbol.asyncDispose]: () => worker[Symbol.asyncDispose](),
  };
}

const PLACES = [{ bundled: true }, {}, { origin: host.url }, { assets: 'ASSETS', site: 'updated' }];

test('a file over the limit of a value is served whole and in ranges', () => expectStreams(13 * MiB));

test('so is the largest that pack takes', { tags: 'large' }, async () => {
  await expectStreams(192 * MiB - 1024);
});

async function expectStreams(size) {
  const video = randomBytes(size);
  await using site = await coldSite({ 'video.mp4': video }, { 'video.mp4': video });
  for (const place of PLACES) {
    const note = JSON.stringify(place);
    expect(await site.get(place, '/video.mp4'), note).toMatchObject({
      status: 200,
      digest: digestOf(video),
      refused: 0,
    });
    for (const start of [0, 3 * BLOCK - 50_000, 2 * MiB - 50_000, size - 100_000]) {
      const part = await site.get(place, '/video.mp4', { range: `bytes=${start}-${start + 99_999}` });
      expect(part, note).toMatchObject({
        status: 206,
        digest: digestOf(video.subarray(start, start + 100_000)),
      });
      expect(part.calls, note).toBeLessThanOrEqual(4);
      // Where the host has ranges, only the blocks are read, beside the archive's tail.
      if (!place.bundled && !place.assets)
        expect(costOf(part).bytes).toBeLessThanOrEqual(2 * BLOCK + 32 * KiB);
    }
  }
}

describe('in a Worker and in pds serve', async () => {
  const [text, video] = [`${noise(60)} é\n`.repeat(20_000), randomBytes(9 * MiB)];
  const input = folderOf({ 'index.html': 'top', 'a.txt': text, 'video.mp4': video, '404.html': text });
  const bytes = await packBytes(input, OPTIONS);
  const path = join(folderOf({ 's.pds': bytes }), 's.pds');
  const vars = { PDS_ORIGIN: host.url, PDS_SITE: 's', PDS_REVALIDATE: '0' };
  const [worker, node] = [await startWorker({ vars, cacheAPI: false }), await serve([path, '--site'])];
  afterAll(() => Promise.all([worker, node].map((one) => one[Symbol.asyncDispose]())));
  const put = (archive) => {
    host.put('s.pds', archive);
    writeFileSync(path, archive);
  };
  const spoiled = (position) => {
    const copy = Buffer.from(bytes);
    copy[bytes.indexOf(video.subarray(position, position + 32))] ^= 1;
    return copy;
  };

  describe.each([
    ['workerd', worker],
    ['Node', node],
  ])('%s', (_, { url }) => {
    const get = (name, headers, method) =>
      fetch(`${url}/${name}`, { method, headers: { 'accept-encoding': 'identity', ...headers } });

    test('a large file has the headers of any other', async () => {
      put(bytes);
      const response = await get('a.txt');
      const [etag, length] = [response.headers.get('etag'), String(Buffer.byteLength(text))];
      expect([
        await response.text(),
        response.headers.get('content-length'),
        response.headers.get('content-type'),
      ]).toEqual([text, length, 'text/plain; charset=utf-8']);
      expect((await get('a.txt', {}, 'HEAD')).headers.get('content-length')).toBe(length);
      expect((await get('a.txt', { 'if-none-match': etag })).status).toBe(304);
      expect((await get('a.txt', { range: `bytes=${length}-` })).status).toBe(416);
      expect(await (await get('a.txt', { range: 'bytes=-3' })).text()).toBe('é\n');
      expect(await (await get('a.txt', { range: 'bytes=0-1', 'if-range': '"other"' })).text()).toBe(text);
      const lost = await get('absent', { range: 'bytes=0-1' });
      expect([lost.status, await lost.text()]).toEqual([404, text]);
    });

    test('a damaged block is never sent', async () => {
      put(spoiled(100));
      expect((await get('video.mp4')).status).toBe(502);
      put(spoiled(5 * BLOCK + 100));
      const received = [];
      await expect(async () => {
        for await (const chunk of (await get('video.mp4')).body) received.push(chunk);
      }).rejects.toThrow();
      const start = Buffer.concat(received);
      expect([start.length <= 5 * BLOCK, start.equals(video.subarray(0, start.length))]).toEqual([
        true,
        true,
      ]);
      expect(
        digestOf(Buffer.from(await (await get('video.mp4', { range: `bytes=${6 * BLOCK}-` })).arrayBuffer())),
      ).toBe(digestOf(video.subarray(6 * BLOCK)));
    });
  });

  test('a download goes on after its stream from storage breaks, and others pass one that stalls', async () => {
    put(bytes);
    let cuts = 0;
    host.meddle = (answer, ...rest) => answer.body.length > MiB && cuts++ < 1 && cutShort(answer, ...rest);
    using stalled = slowClient(`${worker.url}/video.mp4`);
    await stalled.response;
    expect(await slowClient(`${worker.url}/video.mp4`).read()).toBe(digestOf(video));
    expect([await stalled.read(), cuts]).toEqual([digestOf(video), 3]);
    host.meddle = undefined;
  });
});

describe('the memory of many viewers', async () => {
  const text = `${noise(60)}\n`.repeat(40_000);
  const archive = await packBytes(folderOf({ 'a.txt': text }), OPTIONS);
  /** `frames` gets the stored bytes of each whole block that is decoded. */
  function appWith(cacheBytes) {
    const [{ decompress }, frames] = [wasmCodec(wasmZstd()), []];
    const codec = {
      decompress(frame, size, dictionary) {
        if (size === BLOCK) frames.push(frame);
        return decompress(frame, size, dictionary);
      },
    };
    return {
      app: workerLibrary(codec).createApp({ origin: host.url, site: 'm', cacheBytes, requireToken: false }),
      frames,
    };
  }

  test('those who read one file at one time decode each block once', async () => {
    host.put('m.pds', archive);
    const { app, frames } = appWith(32 * MiB);
    const view = async () => (await (await app.request('/a.txt')).text()) === text;
    expect(await Promise.all(Array.from({ length: 8 }, view))).toEqual(Array(8).fill(true));
    expect(frames).toHaveLength(Math.floor(text.length / BLOCK));
  });

  test('a file that is too large to cache passes through one buffer', async () => {
    host.put('m.pds', archive);
    const { app, frames } = appWith(4 * MiB);
    expect((await (await app.request('/a.txt')).text()) === text).toBe(true);
    // A buffer that has been filled again is left empty. The first block was fetched ahead, in a buffer of its own.
    expect(frames.filter(({ length }) => length > 0).length).toBeLessThanOrEqual(2);
  });

  test('on Node, the parts that have been sent outlast that buffer', async () => {
    const video = randomBytes(2 * MiB);
    host.put('m.pds', await packBytes(folderOf({ 'video.mp4': video }), OPTIONS));
    const parts = await Array.fromAsync((await appWith(4 * MiB).app.request('/video.mp4')).body);
    expect(digestOf(Buffer.concat(parts))).toBe(digestOf(video));
  });
});
