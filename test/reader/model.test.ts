import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { memorySource, readerOver } from '../../scripts/support/memory-source.ts';
import { openWith } from '../../shared/reader/open.ts';
import { noise, packBytes, packSplit } from '../support/files.ts';

const AWKWARD = [
  '',
  'a',
  'a/b',
  'a:b',
  'b',
  '\0',
  '\x01',
  'a\0',
  '.',
  '..',
  '__proto__',
  'é',
  'e\u0301',
  '\uffff',
  '😀',
  '"',
  '\\',
  '|1:2',
];
const segment = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary', maxLength: 3 }));
const key = fc.array(segment, { minLength: 1, maxLength: 4 });

const startsWith = (whole, start) =>
  start.length <= whole.length && start.every((part, i) => part === whole[i]);

function compare(a, b) {
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = Buffer.compare(Buffer.from(a[i]), Buffer.from(b[i]));
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** A sorted list of rows in which no key lies inside another. */
function orderedMap(keys) {
  const sorted = keys.toSorted(compare);
  return sorted
    .filter((one, i) => !sorted[i + 1] || !startsWith(sorted[i + 1], one))
    .map((one, i) => ({
      key: one,
      value: i % 3 === 0 ? 'shared' : i % 11 === 0 ? noise(900, i % 22) : { i },
    }));
}

function expectedValue(rows, probe) {
  return rows.find(
    (row) => startsWith(row.key, probe) && row.key.slice(probe.length).every((part) => part === ''),
  )?.value;
}

function expectedMembers(rows, folder) {
  const inside = rows.filter((row) => row.key.length > folder.length && startsWith(row.key, folder));
  const types = inside.map((row) => [
    row.key[folder.length],
    row.key.length > folder.length + 1 ? 'folder' : 'value',
  ]);
  return [...new Map(types)].map(([name, type]) => ({ name, type }));
}

async function membersOf(archive, folder, limit) {
  const members = [];
  let cursor = null;
  do {
    const page = await archive.list(folder, { limit, cursor });
    members.push(...page.entries);
    cursor = page.cursor;
  } while (cursor);
  return members;
}

async function expectAgreement(rows, probes, options, limit) {
  const reader = readerOver(
    memorySource(await (options.split ? packSplit : packBytes)(rows.toReversed(), options)),
  );
  const archive = await openWith(reader);
  expect(await Array.fromAsync(archive.entries())).toEqual(rows);
  const values = [];
  for (const row of rows) values.push(await archive.get(row.key));
  expect(values).toEqual(rows.map((row) => row.value));
  expect(await archive.getMany(probes)).toEqual(probes.map((probe) => expectedValue(rows, probe)));
  for (const probe of probes) {
    expect(await archive.has(probe)).toBe(expectedValue(rows, probe) !== undefined);
    const folder = probe.slice(0, -1);
    expect(await membersOf(archive, folder, limit)).toEqual(expectedMembers(rows, folder));
    expect(await Array.fromAsync(archive.entries(probe))).toEqual(
      rows.filter((row) => startsWith(row.key, probe)),
    );
  }
  return reader.run((table) => table.blocks.snapshot.height);
}

const options = fc
  .record({
    mode: fc.constantFrom('none', 'zstd_no_dict', 'zstd_dict'),
    form: fc.constantFrom(
      {},
      { plain: true },
      { split: true },
      { dense: true },
      { dense: true, split: true },
    ),
  })
  .map(({ mode, form }) => ({ mode, ...form }));

test('an archive agrees with an ordered map, over awkward keys', async () => {
  const keys = fc.array(key, { maxLength: 200, size: 'max' });
  await fc.assert(
    fc.asyncProperty(
      keys,
      fc.array(key),
      options,
      fc.integer({ min: 1, max: 9 }),
      async (given, probes, chosen, limit) => {
        await expectAgreement(orderedMap(given), probes, chosen, limit);
      },
    ),
    { seed: 1, numRuns: 90 },
  );
});

test('and across page boundaries', { tags: 'large' }, async () => {
  const heights = new Set();
  const keys = fc.array(key, { minLength: 300, maxLength: 500 });
  await fc.assert(
    fc.asyncProperty(keys, fc.array(key), options, async (given, probes, chosen) => {
      // Long last segments put a boundary after every few keys.
      const padded = given.map((one, i) =>
        i % 4 ? [...one.slice(0, -1), one.at(-1) + noise(3000, i)] : one,
      );
      heights.add(await expectAgreement(orderedMap(padded), [...probes, ...given.slice(0, 10)], chosen, 50));
    }),
    { seed: 2, numRuns: 20 },
  );
  expect(heights).toEqual(new Set([1]));
});

test('and in a tree with a level between the root and the leaves', { tags: 'large' }, async () => {
  // Neighbours share a long start, so the separators are long too, and overflow the root.
  const keys = Array.from({ length: 12_000 }, (_, i) => [noise(3000, i >> 3), String(i)]);
  const probes = [keys[0], keys[5000], keys[11_999], [keys[77][0]], ['absent']];
  for (const form of [{}, { split: true }, { dense: true }, { dense: true, split: true }])
    expect(await expectAgreement(orderedMap(keys), probes, { mode: 'none', ...form }, 1000)).toBeGreaterThan(
      1,
    );
});
