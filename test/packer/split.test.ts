// pack --split and --watch, on disk.
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { openArchive, pack } from '../../packer/index.ts';
import { headBytes } from '../../packer/writer/head.ts';
import { fileBytesFor } from '../../packer/writer/split.ts';
import { user, users, writeRows } from '../../scripts/support/data.ts';
import { wasm } from '../../scripts/support/memory-source.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { contentsOf, folderOf, packBytes, packFile, packSplit, ROOT } from '../support/files.ts';
import { decodeHead } from '../support/heads.ts';

const split = { split: true, level: 3 };
const partsOf = (path) => readdirSync(`${path}.parts`).sort();

test('an unchanged input writes the same files, and the head packs into the same whole file', {
  tags: 'large',
}, async () => {
  expect(await packSplit(users(9000))).toEqual(await packSplit(users(9000)));
  const head = await packFile(users(9000), split);
  expect((await packBytes(head)).equals(await packBytes(users(9000)))).toBe(true);
  for (const args of [['info'], ['verify'], ['ls', 'users'], ['diff', await packFile(users(9000))]])
    expect(await pds([args[0], head, ...args.slice(1)])).toMatchObject({ status: 0, stderr: '' });
  await using archive = await openArchive(head);
  const { size, sections, files } = await archive.info();
  expect([Object.values(sections).reduce((a, b) => a + b), files]).toEqual([size, partsOf(head).length]);
});

test.each([1e3, 5e7, 1e9, 5e10, 2e11])('%i bytes stay inside the limits of static assets', (size) => {
  expect(fileBytesFor(size)).toBeLessThan(25 * 2 ** 20);
  expect(size / fileBytesFor(size)).toBeLessThan(size <= 5e7 ? 500 : 19_000);
});

test("a repack removes its old files, but no stranger's, and none that a copy of the head needs", {
  tags: 'large',
}, async () => {
  const path = await packFile(users(9000), split);
  const copy = join(dirname(path), 'copy.pds');
  copyFileSync(path, copy);
  await pack(users(9000, 1), path, split);
  const second = partsOf(path);
  const strangers = ['0123456789abcdef.bin', 'notes.txt'];
  for (const name of strangers) writeFileSync(join(`${path}.parts`, name), 'mine');
  await pack(users(9000, 2), path, split);
  expect(second.filter((name) => !partsOf(path).includes(name)).length).toBeGreaterThan(2);
  for (const head of [path, copy]) expect((await pds(['verify', head])).status).toBe(0);

  writeFileSync(copy, '');
  await pack(path, path);
  expect([partsOf(path), (await contentsOf(path)).length]).toEqual([strangers, 9000]);
});

test('an open archive carries on after a repack, and a scan under way says that it changed', async () => {
  const path = await packFile(users(30_000), split);
  const [archive, scanned] = [await openArchive(path), await openArchive(path)];
  const entries = scanned.entries();
  await entries.next();
  await pack(users(30_000, 1), path, split);
  expect(await archive.get(user(5).key)).toEqual(JSON.parse(user(5, 1).json));
  await expect(Array.fromAsync(entries)).rejects.toMatchObject({ code: 'archive_changed' });
  await Promise.all([archive.close(), scanned.close()]);
});

test('two packs at once leave one whole archive', async () => {
  const path = join(folderOf(), 'a.pds');
  await Promise.all(
    [0, 1, 2].map((words) => pack(users(40_000, words), path, { split: true, mode: 'none' })),
  );
  expect((await pds(['verify', path])).status).toBe(0);
});

test.each([
  { folder: '..' },
  { folder: '../a' },
  { folder: '//host' },
  { folder: 'a\\b' },
  { files: [{ name: '../0123456789abcdef.bin', length: 9 }] },
  { files: [{ name: 'https://host/a.bin', length: 9 }] },
])('a head with %j is refused', async (change) => {
  const path = await packFile(users(5), split);
  writeFileSync(path, await headBytes({ ...decodeHead(readFileSync(path), wasm), ...change }));
  await expect(openArchive(path)).rejects.toThrow(/head is malformed/);
});

test('a kill before any write, rename or removal of a repack leaves the old archive or the new', {
  tags: 'large',
}, async () => {
  const cwd = folderOf({
    'kill.cjs': `const fs = require('node:fs');
      let left = Number(process.env.STEP);
      for (const name of ['renameSync', 'rmSync', 'fsyncSync']) {
        const real = fs[name];
        fs[name] = (...args) => (--left === 0 && process.kill(process.pid, 'SIGKILL'), real(...args));
      }
      require('node:module').syncBuiltinESMExports();`,
  });
  writeRows(users(1200, 1), join(cwd, 'rows.jsonl'));
  const outcomes = new Set();
  for (let step = 1, signal = 'SIGKILL'; signal; step++) {
    const path = await packFile(users(1200), { split: true, mode: 'none' });
    const args = ['-r', './kill.cjs', CLI, 'pack', 'rows.jsonl', '-o', path, '--split', '--mode', 'none'];
    ({ signal } = await start(process.execPath, args, { cwd, env: { STEP: `${step}` } }).done);
    outcomes.add(JSON.stringify(await contentsOf(path)));
  }
  expect(outcomes.size).toBe(2);
});

test('--watch packs again, and survives a half-saved file', async () => {
  const cwd = folderOf({ 'content/a.json': '1' });
  const { child, output } = start(
    process.execPath,
    [CLI, 'pack', 'content', '-o', 'content/a.pds', '--split', '--watch'],
    { cwd },
  );
  onTestFinished(() => child.kill());
  const path = join(cwd, 'content/a.pds');
  const shows = (text) =>
    expect.poll(() => existsSync(path) && contentsOf(path), { timeout: 30_000 }).toEqual([[['a'], text]]);
  await shows('1');
  writeFileSync(join(cwd, 'content/a.json'), '{"half');
  await expect
    .poll(() => output.stderr, { timeout: 30_000 })
    .toMatch(/a\.json:1:7: a string is never closed/);
  await shows('1');
  writeFileSync(join(cwd, 'content/a.json'), '2');
  await shows('2');
  // Its own output, inside the input, sets off no further pack.
  await setTimeout(500);
  const printed = output.stdout;
  await setTimeout(700);
  expect(output.stdout).toBe(printed);
});

test.each(['split', 'patched'])('the golden %s archive reads whole', async (name) => {
  const path = join(ROOT, `test/golden/head1.${name}.pds`);
  expect((await pds(['verify', path])).status).toBe(0);
  const expected = await contentsOf(join(ROOT, 'test/golden/v1.none.pds'));
  expect(await contentsOf(path)).toEqual(
    name === 'split' ? expected : [...expected.slice(1), [['\u{10ffff}'], '"added"']],
  );
});
