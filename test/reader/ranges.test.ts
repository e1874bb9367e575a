// Bounds, direction, limits, cursors and floors, against a sorted array.
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError, openArchive, PDS } from '../../packer/index.ts';
import { memorySource, readerOver } from '../../scripts/support/memory-source.ts';
import { openWith } from '../../shared/reader/open.ts';
import { pds } from '../support/cli.ts';
import { noise, packBytes, packFile } from '../support/files.ts';

const name = fc.string({ unit: fc.constantFrom('a', 'b', '\0', '\x01', 'é', '\uffff', '😀'), maxLength: 3 });
const compare = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** A folder "f" of values and folders, between two other keys. Long names put a page boundary after every few. */
function archiveOf(names) {
  const members = [...new Set(names.map((one, i) => (i % 2 ? one + noise(3500, i) : one)))]
    .sort(compare)
    .map((one, i) => ({ name: one, type: i % 3 === 1 ? 'folder' : 'value' }));
  const rows = members.flatMap(({ name, type }, i) =>
    type === 'value'
      ? [{ key: ['f', name], value: i }]
      : ['', 'x', 'y'].map((last) => ({ key: ['f', name, last && last + noise(500, i)], value: i })),
  );
  return { members, rows, all: [{ key: ['e'], value: 0 }, ...rows, { key: ['f\0'], value: 0 }] };
}

async function expectRange(archive, { members, rows }, range, limit) {
  const { prefix = '', from = '', to, reverse } = range;
  const isChosen = (one) =>
    one.startsWith(prefix) && compare(one, from) >= 0 && (to === undefined || compare(one, to) < 0);
  const inOrder = (items) => (reverse ? items.toReversed() : items);
  const listed = [];
  let cursor = null;
  do {
    const page = await archive.list('f', { ...range, limit, cursor });
    expect(page.entries.length === limit || page.cursor === null).toBe(true);
    listed.push(...page.entries);
    cursor = page.cursor;
  } while (cursor);
  expect(listed).toEqual(inOrder(members.filter((member) => isChosen(member.name))));
  expect(await Array.fromAsync(archive.entries('f', range))).toEqual(
    inOrder(rows.filter(({ key }) => isChosen(key[1]))),
  );
}

async function expectEveryRange(form) {
  const heights = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.array(name, { minLength: 100, maxLength: 160 }),
      fc.array(fc.record({ prefix: name, from: name, to: name, limit: fc.integer({ min: 1, max: 40 }) }), {
        minLength: 4,
        maxLength: 4,
      }),
      async (names, samples) => {
        const model = archiveOf(names);
        const reader = readerOver(memorySource(await packBytes(model.all, { ...form, mode: 'none' })));
        const archive = await openWith(reader);
        heights.add(
          await reader.run(({ blocks: { snapshot } }) => snapshot.height > 0 && snapshot.root.count > 3),
        );
        for (const { limit, ...bounds } of samples) {
          const given = Object.entries({ ...bounds, prefix: [...bounds.prefix][0] ?? '', reverse: true });
          for (let mask = 0; mask < 16; mask++)
            await expectRange(
              archive,
              model,
              Object.fromEntries(given.filter((_, i) => mask & (1 << i))),
              limit,
            );
        }
        for (const probe of [...names, ...model.members.flatMap(({ name }) => [name, name.slice(0, 9)])]) {
          const expected = model.rows.findLast(({ key }) => key.length === 2 && compare(key[1], probe) <= 0);
          expect(await archive.floor(['f', probe])).toEqual(expected);
        }
      },
    ),
    { seed: 3, numRuns: 8 },
  );
  expect(heights).toEqual(new Set([true]));
}

test.each([{ dense: true }])('every range and floor agrees with a sorted array: %j', expectEveryRange);
test.each([{}, { plain: true }])(
  'every range and floor agrees with a sorted array: %j',
  { tags: 'large' },
  expectEveryRange,
);

const path = await packFile([
  ['posts/2025-12', 1],
  { key: 'posts/2026-01', value: 2 },
  { key: 'posts/2026-02/draft', json: '3' },
  ['top', 4],
]);

test('a string stands for its path, wherever a key is taken', async () => {
  await using archive = await openArchive(path);
  expect([
    await archive.get('posts/2026-01'),
    await archive.has('top'),
    await archive.getMany(['top', ['top'], 'x']),
  ]).toEqual([2, true, [4, 4, undefined]]);
  expect((await archive.list('')).entries).toHaveLength(2);
  expect((await archive.list('posts/')).entries).toHaveLength(3);
  await using store = await new PDS().open(path);
  await store.addKey('a/b', 5);
  await store.removeKey('posts');
  expect([await store.readKey('a/b'), await store.getKeys()]).toEqual([5, { a: { b: true }, top: true }]);
});

test('a value has no members, and a bound that is not text is refused', async () => {
  await using archive = await openArchive(path);
  expect(await Array.fromAsync(archive.entries('top', { to: 'z' }))).toEqual([]);
  expect((await archive.list('top', { reverse: true })).entries).toEqual([]);
  for (const range of [{ from: 2026 }, { prefix: ['a'] }, { reverse: 'no' }]) {
    await expect(archive.list('posts', range)).rejects.toThrow(InputError);
    await expect(archive.entries('posts', range).next()).rejects.toThrow(Object.keys(range)[0]);
  }
});

test.each([
  ['ls posts --reverse', '2026-02/\n2026-01\n2025-12\n', 0],
  ['ls posts -r --prefix 2026 --reverse', 'posts/2026-02/draft\nposts/2026-01\n', 0],
  ['ls posts --from 2027 --to 2026', '', 0],
  ['dump posts --from 2026 --to 2026-02', '{"key":["posts","2026-01"],"value":2}\n', 0],
  ['get posts/2026-12 --floor', '{"key":["posts","2026-01"],"value":2}\n', 0],
  ['get posts/2020 --floor', '', 1],
])('pds %s', async (line, stdout, status) => {
  const [command, ...args] = line.split(' ');
  expect(await pds([command, path, ...args])).toMatchObject({ stdout, status });
});
