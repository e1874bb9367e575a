// --pick, and the modifiers :fold, :number and :int with the helpers that make the same keys.
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { foldKey, numberKey, openArchive, update } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { folderOf, packFile } from '../support/files.ts';
import { jsonLines, packedFile, textsOf } from '../support/inputs.ts';

describe('--pick', () => {
  const BY_TAG = { key: 'id', index: 'tag=tags,@key', pick: 'tag=data.title,n,@key' };

  test.each(['error', 'last'])(
    'entries hold those fields as written, nested as in the record: %s',
    async (onDuplicate) => {
      const text =
        '{"id":"a","n":1.50,"data":{"x":1,"title":"é"},"tags":["p","q"]}\n{"id":"b","data":7,"n":NaN,"tags":"p"}';
      expect(
        (await packedFile('a.jsonl', text, { ...BY_TAG, onDuplicate, nan: 'null', prefix: 'z' })).texts,
      ).toMatchObject({
        'z/a': text.split('\n')[0],
        'z/tag/p/a': '{"n":1.50,"data":{"title":"é"},"@key":["a"]}',
        'z/tag/q/a': '{"n":1.50,"data":{"title":"é"},"@key":["a"]}',
        'z/tag/p/b': '{"n":null,"@key":["b"]}',
      });
    },
  );

  test.each([
    [{ pick: 'tag=titel' }, /a\.jsonl:1: the record has no "titel" field for --pick tag; it has/],
    [{ pick: 'tags=title' }, /--pick tags names no index; did you mean tag\?/],
    [{ pick: 'title' }, /--pick needs an index's name and fields/],
  ])('%j is refused', async (options, message) => {
    await expect(
      packedFile('a.jsonl', '{"id":1,"tags":"p","title":""}', { ...BY_TAG, ...options }),
    ).rejects.toThrow(message);
  });

  test('a field that only the last of many records has is found, on any thread', async () => {
    const records = Array.from({ length: 30_000 }, (_, id) => ({
      id,
      tags: id % 9000 ? [] : 'p',
      pad: 'x'.repeat(60),
    }));
    records.push({ id: 'z', tags: 'p', n: 1, data: { title: '' } });
    await using archive = await openArchive(
      await packFile(`${folderOf({ 'a.jsonl': jsonLines(records) })}/a.jsonl`, {
        ...BY_TAG,
        threads: 2,
        level: 1,
      }),
    );
    expect(await archive.get('tag/p/z')).toEqual({ n: 1, data: { title: '' }, '@key': ['z'] });
  });

  test.each([false, true])(
    'after any updates, the archive is what a fresh pack gives: dense %s',
    async (dense) => {
      const random = randomFrom(5);
      const record = (id) => ({
        id,
        n: random(3),
        data: { title: `t${random(3)}`, body: random(9) },
        tags: [`g${random(3)}`, `g${random(4)}`],
      });
      const records = new Map([0, 1, 2, 3].map((id) => [id, record(id)]));
      const path = await packFile([...records.values()], { ...BY_TAG, dense });
      for (let round = 0; round < 12; round++) {
        const [gone, changed] = [random(8), record(random(8))];
        records.delete(gone);
        records.set(changed.id, changed);
        await update(path, [changed], { key: 'id', remove: [`${gone}`] });
        expect(await textsOf(path)).toEqual(await textsOf(await packFile([...records.values()], BY_TAG)));
      }
      await expect(update(path, [record(1)], { ...BY_TAG, pick: 'tag=n' })).rejects.toThrow(
        'holds data.title,n,@key, not n',
      );
    },
  );

  test("an entry that doesn't name its record stays for as long as any record has it", async () => {
    const options = { key: 'id', index: 'slug=slug', pick: 'slug=title' };
    const [a, b] = ['a', 'b'].map((id) => ({ id, slug: 's', title: 'same' }));
    const path = await packFile([a], options);
    await update(path, [b], { onDuplicate: 'last' });
    await update(path, [], { remove: 'a' });
    expect(Object.keys(await textsOf(path))).toEqual(['b', 'slug/s']);
    await update(path, [], { remove: 'b' });
    expect(await textsOf(path)).toEqual({});
    const named = await packFile([a, b], { ...options, pick: 'slug=title,@key', onDuplicate: 'last' });
    await update(named, [], { remove: 'a' });
    expect(await textsOf(named)).toHaveProperty(['slug/s'], '{"title":"same","@key":["b"]}');
  });
});

const keyOf = async (modifier, json) =>
  Object.keys((await packedFile('a.jsonl', `{"k":${json}}`, { key: `k:${modifier}` })).texts)[0];

// Archives hold these keys. Never change a row: add one.
describe('golden keys', () => {
  test.each(
    Object.entries({
      'São Paulo': 'sao paulo',
      'Sa\u0303o': 'sao',
      Straße: 'strasse',
      STRAẞE: 'strasse',
      Łódź: 'lodz',
      İstanbul: 'istanbul',
      Diyarbakır: 'diyarbakir',
      Ærøskøbing: 'aeroskobing',
      Œuvre: 'oeuvre',
      Þórshöfn: 'thorshofn',
      Seyðisfjörður: 'seydisfjordur',
      'Đà Nẵng': 'da nang',
      Ħamrun: 'hamrun',
      Gəncə: 'gence',
      ŊŦ: 'nt',
      'Xi’an ‘a Hawaiʻi ʼ': "xi'an 'a hawai'i '",
      ΟΔΌΣ: 'οδοσ',
      Ёлкий: 'елкии',
      'ﬁ Ａ１ ²': 'fi a1 2',
      がｶﾞ: 'がガ',
      서울: '서울',
      北京: '北京',
      दिल्ली: 'दिल्ली',
      שָׁלוֹם: 'שלום',
      مُحَمَّد: 'محمد',
      'A-b_C 1': 'a-b_c 1',
    }),
  )('%s folds to %s', async (text, folded) => {
    expect([foldKey(text), foldKey(folded)]).toEqual([folded, folded]);
    await using archive = await openArchive(await packFile([{ k: text }], { key: 'k:fold', mode: 'none' }));
    expect(await archive.has([folded])).toBe(true);
  });

  test.each([
    ['-1.7976931348623157e308', '0010000000000000'],
    ['-46.63611', '3fb8ae93f290abb3'],
    ['-1', '400fffffffffffff'],
    ['-5e-324', '7ffffffffffffffe'],
    ['-0', '8000000000000000'],
    ['0', '8000000000000000'],
    ['0.5', 'bfe0000000000000'],
    ['1.0', 'bff0000000000000'],
    ['" +1e0 "', 'bff0000000000000'],
    ['10021295', 'c1631d35e0000000'],
  ])('the number %s is %s', async (json, key) => {
    expect([numberKey(Number(JSON.parse(json))), await keyOf('number', json)]).toEqual([key, key]);
  });

  test.each([
    ['101.0', '101'],
    ['"101.00"', '101'],
    ['"+0101"', '101'],
    ['-7.0', '-7'],
    ['"-0.0"', '0'],
    ['1.01E+2', '101'],
    ['1.000', '1'],
    ['"1200e-2"', '12'],
    ['12345678901234567891', '12345678901234567891'],
  ])('the whole number %s is %s', async (json, key) => expect(await keyOf('int', json)).toBe(key));
});

test.each([
  ['int', '"1.23457E+12"', 'lost digits'],
  ['int', '1e3', 'lost digits'],
  ['int', '12345678901234568.0', 'lost digits'],
  ['int', '101.5', 'takes a whole number'],
  ['int', '"1,000"', 'takes a whole number'],
  ['int', '"1.000"', 'may separate thousands'],
  ['int', '"."', 'takes a whole number'],
  ['number', '""', 'takes a number'],
  ['number', '"0x10"', 'takes a number'],
  ['number', '1e999', 'takes a number'],
])(':%s refuses %s', async (modifier, json, message) => {
  await expect(keyOf(modifier, json)).rejects.toThrow(
    new RegExp(`a\\.jsonl:1: the key field "k" .*${message}`),
  );
});

test('number keys sort as their numbers do, and nothing else makes one', () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(finite, finite, (a, b) => numberKey(a) < numberKey(b) === a < b),
    { seed: 1, numRuns: 5000 },
  );
  for (const bad of [Number.NaN, Infinity, '1', undefined])
    expect(() => numberKey(bad)).toThrow('finite number');
  expect(() => foldKey(null)).toThrow('takes a string');
});
