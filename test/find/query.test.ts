// What `find` refuses, when it is asked and when its columns are built.
import { describe, expect, test } from 'vitest';
import { checkColumnRecords } from '../../packer/derived/columns/settings.ts';
import { openArchive, openEntries, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packFile } from '../support/files.ts';

const TEAS = [
  {
    id: 'a',
    name: 'Assam',
    price: 7,
    fresh: true,
    picked: '2026-03-01',
    tags: ['black'],
    origin: { country: 'IN' },
    lat: 26,
    lon: 92,
  },
  {
    id: 'b',
    name: 'Sencha',
    price: 9.5,
    fresh: false,
    picked: '2026-04-01T09:00+09:00',
    tags: ['green', 'steamed'],
    origin: { country: 'JP' },
    lat: 35,
    lon: 138,
  },
  { id: 'c', name: 'Blend', price: null, tags: [], note: 'Of the house' },
];
const OPTIONS = {
  key: 'id',
  find: 'name,price,fresh,picked,tags,origin.country',
  point: 'lat,lon',
  search: 'name',
};
const teas = await openEntries(TEAS, OPTIONS);
const idsOf = async (query, archive = teas) =>
  (await archive.find(query)).items.map(({ key }) => key.join('/')).join('');

test('without options it gives the first 20 records, by key', async () => {
  expect(await teas.find()).toEqual({
    total: 3,
    facets: {},
    items: TEAS.map((value) => ({ key: [value.id], value })),
  });
  const many = await openEntries(
    Array.from({ length: 30 }, (_, i) => ({ i })),
    { key: 'i', find: 'i' },
  );
  expect((await many.find()).items).toHaveLength(20);
});

test('a Date is an instant, and an item of a search has its snippet', async () => {
  expect(await idsOf({ where: { picked: new Date('2026-04-01') } })).toBe('b');
  expect((await teas.find({ search: 'sen' })).items).toMatchObject([
    { title: 'Sencha', snippet: [{ text: 'Sencha', match: true }], value: TEAS[1] },
  ]);
  expect([
    await idsOf({ search: ' ' }),
    await idsOf({ search: '?' }),
    await idsOf({ search: 'sencah' }),
  ]).toEqual(['abc', '', '']);
});

test.each([
  [{ filter: {} }, 'find has no option filter'],
  [{ where: { prize: 7 } }, 'did you mean price?'],
  [{ where: { note: 'x' } }, 'until it is added to `find`'],
  [{ where: { price: undefined } }, 'is undefined'],
  [{ where: { price: [7, undefined] } }, 'is undefined'],
  [{ where: { price: new Array(1) } }, 'is undefined'],
  [{ where: { price: { gte: undefined } } }, 'is undefined'],
  [{ where: { price: null } }, 'exists: false'],
  [{ where: { price: '7' } }, 'price takes a number, not "7"'],
  [{ where: { price: Number.NaN } }, 'not NaN'],
  [{ where: { name: 7 } }, 'name takes text'],
  [{ where: { name: new Date() } }, 'not a Date'],
  [{ where: { fresh: 'true' } }, 'true or false'],
  [{ where: { picked: { gte: 'March' } } }, 'an ISO date'],
  [{ where: { picked: '2026-02-30' } }, 'an ISO date'],
  [{ where: { picked: new Date('no') } }, 'an ISO date'],
  [{ where: { price: {} } }, 'is empty'],
  [{ where: { price: { $gt: 1 } } }, 'did you mean gt?'],
  [{ where: { price: { eq: 7 } } }, 'has no operator eq; give the value itself'],
  [{ where: { price: { $in: [7] } } }, 'did you mean any?'],
  [{ where: { price: { ne: 7 } } }, 'did you mean not?'],
  [{ where: { price: { is: 7 } } }, 'the known ones are gt, gte'],
  [{ where: { $and: [] } }, 'where has no $and'],
  [{ where: { origin: { country: 'JP' } } }, "name the field inside it, as in 'origin.country'"],
  [{ sort: 'price,name' }, "sort takes several fields as an array, as in ['price', 'name']"],
  [{ where: { price: { prefix: '7' } } }, "prefix doesn't go with price"],
  [{ where: { fresh: { gt: false } } }, "gt doesn't go with fresh"],
  [{ where: { price: { exists: 1 } } }, 'exists takes true or false'],
  [{ where: { $or: { price: 7 } } }, '$or takes an array'],
  [{ where: { $or: [undefined] } }, 'a plain object'],
  [{ where: { $or: Array(300).fill({}) } }, 'over 256 conditions'],
  [{ where: { price: Array(10_001).fill(1) } }, 'over 10,000 values'],
  [{ where: new URLSearchParams('price=7') }, 'a plain object'],
  [{ where: null }, 'a plain object'],
  ...['where', 'folder', 'near', 'search', 'select'].map((name) => [
    { [name]: undefined },
    `${name} of find is undefined`,
  ]),
  [{ sort: '-prize' }, 'did you mean price?'],
  [{ sort: [undefined] }, 'sort takes the names of fields'],
  [{ facets: ['note'] }, "facets can't use note"],
  [{ facets: 'tags' }, 'an array of fields'],
  [{ select: ['nmae'] }, 'which no record has; did you mean name?'],
  [{ select: ['origin.contry'] }, 'did you mean origin.country?'],
  [{ select: 'name' }, 'an array of fields'],
  [{ near: { lat: 91, lon: 0 } }, 'near.lat must be'],
  [{ near: { lat: 0, lng: 0 } }, 'no option lng; did you mean lon?'],
  [{ near: { lat: 0, lon: 0, within: undefined } }, 'near.within must be'],
  [{ limit: 1001 }, 'from 0 to 1000'],
  [{ offset: -1 }, 'offset must be'],
  [{ search: 7 }, 'search takes a string'],
])('%o throws', async (query, message) => {
  await expect(teas.find(query)).rejects.toMatchObject({
    code: 'invalid_input',
    message: expect.stringContaining(message),
  });
});

test('an archive says what it lacks', async () => {
  const [bare, priced] = await Promise.all(
    [{}, { find: 'price' }].map((options) => openEntries(TEAS, { key: 'id', ...options })),
  );
  await expect(bare.find()).rejects.toThrow('--find');
  await expect(priced.find({ near: { lat: 0, lon: 0 } })).rejects.toThrow('--point');
  await expect(priced.find({ search: 'x' })).rejects.toThrow('--search');
});

describe('queryOf', () => {
  const queryOf = (text, fields = ['name', 'price', 'fresh', 'picked', 'tags']) =>
    teas.queryOf(new URLSearchParams(text), fields);

  test('reads a form', () => {
    expect(
      queryOf(
        'tags=a&tags=b&price[gte]=1e1&price[lt]=&fresh=on&picked[lt]=2026-04-01T09:00+09:00&sort=-price,name&search=x&offset=40&utm_source=y&name=',
      ),
    ).toEqual({
      where: {
        tags: ['a', 'b'],
        price: { gte: 10 },
        fresh: [true],
        picked: { lt: '2026-04-01T09:00+09:00' },
      },
      sort: ['-price', 'name'],
      search: 'x',
      offset: 40,
    });
    expect(queryOf('tags[]=a&tags[not]=b&price[exists]=false').where).toEqual({
      tags: { any: ['a'], not: ['b'] },
      price: { exists: false },
    });
  });

  test('takes only the fields that it is given', () => {
    expect(queryOf('price=7&select=note&facets=price&folder=a&near=1,2', ['name'])).toEqual({ where: {} });
    expect(() => queryOf('sort=price', ['name'])).toThrow("sort can't be");
    expect(() => queryOf('', ['prize'])).toThrow('did you mean price?');
  });

  test.each([
    'price=cheap',
    'price=0x10',
    'price=1e999',
    'fresh=maybe',
    'picked[gte]=soon',
    'offset=-1',
    'offset=1.5',
    'limit=5000',
    'price[gte]=1&price[gte]=2',
    'fresh[gt]=true',
  ])('%s throws', (text) => {
    expect(() => queryOf(text)).toThrow(expect.objectContaining({ code: 'invalid_input' }));
  });
});

describe('a build', () => {
  const build = (values, options = { find: 'v' }) =>
    packFile(
      values.map((json, i) => ({ key: `k${i}`, json: `{"v":${json}}` })),
      options,
    );

  test.each([
    [['1', 'null', '"1"'], 'v is a number in k0 (1), and text in k2 ("1")'],
    [['[true]', '[true,0]'], 'a boolean in k0 (true), and a number in k1 (0)'],
    [['"2026-01-01"', '"2026-1-2"'], 'a date in k0 ("2026-01-01"), and text in k1 ("2026-1-2")'],
    [['1', '""'], 'and text in k1 ("")'],
    [['{"a":1}'], 'in k0, the find field v holds an object'],
    [['[[1]]'], 'an array inside an array'],
    [['1', 'NaN'], 'in k1, the find field v is NaN'],
    [['9007199254740993'], 'more digits than a number can hold'],
    [[`"${'x'.repeat(5000)}"`], 'over the limit of 4 KiB'],
  ])('stops at %j', (values, message) => expect(build(values)).rejects.toThrow(message));

  test('takes a title that looks like a date, and with :text any kind', async () => {
    await using titles = await openArchive(await build(['"Tea"', '"2026-01-01"', '"Milk"']));
    expect(await idsOf({ sort: 'v' }, titles)).toBe('k1k2k0');
    await using mixed = await openArchive(
      await build(['9007199254740993', '"7"', '7', 'true'], { find: 'v:text' }),
    );
    expect([
      await idsOf({ where: { v: 7 } }, mixed),
      await idsOf({ where: { v: '9007199254740993' } }, mixed),
    ]).toEqual(['k1k2', 'k0']);
    expect((await mixed.find({ select: ['v'], offset: 2 })).items.map(({ value }) => value.v)).toEqual([
      7,
      true,
    ]);
  });

  test('takes one value however it is spelt', async () => {
    for (const values of [
      ['1', '1.0', '1e0'],
      ['"é"', '"\\u00e9"', '["é","é"]'],
    ]) {
      await using archive = await openArchive(await build(values));
      expect((await archive.find({ facets: ['v'] })).facets.v).toEqual([
        { value: JSON.parse(values[0]), count: 3 },
      ]);
    }
  });

  test('reads a GeoJSON point, and stops at a place that is none', async () => {
    const point = (coordinates) => JSON.stringify({ type: 'Point', coordinates });
    await using archive = await openArchive(
      await build([point([179, 1, 30]), 'null', point([-179.5, 1])], { point: 'v' }),
    );
    expect(await idsOf({ near: { lat: 1, lon: -180 } }, archive)).toBe('k2k0');
    await expect(build([point([10, 100])], { point: 'v' })).rejects.toThrow(
      'latitude 100, which is not from -90 to 90; GeoJSON has the longitude first',
    );
    await expect(
      build(
        [
          point([
            [1, 2],
            [3, 4],
          ]),
        ],
        { point: 'v' },
      ),
    ).rejects.toThrow('which is no number');
  });

  test('stops at a field that no record has, and at what rules columns out', async () => {
    await expect(packFile(TEAS, { key: 'id', find: 'origin.contry' })).rejects.toThrow(
      'did you mean origin.country?',
    );
    await expect(packFile(TEAS, { key: 'id', point: 'lat,lng' })).rejects.toThrow('lng');
    await expect(packFile(TEAS, { key: 'id', find: 'price', plain: true })).rejects.toThrow(
      "--find can't go with --plain",
    );
  });

  test('has a limit of five million records', () => {
    checkColumnRecords(5e6);
    expect(() => checkColumnRecords(5e6 + 1)).toThrow('find takes up to 5,000,000 records');
  });

  test("keeps an input's fields, unless options take their place", async () => {
    const path = await packFile(TEAS, OPTIONS);
    const namesAfter = async (options) =>
      withTable(
        await packFile(path, options),
        {},
        async ({ info: { find } }) => find && [find.fields.map(({ name }) => name).join(), find.point],
      );
    expect(await namesAfter({})).toEqual([OPTIONS.find, ['lat', 'lon']]);
    expect(await namesAfter({ find: 'id' })).toEqual(['id', ['lat', 'lon']]);
    expect(await namesAfter({ search: 'name', searchFilter: 'id' })).toEqual([
      `${OPTIONS.find},id`,
      ['lat', 'lon'],
    ]);
    expect(await namesAfter({ find: false })).toBeUndefined();
  });

  test('an update that brings another kind changes nothing, and one that brings a first array or value works', async () => {
    const records = Array.from({ length: 500 }, (_, id) => ({ id, size: id, later: null }));
    const path = await packFile(records, { key: 'id', find: 'size,later' });
    await expect(update(path, [{ id: 7, size: 'big' }])).rejects.toThrow('and text in 7 ("big")');
    await update(path, [{ id: 7, size: [1000, 3] }]);
    await update(path, [{ id: 8, size: 8, later: 'now', extra: 1 }]);
    await update(path, [{ id: 9, size: 9, later: null, more: 2 }]);
    await using archive = await openArchive(path);
    expect([
      await idsOf({ where: { size: 3 } }, archive),
      await idsOf({ where: { later: 'now' } }, archive),
    ]).toEqual(['37', '8']);
    expect((await archive.find({ where: { size: 9 }, select: ['more'] })).items[0].value).toEqual({
      more: 2,
    });
  });
});

test('the command takes a query as flags, and link refuses a shard with columns', async () => {
  const cwd = folderOf({
    'teas.csv': 'id,name,price,lat,lon\na,Assam,7,26,92\nb,Sencha,9.50,35,138\nc,Blend,,,\n',
  });
  const run = (line) => pds(line.split(' '), { cwd });
  await run('pack teas.csv --key id --numbers price --find name,price --point lat,lon -o a.pds');
  expect(
    await run('find a.pds --where {"price":{"gt":1}} --sort -price --select name --facets name --limit 1'),
  ).toMatchObject({
    status: 0,
    stdout: 'b  {"name":"Sencha"}\nname: Assam (1), Sencha (1)\n',
    stderr: 'pds: 2 records\n',
  });
  expect((await run('find a.pds --near 35,138 --within 10 --json')).stdout).toContain(
    '"distance":0,"value":{"id":"b","name":"Sencha","price":9.50',
  );
  expect([
    (await run('find a.pds --where {"price":1}')).status,
    (await run('find a.pds --sort prize')).status,
  ]).toEqual([1, 2]);
  expect((await run('info a.pds')).stdout).toMatch(
    /Find, by name \(text\), price \(number\), the point lat,lon, takes/,
  );
  expect((await run('link a.pds -o all.pds')).stderr).toContain(
    "has fields for find, which a linked archive can't have, since it would cover only that shard's records",
  );
});
