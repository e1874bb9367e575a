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

test.each([
  [
    '<details>\n<summary>S</summary>\n:::note\nx\n:::\n</details>',
    /<\/summary>\s*<div class="callout callout-note">.*<p>x<\/p>\s*<\/div>\s*<\/details>/s,
  ],
  ['<div>\n!!! note "T"\n    x\n</div>', /callout-title">T<.*<p>x<\/p>/s],
  ['::: tip\n<div>x</div>\n:::\nafter', /<div>x<\/div>\s*<\/div>\s*<p>after/],
  ['<div>\n## A {#b}\n</div>', /<h2 id="b">A<\/h2>/],
  ['::: tip Use (0, 1] or [1, 2) here\nx\n:::', /">Use \(0, 1\] or \[1, 2\) here<\/p>/],
  ['::: tip Press `]` or `*`\nx\n:::', /">Press <code>\]<\/code> or <code>\*<\/code><\/p>/],
  ['> [!faq]- Folded **title**\n> body', /callout-title">Folded <strong>title<\/strong><\/p>\s*<p>body<\/p>/],
  ['> [!NOTE]  \n> body', />Note<\/p>\s*<p>body<\/p>/],
  ['> [!NOTE]<br>body', />Note<\/p>\s*<p><br>body/],
  ['1. a\n   <img src="/a.svg">\n   :::tip\n   x\n   :::\n2. b', /<li>b<\/li>/],
  ['## Head { #own .wide }', /<h2 id="own">Head<\/h2>/],
  ['```ts{1, 3}\na\n```', /<pre data-meta="\{1, 3\}"><code class="language-ts">/],
  ['```js:title=a.js\na\n```', /<pre data-meta="title=a.js"><code class="language-js">/],
  ['```c++ title="a"\na\n```', /<pre data-meta="title=&quot;a&quot;"><code class="language-c\+\+">/],
])('%j is shown as it was meant', async (body, shown) => {
  const { html } = await pageOf(body);
  expect(html).toMatch(shown);
  expect(html).not.toContain(':::');
});

test('a line that was parted from the HTML above it keeps its number', async () => {
  await expect(pageOf('<div>\n:::note\n[x](no.md)\n:::\n</div>')).rejects.toThrow(/a\.md:3: /);
});

test('the strings of MDX stay as they are, and its blocks of code keep their words', async () => {
  const sample = '\n::: tip Title\n\\`x\\`\n:::\n\n!!! note "a"\n\n## Title {#id}\n';
  const { tree, headings } = await pageOf(
    `<Code code={\`${sample}\`} />\n\nA \`{\` and (\`b\`)\n\n## B {#b}\n\n\`\`\`ts{2} wide\na\n\`\`\``,
    { markdown: { components: true } },
    'a.mdx',
  );
  expect(tree[0].props.code).toBe(sample.replaceAll('\\', ''));
  expect(headings).toEqual([{ depth: 2, text: 'B', id: 'b' }]);
  expect(tree.at(-1).props).toEqual({ 'data-meta': '{2} wide' });
});

test.each([
  ["import { flags } from './a.js'", '{flags.beta && <p>Unreleased</p>}', /flags is imported code/],
  ["import { IS_ON } from './a.js'", "{IS_ON ? 'on' : 'off'}", /IS_ON is imported code/],
  ["import Site from './a.js'", "{Site.isOpen ? 'on' : 'off'}", /Site is imported code/],
  ["import more from './a.js'", '<Card {...more} />', /more is imported code/],
  ["import Props from './a.js'", '<Card {...Props} />', /Props is imported code/],
  ["import Site from './a.js'", "export const { on } = Site;\n\n{on && 'on'}", /Site is imported code/],
  ["import hero from '~/hero.png'", '<Card src={hero} />', /"~\/hero\.png".*starts with \.\//],
])('MDX that needs the value of `%s` is a stop', async (line, use, message) => {
  const made = pageOf(`${line}\n\nText\n\n${use}`, { markdown: { components: true } }, 'a.mdx');
  await expect(made).rejects.toThrow(message);
  await expect(made).rejects.toThrow('a.mdx:5: ');
});

test.each([
  'A backslash (`\\`).',
  'Press the backtick (`) key.',
  'Use `\\` or `a=` or `{` here.',
  '<Card a={1}>\nThe (`) key\n</Card>',
])('%j opens no string in MDX', async (prose) => {
  const { headings } = await pageOf(`${prose}\n\n## B {#b}`, { markdown: { components: true } }, 'a.mdx');
  expect(headings).toEqual([{ depth: 2, text: 'B', id: 'b' }]);
});

test.each([
  ['export default Tabs\n\nText', 'Tabs'],
  ['export const Own = Tabs\n\n<Own />', 'Tabs'],
  ['export const Own = Tabs.Tab\n\n<Own />', 'Tabs.Tab'],
  ['export const { Tab } = Tabs\n\n<Tab />', 'Tabs.Tab'],
  ['export const metadata = { image: more.src };\nexport { more };\n\n<Tabs />', 'Tabs'],
  ['export const text = `\n## A {#a}\n`;\n\n<Tabs a={text} />', 'Tabs'],
])('MDX may have %j', async (body, component) => {
  const { tree } = await pageOf(
    `import { Tabs, more } from './a.js'\n${body}`,
    { markdown: { components: true } },
    'a.mdx',
  );
  expect(tree).toMatchObject([{ component }]);
  expect(JSON.stringify(tree)).not.toContain('[#a');
});

test('MDX may pass a component on, and import what it never uses', async () => {
  const body =
    "import Quote from './q.js'\nimport * as ui from './ui.js'\nimport { unused } from './a.js'\nexport const components = { blockquote: Quote };\nexport const Own = () => <ui.Card />;\n\n<Own />";
  expect((await pageOf(body, { markdown: { components: true } }, 'a.mdx')).tree).toEqual([
    { component: 'ui.Card' },
  ]);
});

test.each([
  '{% include note.html %}',
  '{{< figure src="a.png" >}}',
  '[[toc]]',
  '![a](/a.svg) | ![b](/b.svg)',
])('an excerpt passes over %s', async (start) =>
  expect((await pageOf(`${start}\n\nWrite \`{{ a }}\`.`)).excerpt).toBe('Write {{ a }}.'),
);
