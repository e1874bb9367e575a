// What a page's text becomes, to show and to search.
import { describe, expect, test } from 'vitest';
import { best, pageOf, siteOf } from './support.ts';

const COMPONENTS = { markdown: { components: true } };

describe.each([
  ['rendered', COMPONENTS],
  ['not rendered', { markdown: false }],
])('search of a page that is %s', (_, options) => {
  const searched = async (name, body) => (await siteOf({ [name]: body }, options)).archive;

  test.each(
    ['md', 'mdx'].flatMap((ending) => ['{#water}', '{/*water*/}', '[#water]'].map((id) => [id, ending])),
  )('takes the id %s in .%s', async (id, ending) => {
    const archive = await searched(`a.${ending}`, `Intro\n\n## Water temperature ${id}\n\nUse a kettle.`);
    expect(await best(archive, 'kettle')).toMatchObject({ anchor: 'water', heading: 'Water temperature' });
  });

  test.each([
    '<Button label="Buy" />',
    '<Select />',
    '<Footer />',
    '<Note>\n  Write `<script>` there\n</Note>',
  ])('goes on after %s', async (component) => {
    const archive = await searched('a.mdx', `${component}\n\n## Pouring\n\nUse a kettle.`);
    expect(await best(archive, 'kettle')).toMatchObject({ anchor: 'pouring' });
  });

  test('finds only prose in MDX, inside components too', async () => {
    const archive = await searched(
      'a.mdx',
      `import {\n  Aside,\n  Zebra\n} from 'giraffe';\nexport const lion = 'tiger';\n\n<Aside kind="panther">\n  Mind the kettle. {/* ask legal */}\n</Aside>`,
    );
    expect((await best(archive, 'kettle')).snippet).toBe('Mind the kettle.');
    expect((await archive.search('zebra giraffe lion tiger panther legal import ')).total).toBe(0);
  });

  test.each([
    ':::tip\nMind the kettle.\n:::',
    '::: tip Hot\nMind the kettle.\n:::',
    ':::unheard-of{a=1}\nMind the kettle.\n:::',
    '> [!WARNING]\n> Mind the kettle.',
    '!!! note\n    Mind the kettle.',
    '::callout{icon="x"}\nMind the kettle.\n::',
    '{{< figure src="x.png" >}}\n\nMind the kettle.',
    '{% include "x.njk" %}\n\nMind the kettle.',
  ])('has the text of %j, without the markup', async (body) => {
    expect((await best(await searched('a.md', body), 'kettle')).snippet).toMatch(
      /^(\w+ )?Mind the kettle\.$/,
    );
  });

  test('reads ruby as its base text', async () => {
    const files = { 'a.md': '<ruby>京<rt>きょう</rt>都<rt>と</rt></ruby>へ行きます', 'b.md': '東京の都市' };
    expect((await best((await siteOf(files, options)).archive, '京都')).key).toEqual(['a']);
  });

  test('refuses 80,000 open tags, and says what the limit is', async () => {
    await expect(
      searched('a.md', `${'<div class="a">'.repeat(80_000)}x${'</b>'.repeat(80_000)}`),
    ).rejects.toThrow(/2,?000/);
  });
});

test('a page has html, headings and an excerpt in place of its body', async () => {
  const page = await pageOf(
    '---\ntitle: T\n---\nA <b>first</b> line[^1] & ~~more~~.\n\n## One `a`\n\n### One `a`\n\n| a |\n| - |\n| 1 |\n\n[^1]: Below.',
  );
  expect(Object.keys(page)).toEqual(['data', 'html', 'headings', 'excerpt']);
  expect(page.headings).toEqual([
    { depth: 2, text: 'One a', id: 'one-a' },
    { depth: 3, text: 'One a', id: 'one-a-1' },
  ]);
  expect(page.excerpt).toMatch(/^A first line1? & more\.$/);
  for (const part of ['<b>first</b>', '&amp; <del>more</del>', '<td>1</td>', 'data-footnotes'])
    expect(page.html).toContain(part);
});

test.each([
  ['At 10:30 say :hello or a::b', 'At 10:30 say :hello or a::b'],
  [':::odd[Title]\nText\n:::', 'Title Text'],
  [':::note\nNever closed', 'Note Never closed'],
  ['```\n::: tip\n{% raw %}\n## a {#b}\n```', '::: tip {% raw %} ## a {#b}'],
  ['`{{< x >}}` and `!!! note`', '{{&lt; x &gt;}} and !!! note'],
  ['## Sets {a, b}', 'Sets {a, b}'],
])('nothing of %j vanishes', async (body, text) => {
  expect(
    (await pageOf(body)).html
      .replace(/<[^>]*>/g, ' ')
      .replace(/\s+/g, ' ')
      .replace(/ ?(:+) ?/g, '$1')
      .trim(),
  ).toBe(text.replace(/ ?(:+) ?/g, '$1'));
});

test('a file with a byte-order mark and Windows line ends gives the same page', async () => {
  const body =
    '---\ntitle: T\n---\n## A {#b}\n\n::: tip Hot\nText\n:::\n\n!!! note\n    More\n\n```js\na\nb\n```\n';
  expect(await pageOf(`\ufeff${body.replaceAll('\n', '\r\n')}`)).toEqual(await pageOf(body));
});

test('components are nodes, with their props and slots', async () => {
  const { tree } = await pageOf(
    `---\nn: 2\n---\nimport { Tabs } from "./茶";\nimport Card from './Card';\nexport const sizes = [1, frontmatter.n];\n\n<Tabs.Item sizes={sizes} open icon={<b>x</b>}><Card /></Tabs.Item>`,
    COMPONENTS,
    'a.mdx',
  );
  expect(tree.filter((node) => typeof node !== 'string')).toEqual([
    {
      component: 'Tabs.Item',
      props: { sizes: [1, 2], open: true },
      children: [{ component: 'Card' }],
      slots: { icon: [{ tag: 'b', children: ['x'] }] },
    },
  ]);
});

test('faults are listed together, each with its file and line', async () => {
  const files = {
    'a.mdx': '---\ntitle: A\n---\n\nText\n\n<Card onClick={() => 1} />',
    'b.mdx': 'Text\n\n<Card>\n\n</Other>',
    'c.mdx': '\n\n{missing.name}',
  };
  const { message } = await siteOf(files, COMPONENTS).catch((error) => error);
  for (const fault of [
    /a\.mdx\W+(line )?7\b.*onClick/,
    /b\.mdx\W+(line )?5\b/,
    /c\.mdx\W+(line )?3\b.*missing/,
  ])
    expect(message).toMatch(fault);
  await expect(pageOf('\n<Card />', {}, 'a.mdx')).rejects.toThrow(
    /a\.mdx\W+(line )?2\b.*markdown\.components/,
  );
});

test("the parser's plugins take part", async () => {
  const shout = {
    name: 'shout',
    text: (node, context) => context.setField(node, 'value', node.value.toUpperCase()),
  };
  expect((await pageOf('tea', { markdown: { plugins: [shout] } })).html).toContain('<p>TEA</p>');
});
