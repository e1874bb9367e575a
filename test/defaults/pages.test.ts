// What an author has marked as hidden stays hidden, with no option set.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { compact } from '../../packer/commands/compact.ts';
import { openArchive, PDS, pack, update } from '../../packer/index.ts';
import { pds } from '../support/cli.ts';
import { filesIn, projectWith } from '../support/docs.ts';
import { folderOf } from '../support/files.ts';
import { packed, textsOf } from '../support/inputs.ts';

const page = (matter, body = 'Secret tea') => `---\ntitle: A page\n${matter}\n---\n${body}\n`;
const CONTENT = { content: true };

async function found(path, words) {
  await using archive = await openArchive(path);
  return (await archive.search(words)).results.map(({ key }) => key.join('/'));
}

describe('a draft', () => {
  test("is neither served nor searched with the README's config, and the summary counts it", async () => {
    const cwd = projectWith({
      ...filesIn('README.md'),
      'content/posts/hello.md': page('date: 2026-01-02\ntags: [tea]', 'Open tea'),
      'content/posts/later.md': page('draft: true'),
    });
    expect((await pds(['build'], { cwd })).stdout).toMatch(/1 key.*1 draft left out/);
    expect(await found(join(cwd, '.pds/posts.bin'), 'tea')).toEqual(['hello']);
  });

  test.each([
    ...['draft: true', 'draft: "true"', 'Draft: TRUE', 'draft: yes', 'draft: 1', 'published: false'].map(
      (one) => page(one),
    ),
    '+++\ndraft = true\n+++\nText',
    '{ "draft": true }\nText',
    '\n\n---\ndraft: true\n---\nText',
  ])('is left out, unless drafts is set: %j', async (text) => {
    const files = { 'a.md': text, 'b.md': 'Text' };
    expect(await packed(files, CONTENT)).toMatchObject({
      keys: 1,
      drafts: 1,
      texts: { b: expect.any(String) },
    });
    expect(await packed(files, { ...CONTENT, drafts: true })).toMatchObject({ keys: 2, drafts: 0 });
  });

  test.each(['draft: false', 'draft: no', 'draft:', 'published: 2026-01-01', 'about:\n  draft: true'])(
    'is not a page with %j',
    async (matter) => {
      expect((await packed({ 'a.md': page(matter) }, CONTENT)).keys).toBe(1);
    },
  );

  test("whose mark can't be read as on or off is a stop", async () => {
    await expect(packed({ 'a.md': page('draft: maybe') }, CONTENT)).rejects.toThrow(
      /a.md: draft is "maybe".*true or false/,
    );
  });

  test('never reaches the schema, which it may not pass yet', async () => {
    const schema = z.object({ data: z.object({ date: z.string() }) });
    const files = { 'a.md': page('draft: true'), 'b.md': page('date: today') };
    expect((await packed(files, { ...CONTENT, schema })).texts).toEqual({ b: '{"data":{"date":"today"}}' });
  });

  test('that was live leaves the archive at an update, and its folder stays', async () => {
    const names = ['a.md', 'blog/index.md', 'blog/b.md'];
    const { output } = await packed(Object.fromEntries(names.map((name) => [name, page('')])), {
      ...CONTENT,
      search: '@page',
    });
    const drafts = {
      'a.md': page('draft: true'),
      'blog/index.md': page('draft: true'),
      'new.md': page('draft: true'),
    };
    expect(await update(output, folderOf(drafts), CONTENT)).toMatchObject({ removed: 2, keys: 1 });
    expect(await found(output, 'secret')).toEqual(['blog/b']);
  });

  test.each([
    ['---js\n{ draft: true }\n---\nText', 1],
    ['<!-- note -->\n---\ndraft: true\n---\nText', 2],
    ['---\ntitle: A\ndraft: true\n\nText', 1],
    ['---\n# note\n\ndraft: true\n\nText', 1],
    ['title: A\ndraft: true\n---\nText', 1],
    ['—\ndraft: true\n—\nText', 1],
    ['---\ntitle: A\n---\ndraft: true\n---\nText', 4],
    ['export const meta = {\n  draft: true,\n};\n\nText', 2],
  ])("in front matter that can't be read is a stop: %j", async (text, line) => {
    await expect(packed({ 'a.md': text }, CONTENT)).rejects.toThrow(
      new RegExp(`a.md:${line}\\b.*front matter`),
    );
  });

  test.each([
    '— Anonymous\n\nText',
    '# Drafts\n\n```yaml\ndraft: true\n```\n',
    '---\n---\ntitle: A\ndate: B\n---\n',
    page('', 'Write:\n\ndraft: true'),
  ])('is not a page that only looks so: %j', async (text) => {
    expect((await packed({ 'a.md': text }, CONTENT)).keys).toBe(1);
  });
});

describe('a page with noindex', () => {
  const files = { 'open.md': page('', 'Open tea'), 'hidden.md': page('noindex: true') };
  const transform = ({ key, value }) => ({ key, value: { html: value.body } });

  test('is never found with the config in the page on content', async () => {
    const dated = (matter) => page(`date: 2026-01-12\ntags: [a]\n${matter}`);
    const cwd = projectWith({
      ...filesIn('docs/content.md'),
      'content/posts/a.md': dated(''),
      'content/posts/b.md': dated('noindex: true'),
    });
    expect((await pds(['build'], { cwd })).status).toBe(0);
    expect(await found(join(cwd, '.pds/posts.bin'), 'secret')).toEqual(['a']);
  });

  test.each([
    ['a schema that drops the mark', { schema: z.object({ body: z.string() }), search: '@page' }],
    ['a transform that drops it', { transform, search: '@page' }],
    [
      'one that moves it',
      {
        transform: ({ key, value }) => ({ key, value: { meta: value.data, body: value.body } }),
        search: '@page',
      },
    ],
    [
      'one that makes arrays',
      { transform: ({ key, value }) => ({ key, value: [{ text: value.body }] }), search: 'text' },
    ],
    ['a search of fields', { search: 'body' }],
  ])('is stored, but never found, with %s', async (_, options) => {
    const { output, keys } = await packed(files, { ...CONTENT, ...options });
    expect([keys, await found(output, 'tea')]).toEqual([2, ['open']]);
  });

  test.each(['noindex: "true"', 'noIndex: yes', 'robots: noindex, follow', 'robots: { index: false }'])(
    'may say %s',
    async (matter) => {
      const { output } = await packed(
        { ...files, 'hidden.md': page(matter) },
        { ...CONTENT, transform, search: '@page' },
      );
      expect(await found(output, 'tea')).toEqual(['open']);
    },
  );

  test('stays hidden whichever writer builds the search again', async () => {
    const { output } = await packed(files, { ...CONTENT, transform, search: '@page' });
    await update(output, folderOf({ 'later.md': page('noindex: true') }), { ...CONTENT, transform });
    expect(await found(output, 'tea')).toEqual(['open']);
    await compact(output);
    await using store = await new PDS().open(output);
    await store.save(output);
    await pack(output, output, { search: 'html' });
    expect([Object.keys(await textsOf(output)).length, await found(output, 'tea')]).toEqual([3, ['open']]);
  });
});
