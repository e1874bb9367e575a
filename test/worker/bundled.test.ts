// Archives that are part of the Worker: whole, or a head whose files are static assets.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { openArchive as openInBrowser } from '../../browser/index.ts';
import { openArchive, pack } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { startDataCentre } from '../../scripts/support/data-centre.ts';
import { wasm } from '../../scripts/support/memory-source.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { workerLibrary } from '../../worker/app/library.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, packBytes } from '../support/files.ts';

const IMPORTS = "import { createApp, openArchive } from './worker/index.ts'; import site from './data.bin';";
const ask = (i, base = '') => ({ path: `${base}/${user(i).key.join('/')}`, json: user(i).json });

async function bundle(rows, options) {
  const folder = folderOf();
  const [file, assets] = [join(folder, '.pds/site.bin'), join(folder, 'public')];
  await pack(rows, file, { assets, level: 3, ...options });
  return { file, assets, data: readFileSync(file) };
}
const [whole, head] = [await bundle(users(20_000)), await bundle(users(20_000), { inlineLimit: 100_000 })];

describe('openArchive(bytes)', () => {
  // The browser entry fetches its decoder, and Node's fetch reads no files.
  const { fetch } = globalThis;
  vi.stubGlobal('fetch', (url, init) =>
    url.protocol === 'file:'
      ? Promise.resolve(new Response(readFileSync(url), { headers: { 'content-type': 'application/wasm' } }))
      : fetch(url, init),
  );
  const entries = { Node: openArchive, browser: openInBrowser, Worker: workerLibrary(wasm).openArchive };

  test.each(Object.entries(entries))('takes a buffer or a view in the %s entry', async (_, open) => {
    const padded = Buffer.concat([Buffer.from('before'), whole.data, Buffer.from('after')]);
    for (const bytes of [new Uint8Array(whole.data).buffer, padded.subarray(6, -5)]) {
      await using archive = await open(bytes);
      expect(await archive.get(user(5).key)).toEqual(JSON.parse(user(5).json));
      expect((await archive.info()).keyCount).toBe(20_000);
    }
    await expect(open(head.data)).rejects.toThrow(/head.*assets/);
    await expect(open(whole.data.subarray(0, -9))).rejects.toMatchObject({ code: 'corrupt_archive' });
  });

  test.each(Object.entries(entries))('reads in place, and gives out only copies: %s', async (_, open) => {
    const bytes = await packBytes(
      [
        ['a', 'first'],
        ['b', 'other'],
      ],
      { mode: 'none' },
    );
    await using archive = await open(bytes);
    (await archive.getBytes('a')).fill(0);
    expect(await archive.get('a')).toBe('first');
    // Neither a copy of the archive nor a cached value would show this.
    bytes[bytes.indexOf('first')] ^= 1;
    await expect(archive.get('a')).rejects.toMatchObject({ code: 'corrupt_archive' });
  });
});

test.each([
  ['whole', whole, 0],
  ['a head', head, 1],
])('%s: the same code serves it, in as few rounds cold, and never checks it', async (_, made, rounds) => {
  const source = `${IMPORTS}
    const data = createApp({ bundled: { site }, archive: 'site', basePath: '/data' });
    const app = { async fetch(request, env, ctx) {
      const { pathname } = new URL(request.url);
      if (!pathname.startsWith('/own/')) return data.fetch(request, env, ctx);
      return new Response(await (await openArchive(site, { assets: env.ASSETS, ctx })).getBytes(pathname.slice(5)));
    } };`;
  const vars = { STORAGE_MS: '300', QUIET_MS: '60000' };
  await using centre = await startDataCentre(2, { ...made, source, vars });
  for (const [isolate, base] of ['/data', '/own'].entries()) {
    expect(await centre.ask(ask(77, base), isolate)).toMatchObject({ rounds, cacheCalls: 0 });
    expect(await centre.ask(ask(77, base), isolate)).toMatchObject({ reads: 0, cacheCalls: 0 });
  }
  for (const path of [ask(77).path, `/database${ask(77).path}`])
    expect((await fetch(centre.url + path)).status).toBe(404);
  expect(await (await fetch(`${centre.url}/data/users?view`)).text()).toContain('/data/users?list');
});

test('an app with bundled archives serves no others from what the Worker has bound', async () => {
  await using worker = await startWorker({
    source: `${IMPORTS} export default createApp({ bundled: { site } });`,
    data: whole.data,
  });
  await worker.put('other.pds', whole.data);
  expect((await fetch(worker.url + ask(1, '/site').path)).status).toBe(200);
  expect((await (await fetch(worker.url + ask(1, '/other').path)).json()).code).toBe('archive_not_found');
});

test.each([
  ['is found from basePath', "{ bundled: { site }, archive: 'site', basePath: '/shop/data' }", '/shop/data'],
  ['can be given', "{ bundled: { site }, archive: 'site', assetsPath: '/shop' }", ''],
  ['works for an archive among the assets', "{ assets: 'ASSETS', archive: 'a', basePath: '/shop' }", '/shop'],
])("the assets' base_path %s", async (_, options, base) => {
  const made = await bundle(users(20_000), { inlineLimit: 0 });
  await pack(users(100), join(made.assets, 'a.pds'), { split: true });
  const source = `${IMPORTS} const app = createApp(${options});`;
  await using centre = await startDataCentre(1, { ...made, source, assetsPath: '/shop' });
  expect((await centre.ask(ask(9, base))).reads).toBeLessThanOrEqual(8);
});

describe('pack --assets', () => {
  const namesIn = ({ assets }) =>
    readdirSync(assets, { recursive: true }).filter((name) => /bin$/.test(name));

  test('follows the data as it grows and shrinks, and leaves other assets alone', async () => {
    const cwd = folderOf({ 'public/index.html': '', 'public/site.bin.parts/notes.txt': '' });
    const made = { assets: join(cwd, 'public') };
    const sizes = [];
    for (const count of [10, 9000, 8000, 10]) {
      const input = [...users(count)].map(
        ({ key, json }) => `{"key":${JSON.stringify(key)},"value":${json}}\n`,
      );
      const args = 'pack - -o .pds/site.bin --assets public --inline-limit 64k --level 3 --json'.split(' ');
      const { files = 0 } = JSON.parse((await pds(args, { cwd, input: input.join('') })).stdout);
      expect(namesIn(made)).toHaveLength(files);
      expect((await pds(['verify', '.pds/site.bin'], { cwd })).status).toBe(0);
      sizes.push(files > 0);
    }
    expect(sizes).toEqual([false, true, true, false]);
    expect(readdirSync(made.assets, { recursive: true }).sort()).toEqual([
      'index.html',
      'site.bin.parts',
      'site.bin.parts/notes.txt',
    ]);
  });

  test('a small archive still makes the folder, which wrangler needs', () => {
    expect([existsSync(whole.assets), namesIn(whole)]).toEqual([true, []]);
  });

  test("a file's name can't be worked out from its own bytes, and each build gives the same names", async () => {
    const [again, other] = await Promise.all(
      [20_000, 19_999].map((n) => bundle(users(n), { inlineLimit: 0 })),
    );
    expect(namesIn(again)).toEqual(namesIn(head));
    const hashes = (made) => namesIn(made).map((name) => name.split('-')[0]);
    expect(hashes(other).filter((hash) => hashes(head).includes(hash))).not.toEqual([]);
    expect(namesIn(other).filter((name) => namesIn(head).includes(name))).toEqual([]);
  });

  test('the assets may be the input, and its own files are not packed', async () => {
    const cwd = folderOf({ 'dist/a.txt': 'a' });
    const [dist, file] = [join(cwd, 'dist'), join(cwd, 'site.bin')];
    for (const _ of [1, 2]) await pack(dist, file, { files: true, assets: dist, inlineLimit: 0 });
    expect((await contentsOf(file)).map(([key]) => key)).toEqual([['a.txt']]);
  });

  test.each([
    [['-o', 'public/deep/site.bin', '--assets', 'public'], /among the assets.*anyone could fetch it/],
    [['-o', 'site.bin', '--inline-limit', '1m'], /needs --assets/],
    [['-o', 'site.bin', '--assets', 'public', '--plain'], /--assets needs the pages/],
  ])('refuses %j', async (args, message) => {
    const { status, stderr } = await pds(['pack', 'in', ...args], { cwd: folderOf({ 'in/a.json': '1' }) });
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});

test('a million keys under a bundled head take one round cold', { tags: 'large' }, async () => {
  const source = `${IMPORTS} const app = createApp({ bundled: { site }, archive: 'site' });`;
  const made = await bundle(users(1e6));
  await using centre = await startDataCentre(4, { ...made, source, vars: { STORAGE_MS: '300' } });
  for (const [isolate, i] of [0, 123_456, 654_321, 999_999].entries())
    expect((await centre.ask(ask(i), isolate)).rounds).toBe(1);
});
