// Random queries over random records, beside a plain filter: after a pack, and after each of several updates.
import { expect, test } from 'vitest';
import { openArchive, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { packFile } from '../support/files.ts';
import { expected, facetsOf, generator, holds, OPTIONS } from './model.ts';

async function check(path, records, { query: make }, count) {
  await using archive = await openArchive(path);
  for (let n = 0; n < count; n++) {
    const query = make();
    const [{ offset, limit }, label] = [query, JSON.stringify(query)];
    const [answer, model] = [await archive.find(query), expected(records, query)];
    const page = model.items.slice(offset, offset + limit);
    const items = answer.items.map(({ key, value, distance }) => ({
      id: key.join('/'),
      value,
      metres: distance && expect.closeTo(distance, 0),
    }));
    expect([answer.total, facetsOf(answer), items.length], label).toEqual([
      model.items.length,
      model.facets,
      page.length,
    ]);
    if (!query.search || query.near || query.sort.length > 0) expect(page, label).toEqual(items);
    else {
      const scores = answer.items.map(({ score }) => score);
      expect(scores, label).toEqual(scores.toSorted((a, b) => b - a));
      expect(model.items, label).toEqual(expect.arrayContaining(items));
    }
    if (n % 10 > 0) continue;
    const { total } = await archive.search('cup ', { filter: query.where });
    expect(total, label).toBe(
      records.filter((record) => /\bcup\b/.test(record.text) && holds(record, query.where)).length,
    );
  }
}

async function run(seed, size, options, queries) {
  const source = generator(seed, Math.max(30, size / 5));
  const { random, id, record } = source;
  const make = (count) =>
    new Map(Array.from({ length: count }, () => id(size)).map((key) => [key, record(key)]));
  const records = make(size);
  const path = await packFile([...records.values()], { ...OPTIONS, ...options });
  await check(path, [...records.values()], source, queries);

  let deltas = 0;
  for (let round = 0; round < 4; round++) {
    const keys = [...records.keys()].filter((key) => /\d$/.test(key));
    const [remove, changed] = [
      Array.from({ length: random(4) }, () => keys[random(keys.length)]),
      make(random(5)),
    ];
    // One record changes in a field that no column has, and one in a field that has a column.
    for (const change of [{ text: 'cup' }, { size: 1000 + round }]) {
      const key = keys[random(keys.length)];
      changed.set(key, { ...records.get(key), ...change });
    }
    for (const key of remove) records.delete(key);
    for (const [key, value] of changed) records.set(key, value);
    await update(path, [...changed.values()], { remove });
    deltas += await withTable(path, {}, async ({ manifest }) => manifest.layers.length - 1);
    await check(path, [...records.values()], source, queries / 4);
  }
  expect(deltas).toBeGreaterThan(1);
}

const LAYOUTS = [{}, { dense: true }, { dense: true, index: { 'b/by-id': 'id' } }];

test.each([0, 1, 2])('seed %i', (seed) => run(seed, 300, LAYOUTS[seed], 200));

test.each([3, 4, 5])('seed %i, with many batches', { tags: ['large'] }, (seed) =>
  run(seed, 5000, LAYOUTS[seed % 3], 120),
);
