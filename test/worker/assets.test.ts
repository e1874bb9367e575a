// Split archives in workerd: from static assets, a bucket and an origin.
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pack } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { folderOf, packSplit } from '../support/files.ts';

const textAt = async (url) => (await fetch(url)).text();

test('a million keys are a few hundred assets, and take two rounds cold', { tags: 'large' }, async () => {
  const assets = folderOf();
  expect((await pack(users(1e6), join(assets, 'a b.pds'), { split: true, level: 3 })).files).toBeLessThan(
    500,
  );
  const source = `
    import { createApp, openArchive } from './worker/index.ts';
    const app = createApp({ requireToken: false });
    export default { async fetch(request, { ASSETS }, ctx) {
      if (request.url.endsWith('/own')) return Response.json(await (await openArchive(ASSETS, 'a b.pds')).info());
      let rounds = 0;
      const far = { async fetch(...args) {
        const round = rounds;
        await scheduler.wait(300);
        rounds = Math.max(rounds, round + 1);
        return ASSETS.fetch(...args);
      } };
      const response = await app.fetch(request, { ASSETS: far }, ctx);
      return Response.json({ text: await response.text(), rounds });
    } };`;
  await using worker = await startWorker({ source, assets });
  for (const i of [0, 123_456, 999_999])
    expect(JSON.parse(await textAt(`${worker.url}/a%20b/${user(i).key.join('/')}`))).toEqual({
      text: user(i).json,
      rounds: 2,
    });
  expect(JSON.parse(await textAt(`${worker.url}/own`)).keyCount).toBe(1e6);
});

test.each(['bucket', 'origin'])(
  'from a %s: it is read, follows a replacement, and a missing file is a 502',
  { tags: 'large' },
  async (kind) => {
    await using host = await startHost();
    const vars = {
      PDS_REVALIDATE: '3600',
      PDS_PREFIX: 'x/',
      ...(kind === 'origin' ? { PDS_ORIGIN: host.url } : {}),
    };
    await using worker = await startWorker({ vars, cacheAPI: false });
    const store = kind === 'origin' ? host : worker;
    const [older, newer] = [await packSplit(users(30_000)), await packSplit(users(30_000, 1))];
    const sorted = [...users(30_000)]
      .sort((a, b) => (a.key[1] < b.key[1] ? -1 : 1))
      .map(({ json }) => JSON.parse(json).id);
    const get = (n) => fetch(`${worker.url}/a/${user(sorted[n]).key.join('/')}`);
    const remove = (files) =>
      Promise.all([...files.keys()].slice(1).map((path) => store.delete(`x/${path}`)));

    for (const [path, bytes] of older) await store.put(`x/${path}`, bytes);
    expect(await (await get(0)).text()).toBe(user(sorted[0]).json);
    expect(costOf(await get(1)).reads).toBe(0);
    await remove(older);
    for (const [path, bytes] of newer) await store.put(`x/${path}`, bytes);
    expect(await (await get(15_000)).text()).toBe(user(sorted[15_000], 1).json);
    await remove(newer);
    expect((await get(29_999)).status).toBe(502);
    await expect.poll(() => worker.log.join()).toMatch(/a\.pds\.parts\/\w+\.bin is missing/);
  },
);

test('a head that is larger than the first read opens', async () => {
  await using worker = await startWorker();
  const { decodeHead } = await import('../support/heads.ts');
  const { headBytes } = await import('../../packer/writer/head.ts');
  const { wasm } = await import('../../scripts/support/memory-source.ts');
  const files = await packSplit(users(10));
  const head = decodeHead(files.get('a.pds'), wasm);
  for (let i = 0; i < 8000; i++)
    head.files.push({ name: `${hash('sha256', `${i}`).slice(0, 16)}.bin`, length: 1 });
  files.set('a.pds', await headBytes(head));
  for (const [path, bytes] of files) await worker.put(path, bytes);
  expect([
    files.get('a.pds').length > 32_768,
    await textAt(`${worker.url}/a/${user(1).key.join('/')}`),
  ]).toEqual([true, user(1).json]);
});
