// --files, getFile and `unpack --files`.
import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { openArchive, pack, update } from '../../packer/index.ts';
import { fileIn } from '../../shared/json/file.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';
import { packed, packedFile, textsOf } from '../support/inputs.ts';
import { randomBytes, SITE, SITE_FILES } from '../support/site.ts';

const files = { files: true };
const site = await packed({ ...SITE_FILES, '.env': 'secret', '.git/config': 'secret' }, files);

function filesUnder(root) {
  const paths = readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(root, path), readFileSync(path)]));
}

test('every file comes back byte for byte, with its type, and hidden ones stay out', async () => {
  expect(site).toMatchObject({ keys: Object.keys(SITE).length, skipped: 2, warnings: [] });
  expect(site.texts['css/a b.css']).toBe('{"type":"text/css; charset=utf-8","text":"h1{color:rgb(1,2,3)}"}');
  expect(site.texts['book.zip']).toBe('{"type":"application/zip","base64":"UEsDBA=="}');
  await using archive = await openArchive(site.output);
  for (const [name, [content, type]] of Object.entries(SITE))
    expect(await archive.getFile(name.split('/')), name).toEqual({
      type,
      bytes: new Uint8Array(Buffer.from(content)),
    });
  expect([await archive.getFile('absent'), await archive.getFile('docs')]).toEqual([undefined, undefined]);
});

test('unpack gives the files back', async () => {
  const folder = join(folderOf(), 'out');
  expect(await pds(['unpack', site.output, folder, '--files'])).toMatchObject({ status: 0 });
  expect(filesUnder(folder)).toEqual(filesUnder(folderOf(SITE_FILES)));
});

test('unpack stays inside its folder, and pack undoes its stand-in names', async () => {
  const keys = [
    ['..', 'up.txt'],
    ['.git', 'hook'],
    ['/etc/x'],
    [''],
    ['_~1'],
    ['_git~2'],
    ['a\0'],
    ['n'.repeat(300)],
  ];
  const archive = await packFile(
    keys
      .map((key) => [key, { type: 'text/plain; charset=utf-8', text: `${key}` }])
      .map(([key, value]) => [key, { ...value, text: value.text.replace('\0', '') }]),
  );
  const parent = folderOf();
  expect((await pds(['unpack', archive, join(parent, 'out'), '--files'])).status).toBe(0);
  expect(Object.keys(filesUnder(parent)).filter((path) => !/^out\/[^.]/.test(path))).toEqual([
    'out/.pds-unpack.jsonl',
  ]);
  expect(await textsOf(await packFile(join(parent, 'out'), files))).toEqual(await textsOf(archive));
});

test.each([
  '1',
  '{"type":"image/png"}',
  '{"type":"post","text":"a"}',
  '{"type":"text/plain","text":"a","more":"b"}',
  '{"type":"text/plain","text":1}',
  '{"type":"text/html\\r\\nset-cookie: a","text":""}',
  '{"type":"image/png","base64":"a?=="}',
  '{"type":"image/png","base64":"abcde"}',
])('%s is not a file', async (json) => {
  await using archive = await openArchive(await packFile([{ key: 'a', json }]));
  await expect(archive.getFile('a')).rejects.toMatchObject({
    code: 'invalid_value',
    message: expect.stringContaining('--files'),
  });
});

test('any text and any bytes are decoded, however their JSON is escaped', () => {
  const asPython = (json) =>
    json
      .replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .replaceAll('/', '\\/');
  const property = fc.property(fc.string({ unit: 'binary' }), fc.uint8Array(), (text, bytes) => {
    for (const [value, expected] of [
      [{ text }, Buffer.from(text)],
      [{ base64: Buffer.from(bytes).toString('base64') }, bytes],
    ]) {
      const json = JSON.stringify({ ...value, type: 'a/b' });
      for (const written of [json, asPython(json)])
        expect(fileIn(Buffer.from(written))).toEqual({ type: 'a/b', bytes: new Uint8Array(expected) });
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('binary files cost about their own size', async () => {
  const sizes = Array.from({ length: 300 }, (_, i) => 2000 + i ** 2);
  const { bytesOut } = await packed(
    Object.fromEntries(sizes.map((size, i) => [`${i}.jpg`, randomBytes(size, i)])),
    files,
  );
  expect(bytesOut / sizes.reduce((a, b) => a + b)).toBeLessThan(1.03);
});

test('a file too large to serve is reported, and one too large to store is refused unless removed', async () => {
  const folder = folderOf({ 'film.mp4': '', 'fits.mp4': '', 'huge.iso': '' });
  for (const [name, size] of [
    ['film.mp4', 12.1],
    ['fits.mp4', 11.9],
    ['huge.iso', 200],
  ])
    truncateSync(join(folder, name), Math.round(size * 2 ** 20));
  const output = join(folderOf(), 'a.pds');
  await expect(pack(folder, output, files)).rejects.toThrow(/huge\.iso: the file is 200 MiB.*--remove/);
  const { warnings, keys } = await pack(folder, output, { ...files, remove: 'huge.iso' });
  expect([keys, warnings.join()]).toEqual([
    2,
    expect.stringMatching(/over the 16 MiB that a Worker serves.* at film\.mp4.*--dense/),
  ]);
  expect(warnings.join()).not.toContain('fits.mp4');
});

test('a named file goes under its name, in an update too, and never under the output', async () => {
  const { output, texts } = await packedFile('a.csv', 'x', files);
  expect(texts).toEqual({ 'a.csv': '{"type":"text/csv; charset=utf-8","text":"x"}' });
  const folder = folderOf({ 'b.txt': 'y' });
  expect(await update(output, join(folder, 'b.txt'), { ...files, prefix: 'new' })).toMatchObject({
    added: 1,
    keys: 2,
  });
  await expect(pack(folder, join(folder, 'b.txt'), files)).rejects.toThrow('written over this input');
  for (const _ of [1, 2])
    expect((await pack(folder, join(folder, 'site.pds'), { ...files, split: true })).keys).toBe(1);
});

test('an archive inside its own site is no file of it, in a dry run too', async () => {
  const folder = folderOf({ 'index.html': 'a' });
  const { output } = await pack(folder, join(folder, 'site.pds'), files);
  expect(await update(output, folder, { ...files, dryRun: true })).toMatchObject({ modified: false });
  await expect(update(output, folder, { ...files, onDuplicate: 'collect' })).rejects.toThrow(
    /one file a key/,
  );
});

test('serve --site refuses an archive without files', async () => {
  expect(await pds(['serve', await packFile([['a', 1]]), '--site', '--port', '0'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('`pds pack --files` stores them'),
  });
});
