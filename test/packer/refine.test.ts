// The options `schema` and `transform`, and `openEntries`.
import { join } from 'node:path';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { openEntries, pack, update } from '../../packer/index.ts';
import { contentsOf, folderOf, packFile } from '../support/files.ts';

const all = (archive, folder = []) =>
  Array.fromAsync(archive.entries(folder), ({ key, value }) => [key.join('/'), value]);

test.each([
  ['Zod', z.object({ n: z.coerce.number(), on: z.boolean().default(true) })],
  ['Valibot', v.object({ n: v.pipe(v.string(), v.transform(Number)), on: v.optional(v.boolean(), true) })],
])("%s's output is what is stored, and its faults name the field", async (_, schema) => {
  expect(await all(await openEntries([['a', { n: '7', extra: 1 }]], { schema }))).toEqual([
    ['a', { n: 7, on: true }],
  ]);
  await expect(openEntries([['a', { n: '7', on: 1 }]], { schema })).rejects.toMatchObject({
    code: 'invalid_value',
    message: expect.stringMatching(/refuses 1 value:\n.*: on: /),
  });
});

test('a transform drops, splits and renames entries, and indexes see its result', async () => {
  const archive = await openEntries([{ id: 'a', draft: true }, { id: 'b' }], {
    key: 'id',
    index: 'by-tag=tag,@key',
    transform: async ({ key, value }) =>
      value.draft
        ? undefined
        : ['x', 'y'].map((tag) => ({ key: [...key, tag], value: { tag, at: new Date(0), no: undefined } })),
  });
  const value = (tag) => ({ tag, at: '1970-01-01T00:00:00.000Z' });
  expect(await all(archive)).toEqual([
    ['b/x', value('x')],
    ['b/y', value('y')],
  ]);
  expect(await archive.getMany(['by-tag/x/b/x', 'by-tag/y/b/y'])).toEqual(['x', 'y'].map(value));
});

test.each([
  [() => 7, /a\.json: the transform must give \{ key, value \}/],
  [() => ({ key: [], value: 1 }), /a\.json: the transform gave a bad key/],
  [({ key }) => ({ key, value: new Map() }), /a\.json: .*Map/],
  [() => Promise.reject(new Error('mine')), /a\.json: the transform threw: mine/],
])('a bad transform names the file: %s', async (transform, message) => {
  await expect(packFile(folderOf({ 'a.json': '1' }), { transform })).rejects.toThrow(message);
});

test('a refused value can be skipped', async () => {
  const input = folderOf({ 'a.json': '1', 'b.json': '"12345678901234567891"' });
  const output = join(folderOf(), 'a.pds');
  const { warnings } = await pack(input, output, { schema: z.number(), onError: 'skip' });

  expect(warnings.join('\n')).toMatch(/b\.json: .*expected number/);
  expect(await contentsOf(output)).toEqual([[['a'], '1']]);
});

test('an update passes through both, and a refused one changes nothing', async () => {
  const path = await packFile([['a', { n: 1 }]], { index: 'by-n=n' });
  const options = {
    schema: z.object({ n: z.number() }),
    transform: ({ key, value }) => ({ key, value: { n: 2 * value.n } }),
  };
  await update(path, [['a', { n: 2 }]], options);
  await expect(
    update(
      path,
      [
        ['b', { n: 3 }],
        ['c', { n: '' }],
      ],
      options,
    ),
  ).rejects.toThrow('the schema refuses');
  expect(await contentsOf(path)).toEqual([
    [['a'], '{"n":4}'],
    [['by-n', '4'], '{"n":4}'],
  ]);
});

test('skipping every value that the schema refuses never empties an archive', async () => {
  const path = await packFile([['p/a', { n: 1 }]]);
  const [input, options] = [[['p/a', { n: '' }]], { schema: z.object({ n: z.number() }), onError: 'skip' }];
  await expect(pack(input, path, options)).rejects.toThrow(/nothing to pack.*n: /);
  await expect(update(path, input, { ...options, remove: ['p'] })).rejects.toThrow('nothing to pack');
  expect(await contentsOf(path)).toEqual([[['p', 'a'], '{"n":1}']]);
});
