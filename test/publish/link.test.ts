// Linked archives: they read and update as one pack of all their rows does.

import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { prune } from '../../packer/commands/prune.ts';
import { link, openArchive, PDS, stage, update } from '../../packer/index.ts';
import { randomFrom, user, users } from '../../scripts/support/data.ts';
import { startDataCentre } from '../../scripts/support/data-centre.ts';
import { wasm } from '../../scripts/support/memory-source.ts';
import { encodeKey } from '../../shared/key.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, packFile, ROOT } from '../support/files.ts';
import { decodeHead } from '../support/heads.ts';

const QUICK = { mode: 'zstd_no_dict', level: 1 };
const byKey = (a, b) => (encodeKey(a[0]) < encodeKey(b[0]) ? -1 : 1);
const shardOf = (rows, options) => packFile(Object.entries(rows), { ...QUICK, ...options });
const newPath = () => join(folderOf(), 'a.pds');

async function answersOf(path, probes) {
  await using archive = await openArchive(path);
  const answers = [await archive.getMany(probes), (await archive.info()).keyCount];
  for (const key of probes) {
    const pages = [];
    for (let cursor = ''; cursor !== null; ) {
      const page = await archive.list(key.slice(0, -1), { limit: 2, cursor, reverse: key.length === 2 });
      pages.push(page.entries);
      cursor = page.cursor;
    }
    const range = await Array.fromAsync(
      archive.entries(key.slice(0, -1), { from: key.at(-1), reverse: key.length === 1 }),
    );
    answers.push([await archive.get(key), await archive.has(key), await archive.floor(key), pages, range]);
  }
  return answers;
}

test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])(
  'seed %i: shards cut at random, and dense after seed 8, agree with one archive, through updates',
  async (seed) => {
    const random = randomFrom(seed);
    const anyKey = () => Array.from({ length: 1 + random(3) }, () => ['a', 'a-b', 'b', 'c', 'é'][random(5)]);
    const rowsOf = (count, mark) => [
      ...new Map(
        Array.from({ length: count }, anyKey).map((key) => [`${key}`, [key, `${mark} ${key}`]]),
      ).values(),
    ];
    const rows = rowsOf(40, 'packed').sort(byKey);
    const cuts = [
      0,
      ...Array.from({ length: 14 }, () => random(rows.length)).sort((a, b) => a - b),
      rows.length,
    ];
    const shards = await Promise.all(
      cuts.slice(1).map((end, i) => packFile(rows.slice(cuts[i], end), { ...QUICK, dense: seed > 8 })),
    );
    const [linked, one] = [newPath(), await packFile(rows, QUICK)];
    await link(shards.toReversed(), linked);
    for (let step = 0; step < 8; step++) {
      const probes = Array.from({ length: 12 }, anyKey);
      expect(await contentsOf(linked)).toEqual(await contentsOf(one));
      expect(await answersOf(linked, probes)).toEqual(await answersOf(one, probes));
      const remove = step === 5 ? ['a', 'a-b', 'b', 'c', 'é'] : Array.from({ length: random(3) }, anyKey);
      const changes = step === 5 ? [] : rowsOf(random(8), step);
      const counts = async (path, dryRun) => {
        const { added, changed, removed, keys } = await update(path, changes, { remove, dryRun });
        return [added, changed, removed, keys];
      };
      const [foreseen, expected] = [await counts(linked, true), await counts(one)];
      expect([foreseen, await counts(linked)]).toEqual([expected, expected]);
      if (step === 3) await compact(linked);
    }
    expect((await pds(['verify', linked])).status).toBe(0);
  },
);

test('an update and a compaction touch only their shard', async () => {
  const path = newPath();
  await link([await shardOf({ a: 1 }), await shardOf({ m: 1 }), await shardOf({ z: 1 })], path);
  const files = () => readdirSync(`${path}.parts`);
  const before = files();
  await update(path, [['n', 2]]);
  expect(files().filter((name) => before.includes(name))).toEqual(before);
  await compact(path);
  // A shard's file stays for a day from when it was staged.
  await prune(path, { grace: 0 });
  expect([files().length, files().filter((name) => before.includes(name)).length]).toEqual([3, 2]);
});

describe('link refuses, and names', () => {
  const refusal = async (inputs, path) => (await link(inputs, path).catch((error) => error)).message;

  test.each([
    [
      { a: 1, m: 1 },
      { k: 1, z: 1 },
    ],
    [{ a: 1, m: 1 }, { m: 2 }],
    [{ m: 1 }, { 'm/': 2, 'm/x': 1 }],
  ])('the overlap of %j and %j', async (...rows) => {
    const [files, path] = [await Promise.all(rows.map((one) => shardOf(one))), newPath()];
    expect(await refusal(files, path)).toMatch(new RegExp(`overlap: ${files[0]} has .* ${files[1]} has`));
    expect(readdirSync(join(path, '..'))).toEqual([]);
  });

  test('a shard that is missing, changed, or for another archive', async () => {
    const [file, path] = [await packFile(users(3000), { mode: 'none' }), newPath()];
    const receipt = await stage(file, path);
    expect(await refusal([receipt], join(folderOf(), 'b.pds'))).toMatch(`is for another archive: ${path}`);
    expect(await refusal([{ ...receipt, shard: { ...receipt.shard, first: ['a'] } }], path)).toMatch(
      'not a receipt',
    );
    const stored = join(`${path}.parts`, receipt.shard.files[0][0]);
    writeFileSync(stored, readFileSync(stored).fill(0, 100, 101));
    expect(await refusal([receipt], path)).toMatch(new RegExp(`${file}.* has changed`));
    rmSync(stored);
    expect(await refusal([receipt], path)).toMatch(new RegExp(`${file}.* is missing`));
  });
});

test('a staged shard is unseen, outlasts another commit, and counts once', async () => {
  const [path, file] = [newPath(), await shardOf({ z: 1 })];
  await link([await shardOf({ a: 1 })], path);
  const receipts = (await pds(['stage', file, path])).stdout + (await pds(['stage', file, path])).stdout;
  await update(path, [['b', 1]]);
  expect(await contentsOf(path)).toHaveLength(2);
  expect((await pds(['link', '-', '-o', path, '--add'], { input: receipts })).stdout).toContain(
    '3 keys in 2 shards',
  );
});

test("it merges the shards' metadata, and an update follows their recipe", async () => {
  const [path, options] = [newPath(), { key: 'id:lower' }];
  const shards = [
    await packFile([{ id: 'A' }], { ...options, meta: { a: 1, b: 1 } }),
    await packFile([{ id: 'Z' }], { ...options, meta: { b: 2 } }),
  ];
  await link(shards, path);
  await update(path, [{ id: 'A', n: 1 }]);
  await expect(update(path, [], { index: 'by=n' })).rejects.toThrow("a linked archive can't keep an index");
  await using archive = await openArchive(path);
  expect([await archive.metadata(), await archive.count(), await archive.get('a')]).toEqual([
    { a: 1, b: 2 },
    2,
    { id: 'A', n: 1 },
  ]);
});

test('no damaged byte passes for an answer, and verify names the shard', async () => {
  const path = newPath();
  await link(
    [await shardOf({ a: 'first' }, { mode: 'none', level: undefined }), await shardOf({ z: 'last' })],
    path,
  );
  const [good, stored] = readdirSync(`${path}.parts`)
    .map((name) => join(`${path}.parts`, name))
    .sort((a) => (readFileSync(a).includes('first') ? 1 : -1));
  // Another sound shard in its place is damage too.
  const other = readFileSync(await shardOf({ a: 'other' }, { mode: 'none', level: undefined }));
  writeFileSync(stored, other);
  await using archive = await openArchive(path);
  await expect(archive.get('a')).rejects.toMatchObject({ code: 'corrupt_archive' });
  expect([await archive.get('z'), good]).toEqual(['last', expect.any(String)]);
  expect(await pds(['verify', path])).toMatchObject({
    status: 3,
    stdout: expect.stringContaining(stored.split('/').at(-1)),
  });
});

test('the golden linked archive reads, under any name, and a reader of version 1 refuses it', async () => {
  const golden = join(ROOT, 'test/golden/head2.linked.pds');
  const expected = readFileSync(join(ROOT, 'test/golden/expected.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const copy = newPath();
  for (const end of ['', '.parts']) cpSync(golden + end, copy + end, { recursive: true });
  for (const path of [golden, copy])
    expect(await contentsOf(path)).toEqual(expected.map(({ key, text }) => [key, text]).sort(byKey));
  expect(() => decodeHead(readFileSync(golden), wasm)).toThrow('needs a later release');
  await using store = await new PDS().open(copy);
  await store.save(copy);
  expect(await contentsOf(copy)).toHaveLength(expected.length);
});

describe('in a bucket', async () => {
  const { worker, endpoint, archive, proxyWith } = await startBucket();
  const sorted = [...users(9000)].sort((a, b) => (a.key[1] < b.key[1] ? -1 : 1));
  const files = await Promise.all(
    [0, 1, 2].map((i) => packFile(sorted.slice(3000 * i, 3000 * i + 3000), { level: 3 })),
  );

  test('link reads only the ends, versions roll back, and a Worker serves every route', async () => {
    const { url, rollBack, rows } = archive('linked');
    const receipts = await Promise.all(files.map((file) => stage(file, url, { endpoint })));
    const proxy = await proxyWith();
    await link(receipts, url, { endpoint: proxy.endpoint, keep: 3 });
    expect(proxy.traffic.read).toBeLessThan(3 * 65_536);
    const jsonAt = async (path, init) => (await fetch(`${worker.url}/linked${path}`, init)).json();
    const keys = [0, 4000, 8999].map((i) => sorted[i].key);
    const { results } = await jsonAt('', { method: 'POST', body: JSON.stringify({ keys }) });
    expect(results.map(({ value }) => JSON.stringify(value))).toEqual(
      [0, 4000, 8999].map((i) => sorted[i].json),
    );
    const page = await jsonAt(`/users?list&limit=3&from=${sorted[2999].key[1]}`);
    expect(page.entries.map(({ name }) => name)).toEqual(sorted.slice(2999, 3002).map(({ key }) => key[1]));
    const { shards, size, sections } = await jsonAt('?info');
    expect([shards, Object.values(sections).reduce((a, b) => a + b)]).toEqual([3, size]);
    expect(await (await fetch(`${worker.url}/linked?view`)).text()).toContain('9,000 keys');

    await link([await shardOf({ a: 1 })], url, { endpoint, keep: 3 });
    expect(await rows()).toEqual({ a: 1 });
    await rollBack();
    expect(Object.keys(await rows())).toHaveLength(9000);
  });

  test('a local linked archive uploads, updated shards and all', async () => {
    const [path, { upload, rows }] = [newPath(), archive('sent')];
    await link([await shardOf({ a: 1 }), await shardOf({ 'a/b': 2 })], path);
    await upload(path);
    expect(await rows()).toEqual({ 'a/': 1, 'a/b': 2 });
  });

  test('a cold lookup takes three rounds, and a site works across shards', async () => {
    const path = newPath();
    const page = (text) => ({ type: 'text/html', text });
    await link(
      [...files, await shardOf({ '404.html': page('lost') }), await shardOf({ 'z.html': page('z') })],
      path,
    );
    const source = `import { Hono } from 'hono'; import { createApp } from './worker/index.ts';
      const app = new Hono().route('/site', createApp({ site: 'a' })).route('/', createApp());`;
    await using centre = await startDataCentre(1, { source, vars: { STORAGE_MS: '200' } });
    for (const name of ['a.pds', ...readdirSync(`${path}.parts`).map((file) => `a.pds.parts/${file}`)])
      await centre.put(name, readFileSync(join(path, '..', name)));
    expect((await centre.ask({ path: `/a/${user(7).key.join('/')}`, json: user(7).json })).rounds).toBe(3);
    await centre.ask({ path: '/site/z', json: 'z' });
    await centre.ask({ path: '/site/y', json: 'lost' });
  });
});
