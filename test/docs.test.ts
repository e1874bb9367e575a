import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readPostings, SECTIONS } from '../shared/derived/search/postings.ts';
import { levelOf } from '../shared/derived/search/score.ts';
import { PageBuilder } from '../shared/format/page-builder.ts';
import { pds, run } from './support/cli.ts';
import { codeBlocks, filesIn, projectWith } from './support/docs.ts';
import { ROOT } from './support/files.ts';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const promisedBy = (code) =>
  Array.from(code.matchAll(/console\.log.*; \/\/ (.*)/g), ([, line]) => `${line}\n`).join('');

test.each(['library', 'queries', 'search'])("the %s page's examples print what they say", async (page) => {
  const cwd = projectWith({});
  const examples = codeBlocks(`docs/${page}.md`).filter(
    ({ language, code }) => language === 'js' && code.includes('console.log'),
  );
  expect(examples.length).toBeGreaterThan(1);
  for (const { code } of examples) {
    writeFileSync(join(cwd, 'example.mjs'), code);
    expect(await run(process.execPath, ['example.mjs'], { cwd })).toBe(promisedBy(code));
  }
});

test("the config's page and the section on testing work as they are written", async () => {
  const cwd = projectWith({
    ...filesIn('docs/config.md'),
    ...filesIn('docs/frameworks.md', 'Testing'),
    'content/posts/hello.md': '---\ntitle: Hello\n---\nText',
    'content/posts/later.md': '---\ntitle: Later\ndraft: true\n---\nText',
    'data/cities.csv': 'country,id,population\nBR,3448439,10021295\n',
  });
  expect((await pds(['build'], { cwd })).stdout).toMatch(
    /posts.bin: 1 key[\s\S]*cities.bin: 1 key[\s\S]*squares.bin: 3 keys/,
  );
  expect(await run(process.execPath, ['main.js'], { cwd })).toBe('Hello\n');
  expect(
    await run(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', '--no-color'], { cwd }),
  ).toContain('2 passed');
});

test('the page on content builds a blog', async () => {
  const [files, [post]] = [filesIn('docs/content.md'), codeBlocks('docs/content.md')];
  const cwd = projectWith({ ...files, 'content/posts/water.md': post.code });
  expect((await pds(['build'], { cwd })).stderr).toBe('');
  expect(await run(process.execPath, ['main.js'], { cwd })).toBe(promisedBy(files['main.js']));
});

test.each(['inputs', 'publishing'])(
  "the %s page's commands print what they say",
  { tags: 'large' },
  async (page) => {
    const { code } = codeBlocks(`docs/${page}.md`).find(({ language }) => language === 'sh');
    const cwd = projectWith({
      'cities.csv': codeBlocks('docs/inputs.md')[0].code,
      ...filesIn(`docs/${page}.md`),
      'wrangler.toml': filesIn('docs/deploy.md', 'With a bucket')['wrangler.toml'],
    });
    const printed = await run('sh', ['-ec', code], { cwd });
    expect(printed.match(/^\{.*/gm)).toEqual(code.match(/(?<= # )\{.*/g));
  },
);

test("the README's config and page work", async () => {
  const files = filesIn('README.md');
  const cwd = projectWith({
    ...files,
    'content/posts/hello.md':
      '---\ntitle: Hello\ndate: 2026-01-02\ntags: [tea]\n---\n## Hello\nHow to brew green tea.',
  });
  await pds(['build'], { cwd });
  const [page] = Object.keys(files).filter((name) => name.startsWith('src/'));
  writeFileSync(
    join(cwd, page),
    `${files[page]}console.log(headings[0].text, total, facets['data.tags'][0].count, results.length);`,
  );
  expect(await run(process.execPath, [page], { cwd })).toBe('Hello 1 1 1\n');
});

test("the format page's postings read as it says", () => {
  const { ids, scores } = readPostings(/So `(.*?)` has section 0/.exec(read('docs/format.md'))[1]);
  expect([[...ids], Array.from(scores, levelOf)]).toEqual([
    [0, SECTIONS + 1],
    [18, 22],
  ]);
});

test('the command reference has every command and flag', { tags: 'large' }, async () => {
  const reference = read('docs/cli.md');
  const commands = Array.from(
    (await pds(['--help'])).stdout.matchAll(/^ {2}(?!help)([a-z]+) /gm),
    ([, name]) => name,
  );
  expect(commands).toHaveLength(24);
  for (const command of commands) {
    expect(reference).toContain(`pds ${command} `);
    for (const [, flag] of (await pds([command, '--help'])).stdout.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm))
      expect(reference).toContain(flag);
  }
});

test('every link between pages leads somewhere', () => {
  const pages = [
    'README.md',
    'CHANGELOG.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  for (const page of pages) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(ROOT, target)), `${page}: ${link}`).toBe(true);
      if (anchor)
        expect(
          read(target)
            .toLowerCase()
            .replace(/[,.'?]/g, ''),
          `${page}: ${link}`,
        ).toContain(`# ${anchor.replaceAll('-', ' ')}\n`);
    }
  }
});

test('the entries export only what the docs name', async () => {
  const errors = [
    'ArchiveNotFoundError',
    'CorruptArchiveError',
    'InputError',
    'KeyNotFoundError',
    'LimitError',
    'PdsError',
    'StorageError',
    'ipKey',
    'keyOfPath',
    'foldKey',
    'numberKey',
  ];
  const names = async (entry) => Object.keys(await import(entry)).sort();
  expect(await names('../packer/index.ts')).toEqual(
    [
      ...errors,
      'PDS',
      'defineConfig',
      'openEntries',
      'link',
      'stage',
      'openArchive',
      'pack',
      'update',
      'upload',
    ].sort(),
  );
  expect(await names('../browser/index.ts')).toEqual([...errors, 'openArchive'].sort());
});

test("the format page's example is a leaf as the writer makes it", () => {
  let page = Buffer.of();
  const builder = new PageBuilder('leaf', Infinity, 18, (_, parts) => {
    page = Buffer.concat(parts);
  });
  builder.add({ key: 'ab\0', offset: 18, length: 5 });
  builder.add({ key: 'ac\0', offset: 31, length: 7 });
  builder.finish();
  expect(/^02 │.*/m.exec(read('docs/format.md'))[0].replace(/[ │]/g, '')).toBe(page.toString('hex'));
});
