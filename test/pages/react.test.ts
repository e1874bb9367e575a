// The other frameworks' <Content> is checked in their example apps, by `npm run check:examples`.
import { createElement } from 'react';
import { renderToStaticMarkup } from 'react-dom/server';
import { expect, test, vi } from 'vitest';
import { Content } from '../../views/react.ts';
import { pageOf } from './support.ts';

const shown = async (body, components, name = 'a.mdx') => {
  const { tree } = await pageOf(body, { markdown: { components: true } }, name);
  return renderToStaticMarkup(createElement(Content, { tree, components })).replaceAll('\n', '');
};

test('it shows nested components, and text stays text', async () => {
  const Card = ({ title, children, end }) => createElement('section', { title }, children, end);
  const a = (props) => createElement('a', { ...props, rel: 'own' });
  expect(
    await shown(`<Card title={'<i>"'} end={<b>e</b>}>\\<script> <Card>[x](/y)</Card></Card>`, { Card, a }),
  ).toBe(
    '<section title="&lt;i&gt;&quot;">&lt;script&gt; <section><a href="/y" rel="own">x</a></section><b>e</b></section>',
  );
  await expect(shown('<constructor.name />', {})).rejects.toThrow();
  await expect(shown('<Card />', {})).rejects.toThrow('pass that to <Content>');
});

test("a page's own HTML gives React nothing to complain of", async () => {
  const complaints = vi.spyOn(console, 'error');
  const body =
    '<label for="a" class="b" style="font-size: 2px">c</label>\n\n- [x] d\n\n| e |\n| :-: |\n| f |\n\n<style>a > b {}</style>';
  const html = await shown(body, {}, 'a.md');
  for (const part of [
    '<label for="a" class="b" style="font-size:2px">',
    'checked=""',
    '<style>a > b {}</style>',
  ])
    expect(html).toContain(part);
  expect(complaints).not.toHaveBeenCalled();
});
