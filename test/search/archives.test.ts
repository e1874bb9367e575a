// What goes into an index, and what the commands make of an archive that has one.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { link, openArchive, PDS, pack, update } from '../../packer/index.ts';
import { createApp } from '../../packer/worker-on-node.ts';
import { pds } from '../support/cli.ts';
import { contentsOf, folderOf, packBytes, packFile, ROOT } from '../support/files.ts';

const TEAS = [
  [
    'green/sencha',
    { name: 'Sencha', notes: ['grassy', 'steamed leaves'], origin: { country: 'JP' }, year: 2024 },
  ],
  ['green/longjing', { name: 'Longjing', notes: ['nutty', 'roasted leaves'], origin: { country: 'CN' } }],
  ['black/assam', { name: 'Assam', notes: 'malty leaves', origin: { country: 'IN' } }],
];
const SEARCH = { search: 'name^3,notes,year', searchFilter: 'origin.country' };

async function found(place, query, options) {
  await using archive = await openArchive(place);
  return (await archive.search(query, options)).results.map(
    ({ key, anchor }) => key.join('/') + (anchor && `#${anchor}`),
  );
}

describe.each([false, true])('with dense %s', (dense) => {
  test("users never meet the index's keys", async () => {
    const [path, bare] = [await packFile(TEAS, { ...SEARCH, dense }), await packFile(TEAS, { dense })];
    for (const args of [['dump'], ['ls'], ['ls', '-r'], ['ls', '--reverse']]) {
      const [own, expected] = await Promise.all(
        [path, bare].map((one) => pds([args[0], one, ...args.slice(1)])),
      );
      expect([own.status, own.stdout]).toEqual([0, expected.stdout]);
    }
    expect((await pds(['diff', path, bare])).status).toBe(0);
    expect((await pds(['info', path])).stdout).toMatch(
      /keys +3\n[\s\S]*Search, in name\^3, notes, year of 3 records, takes about/,
    );
    await using archive = await openArchive(path);
    expect([
      await archive.count(),
      await Array.fromAsync(archive.keys([], { reverse: true, limit: 1 })),
    ]).toEqual([3, [['green', 'sencha']]]);
    expect(await Array.fromAsync(archive.keys([], { offset: 3 }))).toEqual([]);
    const hidden = [`${'\u{10ffff}'.repeat(4)}pds:search`, 'settings'];
    expect([await archive.get(hidden), await archive.getMany([hidden])]).toEqual([undefined, [undefined]]);
    const page = await createApp({ bundled: { a: readFileSync(path) }, requireToken: false }).request(
      '/a?view',
    );
    expect(await page.text()).not.toContain('pds:search');
  });

  test('no way of writing leaves a stale index', async () => {
    const path = await packFile(TEAS, { ...SEARCH, dense });
    const [saved, packed, bare] = ['saved', 'packed', 'bare'].map((name) => join(folderOf(), `${name}.pds`));
    await using store = await new PDS().open(path);
    await store.addKey(['black', 'keemun'], { name: 'Keemun' });
    await store.removeKey(['black', 'assam']);
    await store.save(saved);
    await pack([path], packed, { remove: ['green/sencha'] });
    expect([await found(saved, 'keemun assam'), await found(packed, 'sencha assam')]).toEqual([
      ['black/keemun'],
      ['black/assam'],
    ]);
    await pack(path, bare, { search: false });
    await expect(found(bare, 'assam')).rejects.toThrow('pack it with --search');
    expect(await contentsOf(bare)).toEqual(await contentsOf(path));

    await update(path, [['green/sencha', { name: 'Gyokuro' }]], { remove: ['black'] });
    expect([await found(path, 'sencha assam'), await found(path, 'gyokuro')]).toEqual([[], ['green/sencha']]);
    // A correction doesn't lead to a word that has gone.
    await using archive = await openArchive(path);
    expect(await archive.search('sancha')).toEqual({ total: 0, results: [] });
  });
});

test('fields may be arrays, numbers or nested, and a second key is no second result', async () => {
  const bytes = await packBytes(TEAS, { ...SEARCH, index: 'by-name=name' });
  expect([await found(bytes, '2024'), await found(bytes, 'steaming')]).toEqual([
    ['green/sencha'],
    ['green/sencha'],
  ]);
  expect(await found(bytes, 'leaves', { filter: { 'origin.country': ['IN', 'XX'] } })).toEqual([
    'black/assam',
  ]);
});

test.each([
  [{ search: 'nmae' }, /no record has the field nmae.*name/],
  [{ search: 'name', searchFilter: 'origin.contry' }, /origin\.country/],
  [{ search: 'name', searchBoost: 'yeer' }, /year/],
  [{ search: '@page' }, /found no page/],
  [{ search: 'name^x' }, /a weight is a number/],
  [{ search: 'name', searchLanguage: 'xx' }, /no stemmer for xx/],
  [{ searchBoost: 'year' }, /--search-boost needs --search/],
  [{ search: 'name', plain: true }, /can't go with --plain/],
])('%j stops the pack', async (options, message) => {
  await expect(packBytes(TEAS, options)).rejects.toThrow(message);
});

test('a wrong option, a key behind the index and a shard with search are refused', async () => {
  const path = await packFile(TEAS, SEARCH);
  await expect(found(path, 'x', { filter: { country: 'JP' } })).rejects.toThrow(
    /can't use country.*origin\.country/,
  );
  await expect(found(path, 'x', { limit: 101 })).rejects.toThrow('limit');
  const last = [[['\u{10ffff}'.repeat(5)], { name: 'x' }]];
  await expect(packBytes(last, { search: 'name' })).rejects.toThrow('reserved for indexes and search');
  await expect(update(path, last)).rejects.toThrow('reserved for indexes and search');
  await expect(link([path], join(folderOf(), 'a.pds'))).rejects.toThrow(/and search.*--no-search/);
});

test('a file that another program has saved says to compact it, and that works', async () => {
  const cwd = folderOf();
  // python-pds ends a file with its index, and keeps every key.
  const bytes = await packBytes(TEAS, { ...SEARCH, index: 'by-name=name' });
  const { sections } = await (await openArchive(bytes)).info();
  const end = Buffer.alloc(4);
  end.writeUInt32LE(sections.index - 4);
  writeFileSync(join(cwd, 'old.pds'), Buffer.concat([bytes.subarray(0, -4 - sections.pages), end]));
  expect(await contentsOf(join(cwd, 'old.pds'))).toEqual(await contentsOf(await packBytes(TEAS)));
  expect((await pds(['ls', 'old.pds', 'by-name'], { cwd })).stderr).toContain(
    'since the index by-name was built',
  );
  const [, command] = /`pds (.*)`/.exec((await pds(['search', 'old.pds', 'assam'], { cwd })).stderr);
  await pds([...command.split(' '), 'old.pds'], { cwd });
  expect(await found(join(cwd, 'old.pds'), 'assam')).toEqual(['black/assam']);
});

test('a page is found by section, without its markup, scripts or navigation', async () => {
  const site = folderOf({
    'index.html': `<title>Home - Shop</title><style>hidden{}</style><nav>menu</nav><header>banner</header>
      <main><h1>Home</h1><p class="attribute">Wel<b>come</b> caf&eacute;<script>secret()</script><p data-pds-ignore>advert
      <section id="hours"><h2>Opening hours</h2><ul><li>weekdays<li>sundays</ul></section></main><footer>imprint</footer>`,
    'old.html': Buffer.from('<meta charset="windows-1252"><h1>Cr\xe8me</h1>', 'latin1'),
    'private.html': '<meta name="robots" content="noindex"><p>welcome',
    '404.html': '<p>welcome',
    'notes.txt': 'welcome',
  });
  const bytes = await packBytes(site, { files: true, search: '@page' });
  expect(await found(bytes, 'hidden menu banner attribute secret advert imprint shop')).toEqual([]);
  for (const [query, key] of [
    ['welcome', 'index.html'],
    ['cafe', 'index.html'],
    ['sundays', 'index.html#hours'],
    ['crème', 'old.html'],
  ])
    expect(await found(bytes, query)).toEqual([key]);

  const content = folderOf({
    'brew/index.md':
      '---\ntitle: Brewing\n---\nIntro.\n\n## Cold brew!\n[slowly](https://example.com/target)\n\n## Cold brew!\n```js\nsteep(hours)\n```',
    'brew/draft.md': '---\nnoindex: true\n---\nslowly',
  });
  const pages = await packBytes(content, { content: true, search: '@page' });
  expect(
    await Promise.all(['slowly', 'steep', 'target', 'intro'].map((query) => found(pages, query))),
  ).toEqual([['brew#cold-brew'], ['brew#cold-brew-1'], [], ['brew']]);
});

test('pds search', async () => {
  const path = await packFile(TEAS, SEARCH);
  expect(
    await pds(['search', path, 'roasted', 'laeves', '--folder', 'green', '--filter', 'origin.country:CN']),
  ).toMatchObject({
    status: 0,
    stdout: 'green/longjing  Longjing\n    nutty, [roasted] [leaves]\n',
    stderr: 'pds: 1 result for "roasted leaves"\n',
  });
  const { results } = JSON.parse((await pds(['search', path, 'assam', '--json', '--values'])).stdout);
  expect([results[0].value, (await pds(['search', path, 'zebra'])).status]).toEqual([TEAS[2][1], 1]);
});

test.each(['search1.whole', 'search1.updated', 'search1.amended'])(
  'the golden %s names pds compact, and answers after any write',
  async (name) => {
    const folder = folderOf();
    cpSync(join(ROOT, 'test/golden'), folder, {
      recursive: true,
      filter: (path) => /golden$|search1/.test(path),
    });
    const path = join(folder, `${name}.pds`);
    const { queries, answers } = JSON.parse(readFileSync(join(folder, 'search1.json'), 'utf8'));
    await expect(found(path, 'leaves')).rejects.toThrow('`pds compact`');
    await update(path, [['new', { data: { title: 'Oolong' }, body: '' }]]);
    expect([await found(path, 'oolong'), (await pds(['verify', path])).status]).toEqual([['new'], 0]);
    for (const [i, query] of queries.slice(0, 5).entries())
      expect((await found(path, ...query)).map((one) => one.split('#')[0]).sort()).toEqual(
        answers[name][i].results.map(({ key }) => key.join('/')).sort(),
      );
  },
);

test("a folder's own page is found, and in that folder, however it came there", async () => {
  const filler = Array.from({ length: 300 }, (_, i) => [[`z${i}`], { name: `filler number ${i}` }]);
  const path = await packFile([['a', { name: 'zebra' }], ...filler], { search: 'name' });
  await update(path, [['a/b', { name: 'child' }]]);
  expect(await found(path, 'zebra', { folder: 'a' })).toEqual(['a']);
  await update(path, [['a', { name: 'tiger' }]]);
  expect(await found(path, 'zebra tiger', { folder: 'a' })).toEqual(['a']);
  await update(path, [['a', { name: 'lion' }]], {
    remove: [
      ['a', ''],
      ['a', 'b'],
    ],
  });
  expect([await found(path, 'lion'), await found(path, 'tiger child')]).toEqual([['a'], []]);
});

test('a long number keeps its digits', async () => {
  const rows = [89, 90].map((end) => ({
    key: `${end}`,
    json: `{"name":"x","f":0.1111111111111111111,"n":12345678901234567${end}}`,
  }));
  const bytes = await packBytes(rows, { search: 'name,n', searchFilter: 'n:text' });
  expect([
    await found(bytes, '1234567890123456789'),
    await found(bytes, 'x', { filter: { n: '1234567890123456790' } }),
  ]).toEqual([['89'], ['90']]);
});

test.each([
  [{ data: { noindex: true, tags: ['zebra'] }, body: 'zebra' }, []],
  [{ type: 'text/markdown', text: '---\nnoindex: true\n---\nzebra' }, []],
  [{ type: 'post', text: 'sum', body: `zebra ${'and more '.repeat(200)}` }, ['p']],
  [{ html: '<title>Site</title><header><h1>Zebra guide</h1></header><p>text' }, ['p']],
  [{ html: '<title>Post - Zebra site</title><header><h1>Zebra site</h1></header><h1>Post</h1>' }, []],
  [{ body: '<a id="x"></a>\n\n## Real\none\n\n## Real\nzebra' }, ['p#real-1']],
  [{ body: 'A zebra goes in the <main> element.' }, ['p']],
  [{ body: 'Set the <title> tag.\n\nThen a zebra.' }, ['p']],
])('the page %j gives %j', async (value, keys) => {
  for (const search of ['@page', '@page,data.tags'])
    expect(
      await found(
        await packBytes(
          [
            ['p', value],
            ['q', { data: { tags: 'x' }, body: '' }],
          ],
          { search },
        ),
        'zebra',
      ),
    ).toEqual(keys);
});
