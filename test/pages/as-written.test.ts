// What looks like a container, an id or a tag, and isn't one, stays as the writer typed it.
import { expect, test } from 'vitest';
import { best, pageOf, siteOf } from './support.ts';

test.each([
  ['a\n\n    :::note\n    # a {#x}\n\n## B {#b}', '<code>:::note\n# a {#x}\n</code>'],
  ['<pre>\n:::note\n\n# a {#x}\n</pre>\n\n## B {#b}', ':::note\n\n# a {#x}'],
  ['```\n> ```\n- ```\n:::tip\n```\n\n## B {#b}', '- ```\n:::tip\n'],
  ['- a\n  ```\n  code\n\n## B {#b}', 'code'],
  ['> ```\n> :::x\n\n## B {#b}', ':::x'],
  ['1. a\n\n    :::tip\n    in\n    :::\n\n## B {#b}', 'callout-tip'],
  ['!!! Do not touch\n\n## B {#b}', '<p>!!! Do not touch</p>'],
  ['!!! warning Hot water\n    in\n\n## B {#b}', '<p class="callout-title">Hot water</p>'],
  ['> !!! note\n>     inner\n\n## B {#b}', '<p>inner</p>'],
  ['Use <iframe src="https://x.y"> to embed.\n\n## B {#b}', '&lt;iframe src="https://x.y"&gt; to embed'],
  ['A <script> tag.\n\n## B {#b}\n\n<script>let a;</script>', 'A &lt;script&gt; tag.'],
  ['Replace <your name> here\n\n## B {#b}', '&lt;your name&gt;'],
  ['### Issue [#12]\n\n[#12]: https://x.y\n\n## B {#b}', '<a href="https://x.y">#12</a>'],
])('%j', async (body, kept) => {
  const { html, headings } = await pageOf(body);
  expect(html).toContain(kept);
  expect(html).not.toContain('::::');
  expect(headings.at(-1)).toEqual({ depth: 2, text: 'B', id: 'b' });
});

test("a page's own aside and footer are searched, and its scripts and footnote marks are no prose", async () => {
  const { archive } = await siteOf({
    'a.md':
      'A <script>var s</script> b[^1]\n\n<aside>\n\nheron\n\n</aside>\n\n<footer>egret</footer>\n\n[^1]: stork',
  });
  expect((await archive.get('a')).excerpt).toBe('A b');
  for (const word of ['heron', 'egret', 'stork'])
    expect((await best(archive, word)).snippet).toMatch(new RegExp(`${word}[^↩]*$`));
});

test.each([
  [{ 'a.md': '!!! note\n    a\nb\n\n[x](no.md)' }, {}, /a\.md:5: /],
  [{ 'a.mdx': "Hi\n\nexport { default as s } from './d.js'" }, {}, /a\.mdx:3: a page can't export/],
  [{ 'a.md': '[x](fr/b.md)', 'fr/b.md': 'b' }, { locales: 'en,fr' }, /must have \{locale\}/],
])('%j is a stop', async (files, options, message) => {
  await expect(siteOf(files, options)).rejects.toThrow(message);
});

test('a link to a page that a transform moves is a stop, until markdown.url says where that is shown', async () => {
  const files = { 'a.md': '[x](b.md) [own](#top)', 'b.md': 'b' };
  const [into, rename] = [
    (e) => ({ ...e, key: ['posts', ...e.key] }),
    (e) => ({ ...e, key: [`${e.key}-1`] }),
  ];
  await expect(siteOf(files, { transform: into })).rejects.toThrow(
    /1 broken link.*set markdown\.url to a pattern/s,
  );
  await expect(siteOf(files, { transform: rename, markdown: { url: '/{key}' } })).rejects.toThrow(
    /to a function/,
  );
  const { archive } = await siteOf(files, { transform: into, markdown: { url: '/posts/{key}' } });
  expect((await archive.get('posts/a')).html).toContain('href="/posts/b"');
});
