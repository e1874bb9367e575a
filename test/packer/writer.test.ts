import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openArchive, pack } from '../../packer/index.ts';
import { Sorter } from '../../packer/rows/sorter.ts';
import { mix, user, users, writeRows } from '../../scripts/support/data.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { contentsOf, folderOf, noise, packBytes, packFile } from '../support/files.ts';

const output = () => join(folderOf(), 'a.pds');

test('the bytes depend on neither the order of input nor the number of threads', async () => {
  const rows = [...users(30_000, 20)];
  const one = await packBytes(rows, { threads: 1 });
  expect(one.equals(await packBytes(rows.toReversed(), { threads: 3 }))).toBe(true);
});

test('identical values are stored once', async () => {
  const rows = Array.from({ length: 100 }, (_, i) => [[`k${i}`], noise(5000, i % 2)]);
  const summary = await pack(rows, output(), { mode: 'none' });
  expect(summary).toMatchObject({ keys: 100, distinctValues: 2, bytesIn: 500_200 });
  expect(summary.bytesOut).toBeLessThan(12_000);
});

test.each([
  ['no records', []],
  ['1 record', [...users(1)]],
  ['6 records', [...users(6)]],
  ['tiny values', Array.from({ length: 3000 }, (_, i) => [[`k${i}`], i])],
  ['random values', Array.from({ length: 300 }, (_, i) => [[`k${i}`], noise(3000, i)])],
])('%s make a valid archive without a dictionary', async (_, rows) => {
  const summary = await pack(rows, output());
  expect(summary).toMatchObject({
    mode: 'zstd_no_dict',
    dictionaryBytes: 0,
    keys: rows.length,
    warnings: [],
  });
  expect(await contentsOf(summary.output)).toHaveLength(rows.length);
});

test('a dictionary is trained by zstd, or made of samples without it, and can be reused', async () => {
  const cwd = folderOf();
  writeRows(users(5000, 5), join(cwd, 'rows.jsonl'));
  const packWith = async (name, flags, env) => {
    const { stdout, stderr } = await pds(['pack', 'rows.jsonl', '-o', name, '--json', ...flags], {
      cwd,
      env,
    });
    const { dictionaryBytes, bytesOut, mode } = JSON.parse(stdout);
    return {
      mode,
      bytesOut,
      stderr,
      dictionary: readFileSync(join(cwd, name)).subarray(10, 10 + dictionaryBytes),
    };
  };
  const raw = await packWith('raw.pds', [], { PATH: '' });
  expect(raw.mode).toBe('zstd_dict');
  expect(String(raw.dictionary)).toMatch(/^\{"id":/);
  expect(raw.stderr.match(/install it/g)).toHaveLength(1);
  expect(raw.bytesOut).toBeLessThan((await packWith('none.pds', ['--mode', 'zstd_no_dict'])).bytesOut);
  expect(await contentsOf(join(cwd, 'raw.pds'))).toHaveLength(5000);

  writeFileSync(join(cwd, 'saved.dict'), raw.dictionary);
  for (const from of ['saved.dict', 'raw.pds']) {
    expect((await packWith('again.pds', ['--dictionary', from])).dictionary).toEqual(raw.dictionary);
  }
});

test('awkward keys are all distinct', async () => {
  const keys = [
    ['a/b'],
    ['a', 'b'],
    ['a:b'],
    ['a', '', 'b'],
    ['é'],
    ['e\u0301'],
    ['__proto__', 'x'],
    ['\ud800'],
    ['\ufffd'],
  ];
  await using archive = await openArchive(await packFile(keys.map((key, i) => [key, i])));
  expect(await archive.getMany(keys)).toEqual(keys.map((_, i) => i));
});

test.each([
  [[[['x'.repeat(4097)], 1]], /4,097 bytes, over the limit of 4 KiB/],
  [[[Array(65).fill('a'), 1]], /65 segments, over the limit of 64/],
  [[[[], 1]], /at least one segment/],
  [[[['a', 1], 1]], /must be a string/],
  [[[['a'], undefined]], /value of a is undefined/],
  [[{ key: ['a'], json: '{"x":}' }], /json/],
])('a bad entry is refused: %#', async (rows, message) => {
  const path = output();
  await expect(pack(rows, path)).rejects.toThrow(message);
  expect(readdirSync(join(path, '..'))).toEqual([]);
});

test('a value too large for a Worker earns a warning', async () => {
  const { warnings } = await pack([[['big'], 'x'.repeat(17 << 20)]], output());
  expect(warnings).toEqual([expect.stringMatching(/over the 16 MiB that a Worker serves.*big/)]);
});

test('pack takes an async iterable, reports progress, and stops at an abort', async () => {
  async function* rows() {
    yield* users(2000);
  }
  const phases = new Set();
  const path = output();
  await pack(rows(), path, { onProgress: ({ phase }) => phases.add(phase) });
  expect([...phases]).toEqual(['reading', 'sorting', 'training', 'writing']);

  const before = readFileSync(path);
  for (const when of phases) {
    const controller = new AbortController();
    const onProgress = ({ phase }) => phase === when && controller.abort();
    await expect(pack(users(3000), path, { signal: controller.signal, onProgress })).rejects.toThrow(
      /abort/i,
    );
    expect(readdirSync(join(path, '..'))).toEqual(['a.pds']);
    expect(readFileSync(path).equals(before)).toBe(true);
  }
});

test('the sorter merges many runs, keeping equal keys in the order of input', () => {
  const sorter = new Sorter(folderOf(), 2000);
  const rows = Array.from({ length: 3000 }, (_, i) => [
    `${mix(i) % 500}\0`,
    i % 700 ? String(i) : noise(70_000, i),
  ]);
  for (const [key, value] of rows)
    sorter.add(key, Buffer.from(value), { origin: 'test', line: 1, column: 0 });
  const sorted = Array.from(sorter.sorted(), (row) => [row.key, String(Buffer.from(row.value()))]);
  expect(sorted).toEqual(rows.toSorted(([a], [b]) => (a < b ? -1 : Number(a > b))));
  sorter.close();
});

test('runs that follow each other are joined, and their rows keep their places', () => {
  const sorter = new Sorter(folderOf(), 2000);
  // It starts again twice, and each key comes twice running.
  const rows = Array.from({ length: 3000 }, (_, i) => [`${1000 + ((i % 1100) >> 1)}\0`, `file ${i >> 4}`]);
  const sorted = () => Array.from(sorter.sorted(), ({ key, place }) => [key, place.origin]);
  for (const [i, [key, origin]] of rows.entries()) {
    sorter.add(key, Buffer.from('1'), { origin, line: 1, column: 0 });
    if (i === 500) expect(sorted()).toEqual(rows.slice(0, 501));
  }
  expect(sorted()).toEqual(rows.toSorted(([a], [b]) => (a < b ? -1 : Number(a > b))));
  sorter.close();
});

test('a sorted row keeps its value when the merge has moved far past it', () => {
  const sorter = new Sorter(folderOf());
  const values = Array.from({ length: 3000 }, (_, i) => noise(200, i));
  for (const value of values) sorter.add('a\0', Buffer.from(value), { origin: 'test', line: 1, column: 0 });
  expect([...sorter.sorted()].map((row) => String(Buffer.from(row.value())))).toEqual(values);
  sorter.close();
});

test.each(['SIGINT', 'SIGTERM', 'SIGKILL'])(
  '%s while saving over the input leaves the old file whole',
  async (signal) => {
    const path = await packFile(users(20_000, 60), { level: 1 });
    const [folder, temporary, before] = [join(path, '..'), folderOf(), readFileSync(path)];
    const args = [CLI, 'pack', path, '-o', path, '--level', '22', '--threads', '1'];
    const { child, done } = start(process.execPath, args, { env: { TMPDIR: temporary } });
    // A scratch file loses its name at once, so one that is seen twice is the new archive.
    for (
      let seen = '';
      !(seen && existsSync(join(folder, seen))) && child.exitCode === null;
      await setTimeout(20)
    ) {
      seen = readdirSync(folder).find((name) => name.endsWith('.tmp'));
    }
    child.kill(signal);
    expect((await done).signal).toBe(signal);
    expect(readFileSync(path).equals(before)).toBe(true);
    if (signal !== 'SIGKILL')
      expect([...readdirSync(folder), ...readdirSync(temporary)]).toEqual(['archive.pds']);
  },
);

test('running out of disk while saving over the input leaves the old file whole', async () => {
  const path = await packFile([user(1)]);
  const before = readFileSync(path);
  const meta = join(folderOf({ 'meta.json': JSON.stringify({ note: noise(300_000) }) }), 'meta.json');
  // A limit on a file's size fails a write as a full disk does, and needs no mount. It would also kill Node as that saves its cache.
  const limited = [
    '-c',
    'ulimit -f 100; NODE_DISABLE_COMPILE_CACHE=1 exec "$@"',
    'sh',
    process.execPath,
    CLI,
  ];
  const { status, stderr } = await start('sh', [...limited, 'pack', path, '-o', path, '--meta', `@${meta}`])
    .done;
  expect([status, stderr]).toEqual([3, expect.stringMatching(/can't write .*archive.pds: file too large/)]);
  expect(readFileSync(path).equals(before)).toBe(true);
  expect(readdirSync(join(path, '..'))).toEqual(['archive.pds']);
});
