// Search against a plain scorer that keeps everything in memory, through updates, filters and both layouts.
import { expect, test } from 'vitest';
import { RUN } from '../../packer/derived/search/run.ts';
import { openArchive, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { englishStem } from '../../shared/derived/search/english.ts';
import { searchIn } from '../../shared/format/search-settings.ts';
import { pds } from '../support/cli.ts';
import { packBytes, packFile } from '../support/files.ts';

const ROOTS =
  'walk talk brew roast grind pour filter kettle press steep blend taste cup cupboard pot potter'.split(' ');
const WORDS = ROOTS.flatMap((root) => [root, `${root}s`, `${root}ing`, `${root}ed`]);
const OPTIONS = { search: 'title^2,text', searchBoost: 'likes', searchFilter: ['colour', 'tags'] };
const FIELDS = [
  ['title', 2],
  ['text', 1],
];

function maker(seed) {
  const random = randomFrom(seed);
  const word = () => WORDS[random(1 + random(WORDS.length))];
  const words = (count) => Array.from({ length: count }, word).join(' ');
  return {
    random,
    words,
    key: () => `f${random(3)}/g${random(2)}/${random(90)}`,
    value: () => ({
      title: words(random(4)),
      text: words(random(40)),
      likes: random(500),
      colour: `c${random(4)}`,
      tags: [random(5), random(5)],
    }),
  };
}

/** BM25 as docs/format.md gives it. */
function scoresOf(records, query, unfinished, { lengths, boost }, isAllowed) {
  const live = [...records].filter(([, { title, text }]) => title || text);
  const weightIn = (value, isMatch) => {
    const sum = FIELDS.reduce((total, [name, weight], i) => {
      const count = value[name].split(' ').filter((word) => word && isMatch(word)).length;
      return (
        total + (weight * count * 2.2) / (count + 1.2 * (0.25 + (0.75 * value[name].length) / lengths[i]))
      );
    }, 0);
    const weight = sum * Math.exp(0.12 * (Math.log1p(value.likes) - boost));
    return sum && 0.2 * Math.exp(Math.max(Math.round(25 * Math.log(weight / 0.2)), 0) / 25);
  };
  const scored = (weightOf, share) => {
    const weights = live.map(([, value]) => weightOf(value));
    const found = weights.filter(Boolean).length;
    return weights.map(
      (weight) => share * weight * Math.log(1 + (live.length - found + 0.5) / (found + 0.5)),
    );
  };
  const [words, totals, hasAll] = [query.split(' '), live.map(() => 0), live.map(() => true)];
  for (const word of new Set(words)) {
    const exact = scored((value) => weightIn(value, (one) => one === word), 0.25);
    const forms = WORDS.filter((one) => englishStem(one) === englishStem(word));
    const related = scored((value) => {
      const weights = forms.map((form) => weightIn(value, (one) => one === form));
      return 0.7 * Math.max(0, ...weights) + 0.3 * weights.reduce((sum, one) => sum + one, 0);
    }, 0.75);
    const count = words.filter((one) => one === word).length;
    const longer = word === unfinished ? WORDS.filter((one) => one.startsWith(word)) : [];
    const started = scored(
      (value) => Math.max(0, ...longer.map((form) => weightIn(value, (one) => one === form))),
      0.6,
    );
    for (const i of live.keys()) {
      const score = Math.sqrt(count) * Math.max(exact[i] + related[i], started[i]);
      totals[i] += score;
      hasAll[i] &&= score > 0;
    }
  }
  const kept = live.flatMap(([key, value], i) =>
    totals[i] > 0 && isAllowed(key) ? [[key, totals[i], hasAll[i] + (value.title === query)]] : [],
  );
  const step = Math.max(...kept.map(([, score]) => score));
  return new Map(kept.map(([key, score, steps]) => [key, score + steps * step]));
}

async function expectAgreement(path, records, { random, words }) {
  await using archive = await openArchive(path);
  const note = await withTable(path, {}, async ({ manifest }) => ({
    ...searchIn(manifest).state,
    layers: manifest.layers,
  }));
  expect([await archive.count(), (await archive.info()).keyCount]).toEqual([records.size, records.size]);
  for (let i = 0; i < 8; i++) {
    const query = `${words(random(3))} ${words(1).slice(0, 3 + random(8))}`.trim();
    const folder = [[], [], [`f${random(4)}`], ['f1', `g${random(2)}`]][random(4)];
    const filter = {
      colour: i & 1 ? [`c${random(5)}`, `c${random(5)}`] : undefined,
      tags: i & 2 ? random(5) : undefined,
    };
    const [offset, limit] = [random(3) * random(30), 1 + random(40)];
    const { total, results, corrected } = await archive.search(query, {
      folder,
      filter: Object.fromEntries(Object.entries(filter).filter(([, value]) => value !== undefined)),
      offset,
      limit,
      values: true,
    });
    const isAllowed = (key) => {
      const { colour, tags } = records.get(key);
      return (
        key.startsWith(folder.join('/')) &&
        (filter.colour?.includes(colour) ?? true) &&
        (filter.tags === undefined || tags.includes(filter.tags))
      );
    };
    const isUnknown = (word) =>
      scoresOf(records, word, query.endsWith(word) && word, note.statistics, isAllowed).size === 0;
    if (corrected) expect(query.split(' ').some(isUnknown), query).toBe(true);
    const expected = [
      ...scoresOf(records, corrected ?? query, query.split(' ').at(-1), note.statistics, isAllowed),
    ];
    const best = expected
      .map(([, score]) => score)
      .sort((a, b) => b - a)
      .slice(offset, offset + limit);
    expect([total, results.length], query).toEqual([expected.length, best.length]);
    for (const [n, { key, score, value }] of results.entries()) {
      expect(value).toEqual(records.get(key.join('/')));
      expect(score / new Map(expected).get(key.join('/')), query).toBeCloseTo(1, 3);
      expect(score / best[n], query).toBeCloseTo(1, 3);
    }
  }
  return note;
}

async function expectAgreementThroughUpdates(seed) {
  const make = maker(seed);
  const records = new Map(Array.from({ length: 250 }, () => [make.key(), make.value()]));
  const path = await packFile([...records], { ...OPTIONS, dense: seed % 2 === 0, split: seed > 2 });
  const { statistics } = await expectAgreement(path, records, make);
  const texts = [...records.values()].map(({ text }) => text).filter(Boolean);
  expect(statistics.lengths[1]).toBeCloseTo(texts.join('').length / texts.length, 2);

  const layers = new Set();
  for (let round = 0; round < 9; round++) {
    const remove = [
      make.key(),
      make.key(),
      ...(round % 4 === 2 ? [`f${make.random(3)}/g${make.random(2)}`] : []),
    ];
    const changes = new Map(
      Array.from({ length: round === 5 ? 330 : make.random(12) }, () => [make.key(), make.value()]),
    );
    for (const key of records.keys())
      if (remove.some((one) => `${key}/`.startsWith(`${one}/`))) records.delete(key);
    for (const [key, value] of changes) records.set(key, value);
    await update(path, [...changes], { remove });
    layers.add((await expectAgreement(path, records, make)).layers.length);
  }
  // Some updates made a delta, and one folded it in.
  expect([...layers].sort()).toEqual([1, 2]);
  expect((await pds(['verify', path])).status).toBe(0);
  expect((await pds(['compact', path])).status).toBe(0);
  expect((await expectAgreement(path, records, make)).layers).toHaveLength(1);
}

test.each([4])('seed %i, dense if it is even', expectAgreementThroughUpdates);
test.each([1, 2, 3])('seed %i, dense if it is even', { tags: 'large' }, expectAgreementThroughUpdates);

test('the same records give the same bytes, in any order and however often the postings spill', async () => {
  const make = maker(5);
  const rows = [...new Map(Array.from({ length: 400 }, () => [make.key(), make.value()]))];
  const [expected, usual] = [await packBytes(rows, { ...OPTIONS, dense: true }), RUN.tokens];
  RUN.tokens = 500;
  const spilled = await packBytes(rows.toReversed(), { ...OPTIONS, dense: true }).finally(() =>
    Object.assign(RUN, { tokens: usual }),
  );
  expect(spilled.equals(expected)).toBe(true);
});

test('a short prefix gives the best of thousands of words, and says that it left some out', async () => {
  const name = (i) => `zz${i.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])}k`;
  const rows = Array.from({ length: 7000 }, (_, i) => [
    [`${i}`],
    { name: name(i), likes: i % 1000 === 7 ? 1e6 + 1e3 * i : 1 },
  ]);
  await using archive = await openArchive(
    await packFile(rows, { search: 'name', searchBoost: 'likes', dense: true }),
  );
  for (const prefix of ['z', 'zz']) {
    const { total, results, isPartial } = await archive.search(prefix, { limit: 7 });
    expect([total, isPartial, results.map(({ key }) => key[0] % 1000)]).toEqual([
      1000,
      true,
      Array(7).fill(7),
    ]);
  }
  expect(await archive.search('z', { offset: 6990 })).toMatchObject({ total: 7000, results: { length: 10 } });
  const { total, isPartial } = await archive.search('zzr');
  expect([total, isPartial]).toEqual([
    rows.filter(([, { name }]) => name.startsWith('zzr')).length,
    undefined,
  ]);
});

test('a word that is too common to read gives its best records, and says so', async () => {
  // Sixty-four words in each record make postings of over the budget in all.
  const words = Array.from({ length: 64 }, (_, i) => `w${i}x`);
  const rows = Array.from({ length: 7000 }, (_, i) => [
    [`${i}`],
    { text: `${words.join(' ')}${i === 9 ? ' rare' : ''}` },
  ]);
  await using archive = await openArchive(await packFile(rows, { search: 'text', dense: true }));
  const { results, isPartial } = await archive.search(`rare ${words.slice(1).join(' ')}`);
  expect([results[0].key, isPartial]).toEqual([['9'], true]);
});

test('so does one whose postings take little room until they are decoded', { tags: 'large' }, async () => {
  const rows = Array.from({ length: 400_000 }, (_, i) => [[`${i}`], { name: 'street' }]);
  await using archive = await openArchive(await packFile(rows, { search: 'name', dense: true }));
  expect(await archive.search('street ', { limit: 0 })).toEqual({
    total: 1000,
    results: [],
    isPartial: true,
  });
});

test('a rebuild by an update keeps the statistics while they fit, and a compaction measures them', async () => {
  const rowsOf = (length, text) => Array.from({ length }, (_, i) => [`k${i}`, { text }]);
  const path = await packFile(rowsOf(400, 'tea'), { search: 'text' });
  const lengthAfter = async (rows) => {
    await update(path, rows);
    return withTable(path, {}, async ({ manifest }) => searchIn(manifest).state.statistics.lengths[0]);
  };
  expect([await lengthAfter(rowsOf(80, 'green tea')), await lengthAfter(rowsOf(80, 'black tea'))]).toEqual([
    3, 4.2,
  ]);
  expect(await lengthAfter(rowsOf(400, 'coffee'))).toBe(6);
  await update(path, [['k0', { text: 'a'.repeat(406) }]]);
  await pds(['compact', path]);
  expect(await lengthAfter([])).toBe(7);
});
