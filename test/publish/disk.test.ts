// Publishing on disk, with writers that stall, and with heads that users move about.
import { cpSync, existsSync, readdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { compact } from '../../packer/commands/compact.ts';
import { link, PDS, pack, update } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { contentsOf, folderOf, packFile } from '../support/files.ts';

const rowsOf = async (path) =>
  Object.fromEntries((await contentsOf(path)).map(([key, json]) => [key.join('/'), JSON.parse(json)]));
async function updatedArchive() {
  const path = await packFile([['n', 0]]);
  await update(path, [['a', 1]]);
  return path;
}

/** Runs a command that stops, as Ctrl-Z would stop it, just before the first rename that matches. */
async function stoppedBefore(pattern, args) {
  const cwd = folderOf({
    'new.json': '{"packed":1}',
    'stop.cjs': `const fs = require('node:fs');
      const { renameSync } = fs;
      let hasStopped = false;
      fs.renameSync = (...paths) => {
        if (!hasStopped && ${pattern}.test(paths.join(' '))) {
          hasStopped = true;
          fs.writeSync(2, 'stopped');
          process.kill(process.pid, 'SIGSTOP');
        }
        renameSync(...paths);
      };
      require('node:module').syncBuiltinESMExports();`,
  });
  const { child, output, done } = start(process.execPath, ['-r', './stop.cjs', CLI, ...args], { cwd });
  await expect.poll(() => output.stderr, { timeout: 60_000 }).toContain('stopped');
  return { resume: () => child.kill('SIGCONT') && done, kill: () => child.kill('SIGKILL') && done };
}

const COMMIT = / \S+\/archive\.pds$/;

test.concurrent('a compaction that stalls at its rename loses its lock, and no update', {
  tags: 'large',
}, async () => {
  const path = await updatedArchive();
  const stalled = await stoppedBefore(COMMIT, ['compact', path]);
  await update(path, [['b', 2]]);
  expect([(await stalled.resume()).status, await rowsOf(path)]).toEqual([0, { a: 1, b: 2, n: 0 }]);
});

test.concurrent('a split pack that stalls at its rename writes its files again', {
  tags: 'large',
}, async () => {
  const path = await updatedArchive();
  const stalled = await stoppedBefore(COMMIT, ['pack', 'new.json', '-o', path, '--split']);
  await update(path, [['b', 2]]);
  expect([(await stalled.resume()).status, await rowsOf(path)]).toEqual([0, { packed: 1 }]);
  expect(readdirSync(dirname(path))).toEqual(['archive.pds', 'archive.pds.parts']);
});

test.concurrent('an update of one shard that loses to an update of another writes its files again', {
  tags: 'large',
}, async () => {
  const path = join(folderOf(), 'archive.pds');
  await link([await packFile([['a', 0]]), await packFile([['packed', 0]])], path);
  const stalled = await stoppedBefore(COMMIT, ['update', path, 'new.json']);
  await update(path, [['a', 2]]);
  expect([(await stalled.resume()).status, await rowsOf(path)]).toEqual([0, { a: 2, packed: 1 }]);
});

test.concurrent('a writer that stalls as it removes old files removes none that are needed again', {
  tags: 'large',
}, async () => {
  const path = await packFile([['n', 0]], { split: true });
  const stalled = await stoppedBefore(/\.bin \S+pds-lock/, ['pack', 'new.json', '-o', path]);
  await pack([['n', 0]], path, { split: true });
  expect([(await stalled.resume()).status, (await pds(['verify', path])).status, await rowsOf(path)]).toEqual(
    [0, 0, { n: 0 }],
  );
});

test('a pack that ends while a compaction runs keeps its data', async () => {
  const path = await updatedArchive();
  const stalled = await stoppedBefore(/whole\.pds$/, ['compact', path]);
  onTestFinished(stalled.kill);
  await pack([['packed', 2]], path);
  expect([(await stalled.resume()).status, await rowsOf(path)]).toEqual([0, { packed: 2 }]);
});

test('what a killed compaction leaves goes with the next write, and not while it runs', async () => {
  const path = await updatedArchive();
  const stalled = await stoppedBefore(/whole\.pds$/, ['compact', path]);
  const hidden = () => readdirSync(dirname(path)).filter((name) => name.endsWith('.tmp'));
  await update(path, [['b', 2]]);
  expect(hidden()).toHaveLength(1);
  await stalled.kill();
  await update(path, [['c', 3]]);
  expect(hidden()).toEqual([]);
});

test.each([
  ['a whole archive', (file) => file],
  ['a linked one', async (file, path = join(folderOf(), 'a.pds')) => (await link([file], path)) && path],
])('600 updates of %s cost the same from first to last', { tags: 'large' }, async (_, make) => {
  const path = await make(await packFile(users(10_000), { level: 3 }));
  const [sent, warnings] = [[], []];
  for (let i = 1; i <= 600; i++) {
    const summary = await update(
      path,
      [0, 1, 2, 3].map((n) => user(2500 * n, i)),
    );
    sent.push(summary.bytesSent);
    warnings.push(...summary.warnings.filter((text) => text.includes('was compacted')));
  }
  expect([warnings.length, Math.max(...sent) < 1.3 * sent[10]]).toEqual([2, true]);
  expect([(await rowsOf(path))[user(0).key.join('/')], (await pds(['verify', path])).status]).toEqual([
    JSON.parse(user(0, 600).json),
    0,
  ]);
});

test('a compaction reads on while updates join and remove its files', { tags: 'large' }, async () => {
  // Most of it stays in use, so that no update compacts it.
  const path = await packFile([...users(19), ['large', 'x'.repeat(30e6)]], { mode: 'none' });
  for (let i = 0; i < 260; i++) await update(path, [[`k${i}`, 'x'.repeat(40 + i)]]);
  const { outlastingUpdates } = await import('../../packer/writer/patch/lineage.ts');
  const { withTable } = await import('../../packer/reader/open.ts');
  await withTable(path, {}, async (table) => {
    const files = readdirSync(`${path}.parts`);
    for (let i = 0; i < 5; i++) await update(path, [['later', i]]);
    expect(files.every((name) => existsSync(`${path}.parts/${name}`))).toBe(false);
    const cursor = outlastingUpdates(table).cursor();
    let count = 0;
    for (let more = await cursor.seek(); more; more = await cursor.next())
      count += (await cursor.value()).length > 0;
    expect(count).toBe(280);
  });
  expect((await compact(path)).files).toBeUndefined();
});

test('a head that is moved aside keeps its files, and prune takes them once it has gone', async () => {
  const path = await updatedArchive();
  const aside = join(dirname(path), 'archive.bak');
  renameSync(path, aside);
  await pack([['packed', 1]], path);
  expect(await rowsOf(aside)).toEqual({ a: 1, n: 0 });
  await expect(update(aside, [['b', 2]])).rejects.toThrow(/copy of another archive's head; `pds compact`/);
  await compact(aside);
  await update(aside, [['b', 2]]);
  expect((await pds(['prune', path, '--dry-run'])).stdout).toContain('would remove 2 files');
  expect((await pds(['prune', path])).stdout).toContain('removed 2 files');
  expect([existsSync(`${path}.parts`), await rowsOf(aside)]).toEqual([false, { a: 1, b: 2, n: 0 }]);
});

test.each([
  ['renamed', renameSync],
  ['copied', (from, to) => cpSync(from, to, { recursive: true })],
])('a head and its folder that are %s together work under the new name', async (how, move) => {
  const path = await updatedArchive();
  const other = join(dirname(path), 'other.pds');
  for (const end of ['', '.parts']) move(path + end, other + end);
  expect(await rowsOf(other)).toEqual({ a: 1, n: 0 });
  await update(other, [['b', 2]]);
  if (how === 'copied') expect(await rowsOf(path)).toEqual({ a: 1, n: 0 });
  await pack([], path, { allow: 'empty' });
  expect([await rowsOf(other), existsSync(`${path}.parts`)]).toEqual([{ a: 1, b: 2, n: 0 }, false]);
});

test('PDS.save over a head leaves none of its files', async () => {
  const path = await updatedArchive();
  await using store = await new PDS().open(path);
  await store.save(path);
  expect([readdirSync(dirname(path)), await rowsOf(path)]).toEqual([['archive.pds'], { a: 1, n: 0 }]);
  // Its own files have gone, so it goes on from what it saved.
  await store.addKey('b', 2);
  await store.save(path);
  expect(await rowsOf(path)).toEqual({ a: 1, b: 2, n: 0 });
});

test('PDS keeps the note of an index through setMetaData', async () => {
  const path = await packFile([{ id: 'a', slug: 's' }], { key: 'id', index: 'by-slug=slug' });
  await using store = await new PDS().open(path);
  store.setMetaData({ title: 'new' });
  await store.save(path);
  await update(path, [], { remove: 'a', allow: 'empty' });
  expect([await rowsOf(path), (await pds(['info', path])).stdout]).toEqual([
    {},
    expect.stringContaining('"title":"new"'),
  ]);
});
