import { copyFileSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KeyNotFoundError, openArchive, PDS } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { contentsOf, FIXTURES, folderOf, packBytes, packFile } from '../support/files.ts';

test('add, remove, save and reopen agree with a plain model', async () => {
  const key = fc.array(fc.constantFrom('a', 'b', '__proto__', 'a/b'), { minLength: 1, maxLength: 3 });
  const step = fc.record({
    action: fc.constantFrom('add', 'add', 'add', 'remove', 'save', 'reopen'),
    key,
    value: fc.jsonValue({ maxDepth: 2 }),
    mode: fc.constantFrom('none', 'zstd_dict', 'zstd_no_dict'),
  });
  const keysOf = (tree) =>
    Object.entries(tree).flatMap(([name, node]) =>
      node === true ? [`${name}\n`] : keysOf(node).map((rest) => `${name}\n${rest}`),
    );

  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const path = join(folderOf(), 'a.pds');
      const model = new Map();
      await using store = new PDS();
      for (const { action, key, value, mode } of steps) {
        const name = `${key.join('\n')}\n`;
        const inside = [...model.keys()].filter((other) => other.startsWith(name));
        if (action === 'add') {
          const clash = [...model.keys()].some(
            (other) => other !== name && (other.startsWith(name) || name.startsWith(other)),
          );
          if (clash) await expect(store.addKey(key, value)).rejects.toMatchObject({ code: 'key_conflict' });
          else await store.addKey(key, model.set(name, value).get(name));
        } else if (action === 'remove') {
          if (inside.length === 0) await expect(store.removeKey(key)).rejects.toThrow(KeyNotFoundError);
          else await store.removeKey(key);
          for (const other of inside) model.delete(other);
        } else {
          store.compressionMode = mode;
          await store.save(path);
          if (action === 'reopen') await store.open(path);
        }
        expect(keysOf(await store.getKeys()).sort()).toEqual([...model.keys()].sort());
        if (!model.has(name)) await expect(store.readKey(key)).rejects.toThrow(KeyNotFoundError);
        for (const [other, held] of model)
          expect(await store.readKey(other.split('\n').slice(0, -1))).toEqual(held);
      }
    }),
    { seed: 3, numRuns: 60 },
  );
});

test('the settings govern the next save, and open detects the mode', async () => {
  const path = join(folderOf(), 'a.pds');
  await using store = new PDS({ dictTargetSize: 1024, dictSampleSize: 50_000 });
  for (const { key, json } of users(2000)) await store.addKey(key, JSON.parse(json));
  store.setMetaData({ by: 'test' });
  const { mode, dictionaryBytes } = await store.save(path);
  expect([mode, dictionaryBytes > 0 && dictionaryBytes <= 1024]).toEqual(['zstd_dict', true]);

  await using other = await new PDS({ compressionMode: 'none' }).open(path);
  expect([other.fileMode, other.metaData]).toEqual(['zstd_dict', { by: 'test' }]);
  await other.save(path);
  await using archive = await openArchive(path);
  expect(await archive.info()).toMatchObject({ mode: 'none', keyCount: 2000 });
});

const circular = {};
circular.self = circular;

test.each([
  [undefined],
  [Number.NaN],
  [new Map()],
  [new Date(0)],
  [1n],
  [{ a: [undefined] }],
  [{ f() {} }],
  [Array(2)],
  [circular],
])('a value that JSON would change is refused: %o', async (value) => {
  await using store = new PDS();
  await expect(store.addKey(['a'], value)).rejects.toMatchObject({ code: 'invalid_value' });
  expect(await store.getKeys()).toEqual({});
});

test('what goes in and comes out is a copy, and metadata is an object', async () => {
  await using store = new PDS();
  const value = { n: 1 };
  const added = store.addKey(['a'], value);
  value.n = 2;
  await added;
  (await store.getKeys()).b = true;
  store.metaData.x = 1;
  expect([await store.readKey(['a']), await store.getKeys(), store.metaData]).toEqual([
    { n: 1 },
    { a: true },
    {},
  ]);
  expect(() => store.setMetaData([1])).toThrow(/JSON object/);
});

test('a Python file is saved onto itself, after a failed save, and leaves no temp files', async () => {
  const [folder, temporary] = [folderOf(), folderOf()];
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => vi.unstubAllEnvs());
  const fixture = FIXTURES.find(({ name }) => name === 'awkward');
  const path = join(folder, 'a.pds');
  copyFileSync(fixture.path, path);

  const store = await new PDS().open(path);
  await store.addKey(['\u{10ffff}'], 1);
  await expect(store.save(join(path, 'below-a-file.pds'))).rejects.toThrow(/can't write/);
  await expect(store.open(join(folder, 'absent.pds'))).rejects.toMatchObject({ code: 'archive_not_found' });
  await store.save(path);
  await store.save(path);
  expect(await contentsOf(path)).toEqual([...(await contentsOf(fixture.path)), [['\u{10ffff}'], '1']]);

  await store.dispose();
  expect([readdirSync(folder), readdirSync(temporary)]).toEqual([['a.pds'], []]);
  await expect(store.getKeys()).rejects.toThrow(/disposed/);
});

test('calls that are not awaited take effect in order, metadata included', async () => {
  const [a, b] = await Promise.all(['a', 'b'].map((name) => packFile([[[name], 1]], { meta: { of: name } })));
  const [x, y, z] = ['x', 'y', 'z'].map((name) => join(folderOf(), name));
  await using store = new PDS();
  store.setMetaData({ of: 'nothing' });
  const calls = [store.open(a), store.save(x), store.open(b), store.addKey(['c'], 2), store.save(y)];
  store.setMetaData({ of: 'z' });
  expect(store.metaData).toEqual({ of: 'z' });
  calls.push(store.removeKey(['b']), store.save(z), store.open(a));
  await Promise.all(calls);
  const saved = async (path) => {
    await using archive = await openArchive(path);
    return [(await archive.metadata()).of, (await archive.list()).entries.map(({ name }) => name).join()];
  };
  expect([await saved(x), await saved(y), await saved(z), store.metaData]).toEqual([
    ['a', 'a'],
    ['b', 'b,c'],
    ['z', 'c'],
    { of: 'a' },
  ]);
});

test.each([false, true])(
  'edits outlive a touch of the open file, and a real change: plain %s',
  async (plain) => {
    const options = { plain, mode: 'none' };
    const path = await packFile(users(5000), options);
    const saved = join(folderOf(), 'saved.pds');
    await using store = await new PDS().open(path);
    await store.addKey(['mine'], 1);
    await store.addKey(['deep', 'er'], 2);
    await store.removeKey(user(0).key);
    utimesSync(path, 1000, 1000);
    expect((await store.readKey(user(9).key)).id).toBe(9);
    utimesSync(path, 2000, 2000);
    expect((await store.save(saved)).keys).toBe(5001);

    // Without pages this change leaves the size, the index and the tail as they were.
    const changed = Array.from(users(5000), ({ key, json }) => ({
      key,
      json: json.replace('{"id":7,', '{"ID":7,'),
    }));
    writeFileSync(path, await packBytes(changed, options));
    await expect(store.save(saved)).rejects.toThrow(/has changed.*keepChanges: true/);

    await store.open(await packFile([...changed, [['mine', 'a'], 0], [['deep'], 0]]), { keepChanges: true });
    expect((await store.save(saved)).keys).toBe(5001);
    await using archive = await openArchive(saved);
    expect(await archive.getMany([['mine'], ['deep', 'er'], user(0).key, user(7).key])).toEqual([
      1,
      2,
      undefined,
      JSON.parse(changed[7].json),
    ]);
  },
);
