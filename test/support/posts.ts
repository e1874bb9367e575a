// A small blog, with every kind of derived data, and all that its queries answer.
import { openArchive } from '../../packer/index.ts';

export const WORDS = 'brew roast grind pour filter kettle press steep blend taste'.split(' ');
export const POST_OPTIONS = {
  key: 'id:path',
  index: { 'by-slug': 'slug:lower', 'lists/by-tag': 'tags,@key' },
  pick: { 'lists/by-tag': 'title,@key' },
  search: '@page,tags',
  searchFilter: 'kind',
};
const FOLDERS = ['', 'guide', 'guide/brew', 'm', 'zoo'];

/** Each version has other words in its second section, and other tags. Every seventh has nothing to find. */
export function post(id, version = 0) {
  const n = [...id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0);
  const word = (i) => WORDS[i % WORDS.length];
  return {
    id,
    slug: `S${version % 2}-${id.replaceAll('/', '-')}`,
    title: `Post ${word(n)}`,
    tags: version % 3 === 2 ? [] : [`t${n % 4}`, `u${(version >> 1) % 3}`],
    kind: (n + (version >> 2)) % 3,
    body: `About ${word(n >> 1)}.\n\n## One\n\nThen ${word(n + version)} v${version}x.\n\n## Two\n\nLast ${word(n >> 3)}.`,
    ...((n + version) % 7 === 0 && { data: { noindex: true } }),
  };
}

/** A value and its folder's "" member are one record. */
const pathOf = (key) => key.filter(Boolean).join('/');

/** What the indexes and search answer. Scores are left out, since their statistics stay until a full build. */
export async function derivedAnswers(archive, hasSearch = true) {
  const answers = {};
  for (const name of Object.keys(POST_OPTIONS.index))
    answers[name] = [await archive.count(name), await Array.fromAsync(archive.entries(name))];
  for (const [i, folder] of FOLDERS.entries()) {
    for (const filter of hasSearch ? [{}, { kind: [i % 3] }] : []) {
      const query = `${WORDS[i]} v${i % 3}x `;
      const { total } = await archive.search(query, { folder, filter, limit: 0 });
      const found = [];
      for (let offset = 0; offset < total; offset += 100)
        found.push(...(await archive.search(query, { folder, filter, offset, limit: 100 })).results);
      answers[`${query}in ${folder} ${JSON.stringify(filter)}`] = found
        .map(({ key, title }) => `${pathOf(key)} ${title}`)
        .sort();
    }
  }
  return answers;
}

export async function allAnswers(location, options) {
  await using archive = await openArchive(location, options);
  const { keyCount, jsonBytes, indexes, search } = await archive.info();
  const keys = async (...args) => (await Array.fromAsync(archive.keys(...args))).map(pathOf);
  return {
    info: { keyCount, jsonBytes, indexes, searchable: search.records },
    records: await Array.fromAsync(archive.entries(), ({ key, value }) => [pathOf(key), value]),
    counts: await Promise.all([...FOLDERS, 'lists'].map((folder) => archive.count(folder))),
    ranges: [
      await archive.count([], { from: 'b', to: 'n' }),
      await keys([], { offset: 3, limit: 5, reverse: true }),
      await keys([], { offset: keyCount >> 1, limit: 3 }),
    ],
    top: (await archive.list()).entries.map(({ name }) => name),
    ...(await derivedAnswers(archive)),
  };
}

/** The records of the golden files: as they were packed, and what two updates then did. */
export const GOLDEN = {
  packed: Array.from({ length: 120 }, (_, i) => post(`${['a', 'guide/brew', 'm', 'zoo'][i % 4]}/p${i}`)),
  updates: [
    { records: [post('a/p0', 1), post('m/p2', 1), post('m/new', 0)], remove: ['zoo/p3'] },
    { records: [post('guide/brew/p5', 1), post('a/p8', 2)], remove: ['a/p4'] },
  ],
};

/** The golden records after that many updates. */
export function goldenAfter(count) {
  const records = new Map(GOLDEN.packed.map((one) => [one.id, one]));
  for (const { records: changed, remove } of GOLDEN.updates.slice(0, count)) {
    for (const id of remove) records.delete(id);
    for (const one of changed) records.set(one.id, one);
  }
  return [...records.values()];
}
