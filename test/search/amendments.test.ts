// An update that changes a part of a long page indexes only that part, and search can't tell.
import { expect, test } from 'vitest';
import { openArchive, update } from '../../packer/index.ts';
import { withTable } from '../../packer/reader/open.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { KiB } from '../../shared/limits.ts';
import { pds } from '../support/cli.ts';
import { packFile } from '../support/files.ts';

const OPTIONS = { search: '@page,tags,notes^3', searchBoost: 'likes', searchFilter: 'kind' };
const WORDS = 'brew brewing roast grind pour filter kettle press steep blend taste cup'.split(' ');
const noteOf = (path) => withTable(path, {}, async (table) => table.manifest.derived.at(-1).state);
const recordOf = ({ sections, ...rest }) => ({ ...rest, body: sections.join('\n\n') });

function maker(seed) {
  const random = randomFrom(seed);
  let made = 0;
  const words = (count) => Array.from({ length: count }, () => WORDS[random(WORDS.length)]).join(' ');
  // Each section has a word of its own, which is found there for as long as the section lasts.
  const section = () => `## Part ${++made}\n\n${words(2 + random(8))} only${made}x`;
  const page = () => ({
    title: words(2),
    tags: words(1),
    notes: null,
    likes: random(99),
    kind: random(2),
    sections: Array.from({ length: random(7) }, section),
  });
  const edits = [
    ...Array(4).fill(({ sections }) => sections.splice(random(sections.length + 1), random(3), section())),
    ({ sections }) => sections.splice(random(sections.length + 1), 0, section(), section()),
    ({ sections }) => sections.splice(random(sections.length + 1), 1),
    (one) => Object.assign(one, { title: words(2) }),
    (one) => Object.assign(one, { likes: 100 + random(1e5) }),
    (one) => Object.assign(one, { kind: 1 - one.kind }),
    (one) => Object.assign(one, { tags: one.notes, notes: one.tags }),
  ];
  return { random, words, page, edit: (one) => edits[random(edits.length)](one), made: () => made };
}

async function answersOf(path, queries) {
  await using archive = await openArchive(path);
  const answers = [];
  for (const [query, options] of queries) {
    const { total, results } = await archive.search(query, { limit: 100, ...options });
    answers.push({ query, total, results: results.sort((a, b) => (a.key.join() < b.key.join() ? -1 : 1)) });
  }
  return answers;
}

test.each([1, 2, 3, 4])('seed %i: edited pages are found as if each were indexed anew', async (seed) => {
  const make = maker(seed);
  const pages = new Map(Array.from({ length: 12 }, (_, i) => [`f${i % 2}/p${i}`, make.page()]));
  // With this much other text, no update builds the whole index again, which would change the weights.
  const rows = [...pages].map(([key, page]) => [key, recordOf(page)]);
  rows.push(['filler', { body: 'padding '.repeat(9000), notes: 'padding' }]);
  // In the second archive, the main layer has the same pages under other keys, so none of its sections can be kept.
  const elsewhere = rows.map(([key, value]) => [key === 'filler' ? key : `old/${key}`, value]);
  const [edited, replaced] = await Promise.all(
    [rows, elsewhere].map((some) => packFile(some, { ...OPTIONS, dense: seed % 2 === 0 })),
  );
  await update(replaced, rows, { remove: 'old' });
  let amended = 0;
  for (let round = 0; round < 8; round++) {
    const keys = [...pages.keys()].filter(() => make.random(3) === 0);
    for (const key of keys) make.edit(pages.get(key));
    const changes = keys.map((key) => [key, recordOf(pages.get(key))]);
    await update(edited, changes);

    await update(replaced, changes);
    const queries = [
      ...Array.from({ length: make.made() }, (_, i) => [`only${i + 1}x`]),
      ...[1, 2, 3].map((count) => [make.words(count)]),
      ['br', { folder: 'f1' }],
      [make.words(2), { filter: { kind: 1 } }],
    ];
    expect(await answersOf(edited, queries)).toEqual(await answersOf(replaced, queries));
    expect((await noteOf(replaced)).amended).toBe(0);
    amended = Math.max(amended, (await noteOf(edited)).amended);
  }
  expect(amended).toBeGreaterThan(1);
  expect((await pds(['verify', edited])).status).toBe(0);
});

test.each([false, true])(
  "an amended page that becomes its folder's own is found there, at once: %s",
  async (atOnce) => {
    const page = (last) => ({ body: `# Tea\n\n## First\n\nzebra\n\n## Last\n\n${last}` });
    const path = await packFile(
      [
        ['a', page('old')],
        ['z', { body: 'padding '.repeat(999) }],
      ],
      { search: '@page' },
    );
    const changes = [
      ['a', page('tiger')],
      ['a/b', { body: 'child' }],
    ];
    for (const some of atOnce ? [changes] : changes.map((one) => [one])) await update(path, some);
    const answers = await answersOf(
      path,
      ['zebra', 'tiger', 'old'].map((query) => [query, { folder: 'a' }]),
    );
    expect(answers.map(({ results }) => results.map(({ anchor }) => anchor))).toEqual([
      ['first'],
      ['last'],
      [],
    ]);
  },
);

test('one section of a page of 300 sends little more than the page', async () => {
  const random = randomFrom(1);
  const text = () => Array.from({ length: 30 }, () => random(1e5).toString(36)).join(' ');
  const sections = Array.from({ length: 300 }, (_, i) => `## Part ${i}\n\n${text()}`);
  const rows = Array.from({ length: 8 }, (_, i) => [`p${i}`, { body: sections.join('\n\n') }]);
  const path = await packFile(rows, { search: '@page', dense: true, split: true });
  const { bytesSent } = await update(path, [
    ['p1', { body: sections.with(150, '## New\n\nzebra').join('\n\n') }],
  ]);
  expect(bytesSent).toBeLessThan(64 * KiB);
  expect((await answersOf(path, [['zebra']]))[0].results).toMatchObject([{ key: ['p1'], anchor: 'new' }]);
});
