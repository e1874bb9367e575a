// `match: 'all'` and phrases against a plain scan, through filters and updates.
import { expect, test } from 'vitest';
import { openArchive, update } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { englishStem } from '../../shared/derived/search/english.ts';
import { packBytes, packFile } from '../support/files.ts';

const WORDS = 'the of tea teas brew brewing green pot cup cupboard 東京 京都 都市'.split(' ');
const RARE = Array.from({ length: 300 }, (_, i) => `r${i}x`);

async function expectAgreement(seed) {
  const random = randomFrom(seed);
  const word = () => (random(5) ? WORDS[random(WORDS.length)] : RARE[random(RARE.length)]);
  const words = (count) => Array.from({ length: count }, word).join(' ');
  // Some texts are longer than a section.
  const value = () => ({
    title: words(random(3)),
    tags: [words(1), words(2)],
    text: words(random(9) ? random(12) : 1500),
    kind: random(3),
  });
  const key = () => `f${random(3)}/${random(60)}`;
  const records = new Map(Array.from({ length: 120 }, () => [key(), value()]));
  const path = await packFile([...records], {
    search: 'title,text,tags',
    find: 'kind',
    dense: seed % 2 === 0,
  });
  const textsOf = ({ title, text, tags }) => [title, text, ...tags];
  const hasPhrase = (one, phrase) => textsOf(one).some((text) => ` ${text} `.includes(` ${phrase} `));
  const hasWord = (one, sought) =>
    textsOf(one).some((text) => text.split(' ').some((own) => englishStem(own) === englishStem(sought)));

  let matched = 0;
  for (let round = 0; round < 4; round++) {
    await using archive = await openArchive(path);
    const long = [...records.values()].find(({ text }) => text.length > 3100).text;
    const overTheCut = long.slice(2970, 3030).split(' ').slice(1, -1).join(' ');
    for (let i = 0; i < 25; i++) {
      const phrases = i === 0 ? [overTheCut] : Array.from({ length: random(3) }, () => words(1 + random(3)));
      const loose = i === 0 ? [] : Array.from({ length: random(3) + Number(phrases.length === 0) }, word);
      const [match, kind, folder] = [
        i % 4 ? 'all' : 'any',
        i % 3 === 1 && random(3),
        i % 5 === 1 ? ['f1'] : [],
      ];
      const sought = loose.filter((one) => match === 'all' || !['the', 'of'].includes(one));
      if (phrases.length + sought.length === 0) continue;
      const query = [...sought, ...phrases.map((phrase) => `"${phrase}"`), ''].join(' ');
      const expected = [...records].filter(([own, one]) => {
        const has = [
          ...phrases.map((phrase) => hasPhrase(one, phrase)),
          ...sought.map((each) => hasWord(one, each)),
        ];
        return (
          own.startsWith(folder.join()) &&
          (kind === false || one.kind === kind) &&
          (match === 'all' ? has.every(Boolean) : has.some(Boolean))
        );
      });
      const { total, results, corrected } = await archive.search(query, {
        match,
        folder,
        filter: kind === false ? {} : { kind },
        limit: 100,
      });
      if (corrected) continue;
      expect(total, query).toBe(expected.length);
      expect(
        expected.map(([own]) => own),
        query,
      ).toEqual(expect.arrayContaining(results.map((one) => one.key.join('/'))));
      matched += total;
    }
    const [remove, changes] = [key(), new Map(Array.from({ length: 4 }, () => [key(), value()]))];
    records.delete(remove);
    for (const [own, one] of changes) records.set(own, one);
    await update(path, [...changes], { remove });
  }
  expect(matched).toBeGreaterThan(500);
}

test.each([1, 2])('seed %i, dense if it is even', expectAgreement);
test.each([3, 4, 5, 6])('seed %i, dense if it is even', { tags: 'large' }, expectAgreement);

test('a phrase is found in the kept sections of an edited page, at its own heading', async () => {
  const page = (...parts) => ({
    body: parts.map((part) => `## ${part.split(' ')[0]}\n\n${part}`).join('\n\n'),
  });
  const path = await packFile(
    [
      ['a', page('one tea green tea tea', 'two', 'three a green tea')],
      ['z', { body: 'padding '.repeat(999) }],
    ],
    { search: '@page' },
  );
  await update(path, [['a', page('one tea green tea tea', 'new green', 'tea leaves', 'three a green tea')]]);
  await using archive = await openArchive(path);
  const anchors = async (query) => (await archive.search(query)).results.map(({ anchor }) => anchor);
  expect(
    await Promise.all(
      ['"a green tea"', '“new green”', '"new green tea"', '"two"', 'leaves "tea'].map(anchors),
    ),
  ).toEqual([['three'], ['new'], [], [], ['tea']]);
});

test('a filter or a folder narrows before any cut', async () => {
  const rows = Array.from({ length: 30_000 }, (_, i) => [
    `other/${i}`,
    { name: `shirt shire${i.toString(36)}`, kind: 'other', likes: 1000 },
  ]);
  for (let i = 0; i < 20; i++)
    rows.push([`mine/${i}`, { name: 'a plain shirt', kind: 'mine', likes: i === 0 ? 1e9 : 0 }]);
  await using archive = await openArchive(
    await packBytes(rows, { search: 'name', searchBoost: 'likes', find: 'kind', dense: true }),
  );
  expect((await archive.search('shir')).isPartial).toBe(true);
  for (const [query, options] of [
    ['shir', { folder: 'mine' }],
    ['shir', { filter: { kind: 'mine' } }],
    ['plain shir', { match: 'all' }],
  ])
    expect(await archive.search(query, { ...options, limit: 0 })).toEqual({ total: 20, results: [] });
});

test('and before a spelling is corrected', async () => {
  await using archive = await openArchive(
    await packBytes(
      [
        ['staff/a', { text: 'globodyne' }],
        ['public/a', { text: 'welcome' }],
        ['shop/a', { text: 'globadina' }],
      ],
      { search: 'text' },
    ),
  );
  const correctedIn = async (folder) => (await archive.search('globodine', { folder })).corrected;
  expect(await Promise.all(['public', 'staff', 'shop'].map(correctedIn))).toEqual([
    undefined,
    'globodyne',
    'globadina',
  ]);
});

test('a word that is too common for a Worker is refused, and an unknown match too', async () => {
  const bytes = await packBytes(
    Array.from({ length: 9000 }, (_, i) => [`${i}`, { name: 'street' }]),
    { search: 'name', dense: true },
  );
  await using archive = await openArchive(bytes, { maxValueBytes: 64 * 1024 });
  await expect(archive.search('street', { match: 'all' })).rejects.toThrow('use longer or rarer words');
  await expect(archive.search('street', { match: 'every' })).rejects.toThrow('any');
});

test('a word that ends in a sign has its place in a phrase', async () => {
  const texts = {
    both: 'C programming, and then C++ too',
    plus: 'modern C++ programming',
    sharp: 'modern C# programming',
  };
  const path = await packFile(
    Object.entries(texts).map(([key, text]) => [key, { text }]),
    { search: 'text' },
  );
  await using archive = await openArchive(path);
  const found = async (query) => (await archive.search(query)).results.map(({ key }) => key[0]).sort();
  expect(await found('"c++ programming"')).toEqual(['plus']);
  expect(await found('"modern c#"')).toEqual(['sharp']);
  expect(await found('"c++"')).toEqual(['both', 'plus']);
});
