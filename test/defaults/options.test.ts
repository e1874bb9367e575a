// A mistake in a call never widens what it gives, or drops what it asks for.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withPds } from '../../packer/frameworks/next.ts';
import nuxt from '../../packer/frameworks/nuxt.ts';
import { pds as vite } from '../../packer/frameworks/vite.ts';
import { link, openArchive, openEntries, PDS, pack, stage, update, upload } from '../../packer/index.ts';
import * as worker from '../../packer/worker-on-node.ts';
import { pds } from '../support/cli.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';
import { packed } from '../support/inputs.ts';

const teas = await openEntries(
  ['A', 'B'].map((org) => ({ org, id: 1, name: 'tea' })),
  { key: 'org,id', search: 'name', searchFilter: 'org' },
);

describe('a search', () => {
  test.each([
    [{ filter: { org: undefined } }, /value for org is undefined/],
    [{ filter: { org: ['A', undefined] } }, /value for org is undefined/],
    [{ filter: { org: null } }, /takes text/],
    [{ filter: { org: Number.NaN } }, /takes text/],
    [{ filter: new Map([['org', 'A']]) }, /plain object/],
    [{ filter: new URLSearchParams('org=A') }, /plain object/],
    [{ filter: null }, /plain object/],
    [{ filter: undefined }, /filter of search is undefined/],
    [{ filters: { org: 'A' } }, /no option filters; did you mean filter/],
    [{ folder: undefined }, /folder of search is undefined/],
    [Promise.resolve({ filter: { org: 'A' } }), /plain object/],
  ])('with %o throws', async (options, message) => {
    await expect(teas.search('tea', options)).rejects.toThrow(message);
  });

  test('with an empty array finds nothing, and with no filter everything', async () => {
    const totals = [{ org: [] }, { org: 'A' }, {}].map(
      async (filter) => (await teas.search('tea', { filter })).total,
    );
    expect(await Promise.all(totals)).toEqual([0, 1, 2]);
  });
});

test.each(['list', 'count', 'keys', 'entries'])(
  '%s refuses an undefined folder, and an unknown option',
  async (method) => {
    const call = async (...args) => {
      const result = await teas[method](...args);
      return result.next ? result.next() : result;
    };
    await expect(call(undefined)).rejects.toThrow(/is undefined; for the whole archive, pass \[\]/);
    await expect(call([], { prefx: 'A' })).rejects.toThrow(
      `${method} has no option prefx; did you mean prefix?`,
    );
  },
);

test('every other function refuses an unknown option, before it does anything', async () => {
  const [path, bytes, wrong] = [await packFile([['a', 1]]), await packBytes([['a', 1]]), { kep: 3 }];
  const output = join(folderOf(), 'b.pds');
  const calls = [
    () => pack([['a', 1]], output, wrong),
    () => update(path, [['b', 2]], wrong),
    () => upload(path, 'r2://archives/a.pds', wrong),
    () => stage(path, output, wrong),
    () => link([path], output, wrong),
    () => openArchive(path, wrong),
    () => openEntries([], wrong),
    () => new PDS(wrong),
    () => new PDS().open(path, wrong),
    () => new PDS().save(output, wrong),
    () => worker.createApp(wrong),
    () => worker.openArchive(bytes, wrong),
    () => vite(wrong),
    () => withPds({}, wrong),
    () => nuxt(wrong, {}),
  ];
  for (const call of calls)
    await expect((async () => call())(), String(call)).rejects.toThrow(/has no option kep/);
  await expect(openArchive(output)).rejects.toThrow("doesn't exist");
});

test('the Vite plugin takes no input, and says where that goes', () => {
  expect(() => vite({ input: 'content' })).toThrow(/pds\.config/);
});

test('a flag that is given twice is a stop', async () => {
  const { status, stderr } = await pds(['pack', 'a.csv', '--key', 'a', '--key', 'b', '-o', 'a.pds']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('--key a,b')]);
});

test('a removal that matches nothing stops a pack, though an empty folder is a match', async () => {
  const files = { 'private/a.json': '1', 'b.json': '2', 'later/.gitkeep': '' };
  await expect(packed(files, { remove: 'privat' })).rejects.toThrow(
    '--remove privat matched no key or folder',
  );
  expect((await packed(files, { remove: ['private', 'later'] })).texts).toEqual({ b: '2' });
});

test('an option for records stops a pack in which nothing has records', async () => {
  const files = { 'in/a.json': '{"id":"x"}', 'b.jsonl': '{"id":"y"}' };
  await expect(packed(files, { key: 'id' }, ['in'])).rejects.toThrow(
    "--key is for records, and doesn't apply to a folder",
  );
  expect(Object.keys((await packed(files, { key: 'id' }, ['in', 'b.jsonl'])).texts)).toEqual(['a', 'y']);
  await expect(packed(files, { key: 'id', columns: 'id' }, ['b.jsonl'])).rejects.toThrow('chooses nothing');
});

test('with key, a record that has members called key and value is still a record', async () => {
  const records = await openEntries([{ id: 'a', key: 'C', value: 1 }], { key: 'id' });
  expect(await records.get('a')).toEqual({ id: 'a', key: 'C', value: 1 });
});
