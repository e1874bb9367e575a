// Dense archives through the commands. The model, damage, walk and update tests cover both layouts.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { link, openArchive, PDS, pack, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { cities, compat, user, users } from '../../scripts/support/data.ts';
import { PageBuilder } from '../../shared/format/page-builder.ts';
import { KiB } from '../../shared/limits.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, noise, packBytes, packFile, ROOT } from '../support/files.ts';
import { randomBytes } from '../support/site.ts';

const bucket = await startBucket();
const dense = { dense: true };
const infoOf = (path) => withTable(path, {}, ({ info }) => info);
const entryOf = (path, key) =>
  withTable(path, {}, async (table) => {
    const cursor = table.cursor();
    await cursor.seek(key);
    return cursor.entry;
  });

test.for([
  ['the cities', cities, 0.45],
  ['a million records', () => users(1e6), 0.45],
  ['the compat data', () => compat(), 0.6],
])('%s take a small share of their bytes in the other layout', { tags: 'large' }, async ([, rows, share]) => {
  expect((await packBytes(rows(), dense)).length / (await packBytes(rows())).length).toBeLessThanOrEqual(
    share,
  );
});

test('ten changes among a million keys send under 256 KiB, and leave a lookup its hints', {
  tags: 'large',
}, async () => {
  const archive = bucket.archive('million');
  await archive.upload(await packFile(users(1e6), dense), { verify: false });
  const changes = Object.fromEntries(Array.from({ length: 10 }, (_, i) => [user(i * 1e5).key.join('/'), i]));
  const { changed, bytesSent } = await archive.update(changes);
  expect([changed, bytesSent < 256 * KiB]).toEqual([10, true]);
  const { height, hints } = await withTable(
    archive.url,
    { endpoint: bucket.endpoint },
    ({ tail }) => tail.head,
  );
  expect([height, hints.length > 100]).toEqual([2, true]);
  expect((await archive.cli('verify')).status).toBe(0);
});

test('the same rows give the same bytes on any number of threads, and pack gives back the file for Python', async () => {
  const rows = [
    ...users(30_000, 4),
    ...Array.from({ length: 900 }, (_, i) => ({ key: [`${i}`], json: `"${noise(1500, i % 700)}"` })),
  ];
  const path = join(folderOf(), 'a.pds');
  const { keys, distinctValues } = await pack(rows, path, { ...dense, threads: 1 });
  expect([keys, distinctValues]).toEqual([30_900, 30_700]);
  expect((await packBytes(rows.toReversed(), { ...dense, threads: 3 })).equals(readFileSync(path))).toBe(
    true,
  );
  expect((await packBytes(path, { level: 1 })).equals(await packBytes(rows, { level: 1 }))).toBe(true);
});

test('records that are alike lie in the leaves, and prose of the same size does not', async () => {
  const record = (i) =>
    Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`field${n}`, n === 0 ? i : true]));
  const [records, prose] = [record, (i) => JSON.parse(user(i, 250).json)].map((make) =>
    Array.from({ length: 200 }, (_, i) => [`${i}`, make(i)]),
  );
  expect((await entryOf(await packFile(records, dense), '7')).inline.length).toBeGreaterThan(1000);
  expect((await entryOf(await packFile(prose, dense), '7')).inline).toBeUndefined();
});

test.each(['zstd_dict', 'none'])(
  'a large file is kept in blocks, and is the same JSON to every reader: %s',
  async (mode) => {
    const text = `"\\\b\f\n\r\t\x01\x7f é😀\u2028/ ${noise(40)}`.repeat(9000);
    const files = {
      'a.txt': text,
      ...Object.fromEntries([0, 1, 2].map((n) => [`${n}.bin`, randomBytes(512 * KiB + n, n)])),
      'edge.bin': randomBytes(256 * KiB),
    };
    const folder = folderOf(files);
    const [path, other] = [
      await packFile(folder, { ...dense, files: true, mode }),
      await packFile(folder, { files: true }),
    ];
    await using archive = await openArchive(path);
    for (const [name, bytes] of Object.entries(files)) {
      expect(Boolean((await entryOf(path, name)).file), name).toBe(name !== 'edge.bin');
      expect(Buffer.from((await archive.getFile(name)).bytes).equals(Buffer.from(bytes))).toBe(true);
    }
    expect((await pds(['diff', path, other])).status).toBe(0);
    expect((await pds(['verify', path])).stdout).toBe('ok: 5 keys checked\n');
    expect(await update(path, folder, { files: true })).toMatchObject({ modified: false });
  },
);

test('a file that another writer has spelt in another way keeps its spelling', async () => {
  const rows = [
    `{"type":"text/plain","text":"\\u0041${noise(3e5)}"}`,
    `{"text":"${noise(3e5)}","type":"text/plain"}`,
  ].map((json, i) => ({ key: [`${i}`], json }));
  expect(await contentsOf(await packFile(rows, dense))).toEqual(rows.map(({ key, json }) => [key, json]));
});

test('updates, compaction and the class PDS keep an archive dense', async () => {
  const path = await packFile([['a', 1]], dense);
  await update(path, [['b', noise(2000)]]);
  expect((await infoOf(path)).dense).toBe(true);
  await compact(path);
  expect(await infoOf(path)).toMatchObject({ dense: true, keyCount: 2, size: statSync(path).size });
  for (const options of [{}, { dense: false }]) {
    await using store = await new PDS(options).open(path);
    await store.addKey('c', 3);
    await store.save(path);
    expect(await infoOf(path)).toMatchObject({ dense: options.dense ?? true, keyCount: 3 });
  }
  expect((await pds(['pack', path, '-o', path, '--dense', '--plain'])).stderr).toContain('pass one of them');
});

test('in a bucket the two layouts take turns, and can be rolled back to', async () => {
  const archive = bucket.archive('turns');
  const rows = Object.entries({ a: 1, long: noise(2000) });
  for (const options of [{}, dense, {}, dense]) {
    await archive.upload(await packFile(rows, { ...options, split: true, mode: 'none' }), {
      keep: 5,
      patch: true,
    });
    expect(await withTable(archive.url, { endpoint: bucket.endpoint }, ({ info }) => info.dense)).toBe(
      options === dense,
    );
  }
  await archive.update({ a: 2 });
  await archive.prune({ grace: 0 });
  await archive.rollBack();
  expect(await archive.rows()).toEqual(Object.fromEntries(rows));
  expect(await (await fetch(`${bucket.worker.url}/turns?view`)).text()).toContain('· dense ·');
});

test('shards are all dense, or none is', async () => {
  const [shards, path] = [
    [await packFile([['a', 1]], dense), await packFile([['b', 2]])],
    join(folderOf(), 'a.pds'),
  ];
  await expect(link(shards, path)).rejects.toThrow(
    /is dense, and .* isn't; pack all the shards with --dense/,
  );
  await link([shards[0]], path);
  await expect(link([shards[1]], path, { add: true })).rejects.toThrow('the live archive is dense');
});

test('pds build is dense unless the config says otherwise', async () => {
  const cwd = folderOf({
    'd/a.json': '1',
    'pds.config.mjs': "export default { archives: { a: { input: 'd' }, b: { input: 'd', dense: false } } };",
  });
  await pds(['build'], { cwd });
  expect([
    (await infoOf(join(cwd, '.pds/a.bin'))).dense,
    (await infoOf(join(cwd, '.pds/b.bin'))).dense,
  ]).toEqual([true, false]);
});

test.each(['v2.dense', 'head3.dense', 'head4.dense'])('the golden %s reads whole', async (name) => {
  const path = join(ROOT, `test/golden/${name}.pds`);
  expect((await pds(['verify', path])).status).toBe(0);
  const lines = Array.from({ length: 40_000 }, (_, i) => `${i % 100}é"\n`).join('');
  expect(await contentsOf(path)).toEqual([
    ...(await contentsOf(join(ROOT, 'test/golden/v1.none.pds'))),
    [
      ['\u{10ffff}', 'binary'],
      JSON.stringify({
        type: 'image/png',
        base64: Buffer.concat([Buffer.alloc(256 * KiB), randomBytes(100)]).toString('base64'),
      }),
    ],
    ...Array.from({ length: 1500 }, (_, i) => [
      ['\u{10ffff}', 'many', `${1000 + i}`],
      `"${`${i} `.repeat(20)}"`,
    ]),
    [['\u{10ffff}', 'text'], JSON.stringify({ type: 'text/plain', text: lines + lines })],
  ]);
});

test("the format page's example is a dense leaf as the writer makes it", () => {
  let page = Buffer.of();
  const builder = new PageBuilder('leaf', Infinity, 'dense', (_, parts) => {
    page = Buffer.concat(parts);
  });
  builder.add({ key: 'ab\0', inline: Buffer.from('42') });
  builder.add({ key: 'ac\0', offset: 18, length: 7, checksum: 0xaabbccdd });
  builder.finish();
  const shown = /^02 │ 00 │.*/m.exec(readFileSync(join(ROOT, 'docs/format.md'), 'utf8'))[0];
  expect(shown.replace(/[ │]/g, '')).toBe(page.toString('hex'));
});
