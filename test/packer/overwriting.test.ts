// Nothing that a user has is lost to a slip.
import fs, { linkSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openArchive, pack } from '../../packer/index.ts';
import { users } from '../../scripts/support/data.ts';
import { checksum } from '../../shared/format/checksum.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { folderOf, noise, packBytes, packFile } from '../support/files.ts';

const FILES = {
  'content/a.json': '{"a":1}',
  'content/b.md': '# b',
  'content/.pds-unpack.jsonl': '{"metadata":{"m":1}}\n',
  'rows.jsonl': '{"key":["k"],"value":1}\n',
  'meta.json': '{"title":"x"}',
  'saved.dict': 'some sample values',
};

test.each([
  ['content -o content/a.json'],
  ['content -o ./content/../content//a.json'],
  ['content -o linked/a.json'],
  ['linked -o content/a.json'],
  ['content -o soft.pds'],
  ['content -o hard.pds'],
  ['content --text *.md -o content/b.md'],
  ['content -o content/.pds-unpack.jsonl'],
  ['content/a.json -o hard.pds'],
  ['content rows.jsonl -o rows.jsonl'],
  ['rows.jsonl --meta @meta.json -o meta.json'],
  ['rows.jsonl --dictionary saved.dict -o saved.dict'],
  ['- -o rows.jsonl < rows.jsonl'],
])('pds pack %s is refused', async (args) => {
  const cwd = folderOf(FILES);
  symlinkSync('content', join(cwd, 'linked'));
  symlinkSync('content/a.json', join(cwd, 'soft.pds'));
  linkSync(join(cwd, 'content/a.json'), join(cwd, 'hard.pds'));
  const shell = ['-fc', `exec "$@" pack ${args}`, 'sh', process.execPath, CLI];
  expect(await start('sh', shell, { cwd }).done).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('written over this input'),
  });
  for (const [name, content] of Object.entries(FILES))
    expect(readFileSync(join(cwd, name), 'utf8')).toBe(content);
});

test.each([
  ['md', /20 files skipped.*--text "\*\.md"/],
  ['csv', /name \.csv files as inputs/],
])('a folder of nothing but .%s files is an error, and the old archive stays', async (extension, advice) => {
  const files = Array.from({ length: 20 }, (_, i) => [`content/${i}.${extension}`, 'text']);
  const cwd = folderOf({ ...Object.fromEntries(files), 'site.pds': 'old', 'one.json': '{"a":1}' });
  expect(await pds(['pack', 'content', '-o', 'site.pds'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(advice),
  });
  expect(readFileSync(join(cwd, 'site.pds'), 'utf8')).toBe('old');
  expect(await pds(['pack', 'content', 'one.json', '-o', 'site.pds'], { cwd })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/content holds no keys; a folder gives/),
  });
});

test('a folder that really is empty packs, also beside hidden files and its own archive', async () => {
  const folder = folderOf({ '.gitkeep': '' });
  for (const _ of [1, 2]) expect((await pack(folder, join(folder, 'a.pds'))).keys).toBe(0);
});

test('two values with one length and one checksum are both stored', async () => {
  const seen = new Map();
  let pair = null;
  for (let i = 0; !pair; i++) {
    const text = noise(12, i);
    const sum = checksum(Buffer.from(`"${text}"`));
    if (seen.has(sum) && seen.get(sum) !== text) pair = [seen.get(sum), text];
    seen.set(sum, text);
  }
  await using archive = await openArchive(
    await packFile(
      pair.map((text, i) => [[`${i}`], text]),
      { mode: 'none' },
    ),
  );
  expect(await archive.getMany([['0'], ['1']])).toEqual(pair);
});

test('the new file is synced before its rename, and its folder after', async () => {
  const steps = [];
  const { fsyncSync, renameSync } = fs;
  vi.spyOn(fs, 'fsyncSync').mockImplementation((fd) => {
    steps.push(fs.fstatSync(fd).isDirectory() ? 'folder' : fs.fstatSync(fd).size);
    fsyncSync(fd);
  });
  vi.spyOn(fs, 'renameSync').mockImplementation((...paths) => steps.push('rename') && renameSync(...paths));
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  const { bytesOut } = await pack([[['a'], 1]], join(folderOf(), 'a.pds'));
  expect(steps).toEqual([bytesOut, 'rename', 'folder']);
});

test('a file without checksums that is overwritten in place gives no mixture of the two', async () => {
  const rows = (first) => Array.from(users(5000), ({ key }, i) => [key, noise(20, first + i)]);
  const path = await packFile(rows(0), { mode: 'none', plain: true });
  await using archive = await openArchive(path, { revalidate: 3600 });
  writeFileSync(
    path,
    await packBytes(rows(1), { mode: 'none', plain: true, meta: { shifts: 'every offset' } }),
  );
  expect(await archive.get(rows(1)[7][0])).toBe(rows(1)[7][1]);
});
