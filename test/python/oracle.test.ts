// Both directions, against the independent Python implementation.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openArchive, pack } from '../../packer/index.ts';
import { users, writeRows } from '../../scripts/support/data.ts';
import { oracle } from '../../scripts/support/oracle.ts';
import { run } from '../support/cli.ts';
import { followRecipe, projectWithoutNativeZstd } from '../support/docs.ts';
import { contentsOf, FIXTURES, folderOf, packBytes, packFile, ROOT } from '../support/files.ts';
import { packed, packedFile, SAMPLES } from '../support/inputs.ts';
import { SITE_FILES } from '../support/site.ts';

const awkward = FIXTURES.find(({ name }) => name === 'awkward').rows.map(({ key, text }) => ({
  key,
  json: text,
}));
const ROWS = [...users(20_000, 3), ...awkward, { key: ['\0\ud800', 'same'], json: awkward[0].json }];
const sorted = (pairs) => pairs.map((pair) => JSON.stringify(pair)).sort();

/** `reserved` is the number of keys at the end that aren't the user's. */
function expectOracleAgrees(path, rows, reserved = 0) {
  expect(oracle(['check', path])).toBe(`${rows.length + reserved} keys, layout sound\n`);
  const dumped = oracle(['dump', path])
    .split('\n')
    .filter(Boolean)
    .map((line) => Object.values(JSON.parse(line)));
  expect(sorted(dumped.slice(0, rows.length))).toEqual(sorted(rows.map(({ key, json }) => [key, json])));
}

test('the oracle fails on a head, and reads the whole file that is packed from it', async () => {
  const head = await packFile(ROWS, { split: true });
  expect(() => oracle(['dump', head])).toThrow();
  expectOracleAgrees(await packFile(head), ROWS);
});

test('the oracle reads an archive with search and columns, whose rows are in its last folders', async () => {
  const path = await packFile(users(200, 3), { search: 'note', find: 'plan' });
  const keys = oracle(['dump', path])
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).key[0]);
  expect([oracle(['check', path]), [...new Set(keys)]]).toEqual([
    expect.stringContaining('layout sound'),
    [
      'users',
      expect.stringMatching(/pds:columns$/),
      expect.stringMatching(/pds:search$/),
      expect.stringMatching(/pds:shared$/),
    ],
  ]);
});

describe.each(['none', 'zstd_no_dict', 'zstd_dict'])('in the mode %s', (mode) => {
  test.each([false, true])('the oracle reads what we write, with plain %s', async (plain) => {
    const summary = await pack(ROWS, join(folderOf(), 'a.pds'), { mode, plain, meta: { title: 'Café' } });
    expect(summary.mode).toBe(mode);
    expectOracleAgrees(summary.output, ROWS);
    expectOracleAgrees(await packFile([], { mode, plain }), []);
  });

  test('we read what the oracle writes', async () => {
    const [rows, path] = ['rows.jsonl', 'a.pds'].map((name) => join(folderOf(), name));
    writeRows(users(20_000), rows);
    oracle(['write', path, mode], rows);
    expect(sorted(await contentsOf(path))).toEqual(
      sorted(Array.from(users(20_000), ({ key, json }) => [key, json])),
    );
  });
});

test('the zstd program trains the dictionary, and the oracle reads a raw one too', async () => {
  const zstdMagic = Buffer.from([0x37, 0xa4, 0x30, 0xec]);
  expect((await packBytes(ROWS)).subarray(10, 14)).toEqual(zstdMagic);
  expectOracleAgrees(await packFile(ROWS, { dictionary: Buffer.from(ROWS[0].json) }), ROWS);
});

test.each([[[]], [['--plain']]])('the oracle reads what the WASM zstd writes, with %j', async (flags) => {
  const { cwd, pds } = projectWithoutNativeZstd();
  writeRows(users(5000, 3), join(cwd, 'rows.jsonl'));
  expect((await pds('pack', 'rows.jsonl', '-o', 'a.pds', ...flags)).stdout).toContain('zstd_dict');
  expectOracleAgrees(join(cwd, 'a.pds'), [...users(5000, 3)]);
});

const expectOracleReads = async (path, reserved) =>
  expectOracleAgrees(
    path,
    (await contentsOf(path)).map(([key, json]) => ({ key, json })),
    reserved,
  );

test.each(Object.entries(SAMPLES))(
  'the oracle reads an archive made with %s',
  async (_, [name, text, options]) => {
    await expectOracleReads((await packedFile(name, text, options)).output, options.index ? 2 : 0);
  },
);

test('the oracle reads an archive of files, and the files survive its own writer', async () => {
  const { output } = await packed(SITE_FILES, { files: true });
  await expectOracleReads(output);
  const [rows, path] = ['rows.jsonl', 'a.pds'].map((name) => join(folderOf(), name));
  writeRows(
    (await contentsOf(output)).map(([key, json]) => ({ key, json })),
    rows,
  );
  oracle(['write', path], rows);
  await using archive = await openArchive(path);
  for (const [name, content] of Object.entries(SITE_FILES))
    expect(Buffer.from((await archive.getFile(name.split('/'))).bytes)).toEqual(Buffer.from(content));
});

test('the SQLite recipe finds a user by id and by email, in an archive that the oracle reads', async () => {
  const database = join(folderOf(), 'shop.db');
  await run('sqlite3', [
    database,
    `CREATE TABLE users AS SELECT value AS id, 'User' || value || '@Example.com' AS email, iif(value % 9, 'café', NULL) AS plan FROM generate_series(1, 20000)`,
  ]);
  const { cwd, stdout } = await followRecipe('Rows from SQLite', { 'shop.db': readFileSync(database) });
  expect(stdout).toMatch(/20,000 keys.*\n\{"id":7,"email":"User7@Example.com","plan":"café"\}\n$/);
  // The records, the index's entries, the recipe and the index's mark.
  expect(oracle(['check', join(cwd, 'users.pds')])).toBe('40002 keys, layout sound\n');
  await using archive = await openArchive(join(cwd, 'users.pds'));
  expect(await archive.get('18')).toEqual({ id: 18, email: 'User18@Example.com', plan: null });
});

test("the oracle reads a linked archive's shards", async () => {
  const folder = join(ROOT, 'test/golden/head2.linked.pds.parts');
  const shards = readdirSync(folder).filter((name) => name.endsWith('-0.bin'));
  expect(shards).toHaveLength(3);
  for (const path of shards.map((name) => join(folder, name)))
    expectOracleAgrees(
      path,
      (await contentsOf(path)).map(([key, json]) => ({ key, json })),
    );
});
