// A page's own HTML, as React's <Content> shows it.
import { createElement } from 'react';
import { renderToStaticMarkup } from 'react-dom/server';
import { expect, test, vi } from 'vitest';
import { Content } from '../../views/react.ts';
import { pageOf } from './support.ts';

test.each([
  ['<p style="color: red; bold; font-size: 2px">a</p>', '<p style="color:red;font-size:2px">a</p>'],
  ['<p style="color">a</p>', '<p>a</p>'],
  ['<p style="background: url(data:a;b)">a</p>', 'style="background:url(data:a;b)"'],
  ['<input value="a">', '<input value="a"/>'],
  ['<input type="checkbox" checked>', '<input type="checkbox" checked=""/>'],
  ['<textarea>a</textarea>', '<textarea>a</textarea>'],
  ['<my-field for="a" class="b">c</my-field>', '<my-field for="a" class="b">'],
  ['<svg><foreignObject><input readonly></foreignObject></svg>', '<input readOnly=""/>'],
])('%s is shown without a complaint', async (body, part) => {
  using complaints = vi.spyOn(console, 'error');
  const { tree } = await pageOf(body, { markdown: { components: true } });
  expect(renderToStaticMarkup(createElement(Content, { tree }))).toContain(part);
  expect(complaints).not.toHaveBeenCalled();
});
