// The options for pages that go with a config: references, exclusions, a transform's helpers, and the types.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { follow } from '../../packer/commands/build/follow.ts';
import { prepare } from '../../packer/commands/build/prepare.ts';
import { pds, pdsProcess, run, start } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, ROOT } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';
import { siteOf, svg } from './support.ts';

const BLOG = {
  'authors.yaml': '- id: a\n  name: First\n- id: b\n  name: Second\n',
  'posts/one.md':
    '---\ntitle: One\nauthor: a\neditors: [b, a]\ncover: c.svg\n---\n## Part\n\n```js\nconst a = "<b>";\n```',
  'posts/c.svg': svg(2),
  'pds.config.ts': `import { defineConfig } from 'pds-edge'; import { z } from 'zod';
    const schema = z.object({ data: z.object({ title: z.string(), author: z.string(), editors: z.array(z.string()).optional(), cover: z.string() }) });
    export default defineConfig({ archives: {
      posts: { input: 'posts', content: true, schema, markdown: { highlight: true }, images: 'data.cover', locales: ['en', 'fr'], find: 'data.title', references: { 'data.author': 'authors', 'data.editors': 'authors' } },
      authors: { input: 'authors.yaml', key: 'id', schema: z.object({ name: z.string() }) },
      trees: { input: 'posts', content: true, schema, markdown: { components: true }, transform: ({ key, value }, { path }) => ({ key, value: { tree: value.tree, first: value.headings[0].id, title: value.data.title, path } }) },
    } });`,
};

test('`with` puts records in place of their keys, and the types follow each option', async () => {
  const cwd = projectWith({
    ...BLOG,
    'main.ts': `import type { PageNode } from 'pds-edge';
      import { open } from './.pds/posts.js'; import * as trees from './.pds/trees.js';
      type Same<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
      const posts = await open({ locale: 'fr' });
      const [plain, joined] = [(await posts.get('one'))!, (await posts.get('one', { with: ['data.author'] }))!];
      true satisfies Same<typeof plain, { data: { title: string; author: string; editors?: string[]; cover: { src: string; width: number; height: number } };
        html: string; headings: { depth: number; text: string; id: string }[]; excerpt: string; locale: 'en' | 'fr' }>;
      true satisfies Same<typeof joined.data.author, { name: string }>;
      true satisfies Same<trees.Value, { tree: PageNode[]; first: string; title: string; path: string }>;
      const [many, gone] = await posts.getMany(['one', 'gone'], { with: ['data.editors'] });
      const { items } = await posts.find({ select: ['data.author'], with: ['data.author'] });
      console.log(plain.data.author, joined.data.author.name, many?.data.editors?.map(({ name }) => name).join(), gone, items[0].value.data.author.name, /class="shiki.*&lt;b&gt;/s.test(plain.html));
      // @ts-expect-error
      await posts.get('one', { with: ['data.title'] }).catch((error) => console.log(error.code));`,
  });
  expect((await pds(['build'], { cwd })).stderr).toBe('');
  expect(await run(process.execPath, ['main.ts'], { cwd })).toBe(
    'a First Second,First undefined First true\ninvalid_input\n',
  );
  const flags = '--noEmit --strict --module nodenext --target esnext --types node main.ts'.split(' ');
  expect(
    await start(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }).done,
  ).toMatchObject({ status: 0, stdout: '' });
});

test('a reference may be an id with a slash, and a field that no record has is named', async () => {
  const cwd = projectWith({
    'packages.yaml': '- id: "@a/b"\n  size: 3\n',
    'posts/one.md': '---\nabout: "@a/b"\n---\n',
    'pds.config.ts': `export default { archives: { packages: { input: 'packages.yaml', key: 'id' },
      posts: { input: 'posts', content: true, references: { 'data.about': 'packages', 'data.abut': 'packages' } } } };`,
    'main.js': `import { open } from './.pds/posts.js';
      console.log((await (await open()).get('one', { with: ['data.about'] })).data.about.size);`,
  });
  expect((await pds(['build'], { cwd })).stderr).toMatch(
    /^[^\n]*no record has the field data\.abut[^\n]*\n$/,
  );
  expect(await run(process.execPath, ['main.js'], { cwd })).toBe('3\n');
});

test('a reference that leads nowhere stops the build, also when only its target has changed', async () => {
  const cwd = projectWith(BLOG);
  await pds(['build'], { cwd });
  writeFileSync(join(cwd, 'authors.yaml'), '- id: a\n  name: First\n');
  expect(await pds(['build'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/one\.md.*data\.editors.*"b"/),
  });
});

test.each([
  ['authors.yaml', BLOG['authors.yaml'], []],
  [
    'authors.toml',
    '[[people]]\nid = "a"\nname = "First"\n[[people]]\nid = "b"\nname = "Second"\n',
    ['--records', 'people'],
  ],
])('%s gives a key for each record', async (name, text, flags) => {
  const cwd = folderOf({ [name]: text });
  expect((await pds(['pack', name, '--key', 'id', ...flags, '-o', 'a.pds'], { cwd })).stderr).not.toContain(
    'warning',
  );
  expect(await textsOf(join(cwd, 'a.pds'))).toEqual({
    a: '{"id":"a","name":"First"}',
    b: '{"id":"b","name":"Second"}',
  });
});

test.each([
  ['blog.json', '{}', true],
  ['stray.yaml', 'a: [', true],
  ['_notes.md', 'Notes', false],
])('exclude leaves out %s', async (name, text, isStop) => {
  const files = { 'blog.md': 'Text', [name]: text };
  if (isStop) await expect(siteOf(files)).rejects.toThrow('exclude');
  expect(await Array.fromAsync((await siteOf(files, { exclude: [`**/${name}`] })).archive.keys())).toEqual([
    ['blog'],
  ]);
});

test('z.date() names z.coerce.date()', async () => {
  const schema = z.object({ data: z.object({ date: z.date() }) });
  await expect(siteOf({ 'a.md': '---\ndate: 2026-01-02\n---\n' }, { schema })).rejects.toThrow(
    'z.coerce.date()',
  );
});

const SLOW = {
  'docs/a.md': 'A [b](b.md#part) ![](c.svg)',
  'docs/b.md': '## Part',
  'docs/c.svg': svg(1),
  'docs/d.svg': svg(7),
  'pds.config.ts': `import { appendFileSync } from 'node:fs';
    const note = (text) => appendFileSync(new URL('log', import.meta.url), text);
    export default { archives: { docs: { input: 'docs', content: true, markdown: true,
      async transform({ key, value }, { cache, asset }) {
        note(key[0]);
        const size = await cache(value.html, () => (note('!'), value.html.length));
        return { key, value: { ...value, size, icon: asset('d.svg') } };
      } } } };`,
};

test("a build runs only what isn't cached", async () => {
  const cwd = folderOf(SLOW);
  await pdsProcess(['build'], { cwd });
  writeFileSync(join(cwd, 'docs/b.md'), '## Part\nMore');
  await pdsProcess(['build'], { cwd });
  expect(readFileSync(join(cwd, 'log'), 'utf8')).toBe('a!b!ab!');
  const page = JSON.parse((await textsOf(join(cwd, '.pds/docs.bin'))).b);
  expect(page).toMatchObject({ size: page.html.length, icon: expect.stringMatching(/^\/_pds\/docs\/d\./) });
});

test('a dev server makes again only the page that an edit bears on, and still checks the links of the others', async () => {
  const cwd = folderOf(SLOW);
  const [config, log, failures] = [
    join(cwd, 'pds.config.ts'),
    () => readFileSync(join(cwd, 'log'), 'utf8').replaceAll('!', ''),
    [],
  ];
  const follower = await follow(() => prepare(config), [config], 'dev', {
    built() {},
    failed: (...args) => failures.push(args.join()),
  });
  onTestFinished(follower.close);
  const edit = (name, text) => writeFileSync(join(cwd, 'docs', name), text);
  const shows = (text) =>
    expect
      .poll(async () => JSON.stringify(await textsOf(join(cwd, '.pds/docs.bin'))), { timeout: 30_000 })
      .toContain(text);
  edit('b.md', '## Part\nMore');
  await shows('More');
  expect(log()).toBe('abb');
  edit('c.svg', svg(987654));
  await shows('987654');
  expect(log()).toBe('abba');
  edit('b.md', '## Other');
  await expect.poll(() => failures.join(), { timeout: 30_000 }).toMatch(/a\.md.*names a heading/);
});
