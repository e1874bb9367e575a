// docs/recipes.md. The recipes that need sqlite3, DuckDB or a browser are tested in python/, duckdb/ and browser/.
import { globSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openArchive } from '../packer/index.ts';
import { cities, mix } from '../scripts/support/data.ts';
import { wranglerDev } from '../scripts/support/wrangler-dev.ts';
import { run } from './support/cli.ts';
import { followRecipe } from './support/docs.ts';
import { folderOf, ROOT } from './support/files.ts';

async function start(cwd) {
  const worker = await wranglerDev(cwd);
  onTestFinished(() => worker.dispose());
  const url = await worker.url;
  return (path) => fetch(new URL(path, url), { redirect: 'manual' });
}

test('the blog shows its ten newest posts, and renders each', { tags: 'large' }, async () => {
  const files = {
    'content/posts/2026-11-02-héllo.md': '\ufeff---\r\ntitle: Hello <world>\r\n---\r\nIn *Markdown*.\r\n',
    'content/posts/2026-12-24-eve/index.md': '+++\ntitle = "Eve"\ndate = 2026-12-24\n+++\n# Eve\n',
    'content/posts/2026-12-24-eve/photo.jpg': 'not content',
    'content/about.md': '# About\n',
  };
  for (let day = 10; day < 29; day++)
    files[`content/posts/2025-02-${day}-note.md`] = `---\ntitle: Note ${day}\n---\nText.\n`;
  const get = await start((await followRecipe('A blog', files)).cwd);
  const links = [...(await (await get('/')).text()).matchAll(/<a href="(.*?)">(.*?)</g)];
  expect(links.map(([, , title]) => title)).toEqual([
    'Eve',
    'Hello &lt;world&gt;',
    ...[28, 27, 26, 25, 24, 23, 22, 21].map((day) => `Note ${day}`),
  ]);
  expect(await (await get(links[0][1])).text()).toContain('<title>Eve</title><h1 id="eve">Eve</h1>');
  expect(await (await get(links[1][1])).text()).toContain('<p>In <em>Markdown</em>.</p>');
  expect((await get('/posts/absent')).status).toBe(404);
  expect(await (await get('/api/about')).json()).toMatchObject({ data: {}, headings: [{ text: 'About' }] });
});

test('100,000 redirects come before the site', { tags: 'large' }, async () => {
  const moves = [...cities()].slice(0, 100_000).map(({ key, json }) => {
    const name = JSON.parse(json).name.replace(/[^\p{L}]+/gu, '-');
    return [`/${key[0]}/${name}-${key[1]}/`, `/city/${key[1]}`];
  });
  moves.push(
    ['/AD', 'https://example.com/andorra?a=1&b=2'],
    ['/old.html', '/'],
    ['/x', '/café'],
    ['/w%c3%bcste', '/new'],
  );
  const { cwd } = await followRecipe('Redirects', {
    'redirects.csv': moves.map((move) => `${move}\r\n`).join(''),
    'dist/index.html': '<h1>Home</h1>',
    'dist/old.html': 'still there',
  });
  const get = await start(cwd);
  const sample = moves.filter((_, i) => i % 997 === 0 || i >= 100_000);
  expect(sample.filter(([from]) => /[^ -~]/.test(from)).length).toBeGreaterThan(5);
  for (const [i, [from, to]] of sample.entries()) {
    const { status, headers, url } = await get(i % 2 ? from : `${from.replace(/\/$/, '')}?utm=1`);
    const kept = i % 2 || to.includes('?') ? '' : '?utm=1';
    expect([status, headers.get('location')]).toEqual([301, new URL(encodeURI(to) + kept, url).href]);
  }
  expect((await get('/wüste')).status).toBe(301);
  expect(await (await get('/')).text()).toBe('<h1>Home</h1>');
  for (const path of ['/AE', '/absent', '/100%']) expect((await get(path)).status).toBe(404);
});

test('an address finds its range, and none in a gap', { tags: 'large' }, async () => {
  const countries = [...new Set(Array.from(cities(), ({ key }) => key[0]))];
  const v4 = (number) => [24n, 16n, 8n, 0n].map((shift) => (number >> shift) & 255n).join('.');
  const v6 = (number) => number.toString(16).padStart(32, '0').match(/.{4}/g).join(':');
  // IPv4 and IPv6 take turns, and so do blocks and pairs of addresses.
  const ranges = Array.from({ length: 50_000 }, (_, i) => {
    const [text, bits, start] = i % 2 ? [v6, 128, 0x2001n << 112n] : [v4, 32, 0n];
    const [first, isBlock] = [start + BigInt(i + 1) * 65_536n, i % 4 < 2];
    const last = first + (isBlock ? 4095n : BigInt(mix(i) % 60_000));
    const cells = isBlock ? `${text(first)}/${bits - 12},` : `${text(first)},${text(last)}`;
    return { first, last, text, cells, country: countries[mix(~i) % countries.length] };
  });
  const csv = ranges.map(({ cells, country }) => `${cells},${country}\n`).join('');
  const get = await start((await followRecipe('The range', { 'ranges.csv': csv })).cwd);
  const countryOf = async (ip) => (await (await get(`/?ip=${ip}`)).json()).country;
  for (const { first, last, text, country } of ranges.filter((_, i) => i % 4999 === 0 || i < 4)) {
    const found = await Promise.all(
      [first - 1n, first, last, last + 1n].map((number) => countryOf(text(number))),
    );
    expect(found).toEqual([null, country, country, null]);
  }
  expect(await countryOf('::ffff:0.1.0.1')).toBe(ranges[0].country);
  expect((await get('/?ip=1.2.3')).status).toBe(400);
});

test('the tutorial ends in a lookup', async () => {
  const { cwd, stdout } = await followRecipe('', {}, 'docs/tutorial.md');
  expect(stdout).toContain('assam\nsencha\n{"name":"Sencha","price":9}\n');
  const get = await start(cwd);
  expect([await (await get('/?tea=assam')).text(), (await get('/')).status]).toEqual(['Assam costs 7', 404]);
});

test('a KV namespace moves whole', { tags: 'large' }, async () => {
  const pairs = [
    ...[...cities()].slice(0, 1050).map(({ key, json }) => ({ key: `city:${key.join('/')}`, value: json })),
    { key: 'greeting', value: 'héllo', metadata: { by: 'job' } },
    { key: 'logo', value: '/9j/4AA=', base64: true },
  ];
  const config =
    'name = "old"\ncompatibility_date = "2026-01-01"\n[[kv_namespaces]]\nbinding = "KV"\nid = "1"\n';
  const old = folderOf({ 'wrangler.toml': config, 'pairs.json': JSON.stringify(pairs) });
  const wrangler = (...args) =>
    run(join(ROOT, 'node_modules/.bin/wrangler'), ['kv', ...args, '--binding', 'KV', '--local'], {
      cwd: old,
    });
  await wrangler('bulk', 'put', 'pairs.json');
  const state = globSync('.wrangler/state/**', { cwd: old, withFileTypes: true }).filter((one) =>
    one.isFile(),
  );
  const files = state
    .map(({ parentPath, name }) => join(parentPath, name))
    .map((path) => [relative(old, path), readFileSync(path)]);

  const { cwd } = await followRecipe('Moving', {
    'wrangler.toml': config,
    ...Object.fromEntries(files),
  });

  await using archive = await openArchive(join(cwd, 'kv.pds'));
  for (const { key, value } of pairs.slice(0, -2))
    expect(await archive.get([key])).toEqual(JSON.parse(value));
  expect(await archive.get(['greeting'])).toBe('héllo');
  expect([...(await archive.getFile(['logo'])).bytes]).toEqual([0xff, 0xd8, 0xff, 0xe0, 0]);
  expect((await archive.list([], { prefix: 'city:AD/' })).entries).toHaveLength(10);
});
