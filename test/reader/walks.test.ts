// keys, count, offset, limit and lists with values, against a sorted list, on every kind of archive.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { link, openArchive, update } from '../../packer/index.ts';
import { createApp } from '../../packer/worker-on-node.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { memorySource, readerOver } from '../../scripts/support/memory-source.ts';
import { packLinked } from '../../scripts/support/pack-bytes.ts';
import { openWith } from '../../shared/reader/open.ts';
import { pds } from '../support/cli.ts';
import { FIXTURES, folderOf, noise, packBytes, packFile } from '../support/files.ts';

const compare = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const byKey = ({ key: a }, { key: b }) =>
  a.map((one, i) => compare(one, b[i] ?? '')).find(Boolean) ?? a.length - b.length;
const NAMES = ['', 'a', 'ab', 'b', '\0', 'é', '😀'];

/** Long names put a page boundary after every hundred keys or so. */
function rowsFrom(seed, count) {
  const random = randomFrom(seed);
  return Array.from({ length: count }, (_, i) => ({
    key: [
      ...Array.from({ length: 1 + random(2) }, () => NAMES[random(NAMES.length)]),
      `${random(10)}${noise(300, seed * count + i)}`,
    ],
    value: [{ seed, i }, { seed, i }, 'shared', noise(700, i)][random(4)],
  })).sort(byKey);
}

function* questionsAbout(rows, seed, count) {
  const random = randomFrom(seed);
  const anyKey = () => rows[random(rows.length)]?.key ?? ['none'];
  for (let i = 0; i < count; i++) {
    const folder = anyKey().slice(0, random(3));
    const name = () => [...(anyKey()[folder.length] ?? 'x')].slice(0, random(2) ? 1 : Infinity).join('');
    const range = Object.fromEntries(
      ['prefix', 'from', 'to'].flatMap((bound, bit) => (i & (1 << bit) ? [[bound, name()]] : [])),
    );
    const { prefix = '', from = '', to } = range;
    const isChosen = (one) =>
      one === undefined
        ? !prefix && !from && to === undefined
        : one.startsWith(prefix) && compare(one, from) >= 0 && (to === undefined || compare(one, to) < 0);
    const all = rows.filter(
      ({ key }) => folder.every((one, n) => one === key[n]) && isChosen(key[folder.length]),
    );
    const reverse = Boolean(i & 8);
    for (const offset of new Set([
      0,
      random(all.length + 1),
      Math.max(all.length - 1, 0),
      all.length + random(2),
    ])) {
      const limit = [undefined, 0, 1, 20, 300][random(5)];
      const page = (reverse ? all.toReversed() : all).slice(offset).slice(0, limit);
      yield { folder, range, options: { ...range, reverse, offset, limit }, total: all.length, page };
    }
  }
}

async function expectAgreement(path, rows, count = 64) {
  await using archive = await openArchive(path);
  for (const { folder, range, options, total, page } of questionsAbout(rows, 7, count)) {
    const asked = JSON.stringify([folder, options]);
    expect(await archive.count(folder, range), asked).toBe(total);
    expect(JSON.stringify(await Array.fromAsync(archive.keys(folder, options))), asked).toBe(
      JSON.stringify(page.map(({ key }) => key)),
    );
    const some = { ...options, limit: Math.min(options.limit ?? 30, 30) };
    expect(await Array.fromAsync(archive.entries(folder, some)), asked).toEqual(page.slice(0, 30));
  }
}

const ROWS = rowsFrom(1, 2500);
const inShards = (rows, count) =>
  Array.from({ length: count }, (_, i) =>
    rows.slice((i * rows.length) / count, ((i + 1) * rows.length) / count),
  );
async function linked(rows, options) {
  const path = join(folderOf(), 'linked.pds');
  await link(
    await Promise.all(inShards(rows, 10).map((shard) => packFile(shard, { level: 1, ...options }))),
    path,
  );
  return path;
}

describe.each([
  ['whole', () => packFile(ROWS, { level: 1 })],
  ['split', () => packFile(ROWS, { level: 1, split: true })],
  ['linked', () => linked(ROWS)],
  ['dense', () => packFile(ROWS, { dense: true })],
  ['dense and split', () => packFile(ROWS, { dense: true, split: true })],
  ['dense and linked', () => linked(ROWS, { dense: true })],
])('%s', (_, make) => {
  test('agrees with a sorted list, before and after updates', async () => {
    const path = await make();
    let rows = ROWS;
    await expectAgreement(path, rows);
    for (const [seed, folder] of [
      [2, 'ab'],
      [3, ''],
    ]) {
      const [added, gone] = [rowsFrom(seed, 200), rows.filter((_, i) => i % 40 === seed)];
      await update(path, added, { remove: [[folder, 'a'], ['b'], ...gone.map(({ key }) => key)] });
      const stays = (row) =>
        !gone.includes(row) && row.key[0] !== 'b' && !(row.key[0] === folder && row.key[1] === 'a');
      rows = [...rows.filter(stays), ...added].sort(byKey);
    }
    await expectAgreement(path, rows);
  });
});

test("so does a file without pages, and each of python-pds's own", async () => {
  await expectAgreement(await packFile(ROWS, { level: 1, plain: true }), ROWS);
  for (const { path } of FIXTURES) {
    await using archive = await openArchive(path);
    const rows = await Array.fromAsync(archive.entries());
    if (rows.every(({ key }) => key.every((one) => one.isWellFormed())))
      await expectAgreement(path, rows, 16);
    expect(await archive.count([], { to: '\u{10ffff}\u{10ffff}' })).toBe(rows.length);
  }
});

test('a shard that is passed over is not opened', async () => {
  const source = memorySource(await packLinked(inShards(ROWS, 10), { level: 1 }));
  const files = new Set();
  const read = (offset, length, pin) => files.add(pin.file.path) && source.read(offset, length, pin);
  const archive = await openWith(readerOver({ ...source, read }));
  expect(await Array.fromAsync(archive.keys([], { offset: 2400, limit: 1 }))).toEqual([ROWS[2400].key]);
  expect(await archive.count([], { to: '😀' })).toBe(ROWS.findIndex(({ key }) => key[0] === '😀'));
  expect(files.size).toBe(3);
});

test('a recursive list over HTTP gives the same, page by page', async () => {
  const app = createApp({ requireToken: false, bundled: { a: await packBytes(ROWS, { level: 1 }) } });
  for (const { folder, options, total, page } of questionsAbout(ROWS, 8, 32)) {
    if (options.limit === 0 || options.to === '' || folder.at(-1)?.length > 9) continue;
    const limit = options.limit === undefined ? 400 : Math.ceil(options.limit / 2);
    const found = [];
    for (let cursor = ''; cursor !== null && found.length < (options.limit ?? Infinity); ) {
      const query = new URLSearchParams({
        ...options,
        limit,
        cursor,
        ...(folder.length > 0 && { key: JSON.stringify(folder) }),
      });
      const answer = await (await app.request(`/a?list&recursive&values&count&${query}`)).json();
      expect(answer.count, JSON.stringify(answer)).toBe(total);
      found.push(...answer.entries);
      cursor = answer.cursor;
    }
    expect(JSON.stringify(found)).toBe(JSON.stringify(page));
  }
});

const SMALL = [
  ['f/a', 1],
  ['f/b/x', 2],
  ['f/b/y', 3],
  ['f/c', noise(2000)],
  ['top', 5],
];
const small = await packFile(SMALL);

test('a list has values, as over HTTP', async () => {
  const expected = [
    { name: 'a', type: 'value', value: 1 },
    { name: 'b', type: 'folder' },
    { name: 'c', type: 'value', tooLarge: true },
  ];
  await using archive = await openArchive(small, { maxValueBytes: 1000 });
  expect(await archive.list('f', { values: true })).toEqual({ entries: expected, cursor: null });
  const app = createApp({ requireToken: false, bundled: { a: await packBytes(SMALL) }, maxValueBytes: 1000 });
  expect(await (await app.request('/a/f?list&values&count')).json()).toEqual({
    entries: expected,
    cursor: null,
    count: 4,
  });
  expect((await app.request('/a/top?list&recursive')).status).toBe(404);
});

test('a bad offset or limit is named, and PDS_LIST turns all of it off', async () => {
  await using archive = await openArchive(small);
  for (const name of ['offset', 'limit'])
    for (const value of [-1, 1.5, Number.NaN, '2', null])
      for (const walk of [archive.keys, archive.entries])
        await expect(walk('f', { [name]: value }).next()).rejects.toThrow(`${name} must be a whole number`);
  const app = createApp({ requireToken: false, bundled: { a: await packBytes(SMALL) } });
  for (const query of ['recursive&offset=-1', 'recursive&offset=1e3', 'offset=2'])
    expect(await (await app.request(`/a?list&${query}`)).json()).toMatchObject({
      status: 400,
      detail: expect.stringMatching(/^offset /),
    });
  for (const query of ['recursive', 'count', 'recursive&offset=1'])
    expect(await (await app.request(`/a?list&${query}`, {}, { PDS_LIST: 'off' })).json()).toMatchObject({
      code: 'listing_off',
    });
});

test.each([
  ['count', '5\n', 0],
  ['count f --from b', '3\n', 0],
  ['count top', '1\n', 0],
  ['count absent', '', 1],
  ['ls f -r --offset 1 --limit 2 --reverse', 'f/b/y\nf/b/x\n', 0],
  ['ls f --offset 1 --limit 1', 'b/\n', 0],
  ['dump --offset 4', '{"key":["top"],"value":5}\n', 0],
  ['dump --limit -1', '', 2],
])('pds %s', async (line, stdout, status) => {
  const [command, ...args] = line.split(' ');
  expect(await pds([command, small, ...args])).toMatchObject({ stdout, status });
});
