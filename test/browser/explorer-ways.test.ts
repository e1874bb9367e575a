// The explorer leads on: from a result to its match, from an index's entry to its record, and from a data URL to its view.
import { afterAll, expect, test } from 'vitest';
import { startWorker } from '../../scripts/support/workerd.ts';
import { newPage } from '../support/chromium.ts';
import { folderOf, packBytes } from '../support/files.ts';

const worker = await startWorker({
  source: `import { Hono } from 'hono'; import { createApp } from './worker/index.ts';
    export default new Hono().route('/open', createApp()).route('/locked', createApp({ token: 'key' }));`,
});
afterAll(() => worker[Symbol.asyncDispose]());

test.each([{}, { markdown: true }, { markdown: { components: true } }])(
  'a result in a long page opens at its match, with %o',
  async (options) => {
    const filler = 'Some plain words here.\n\n'.repeat(4000);
    const body = `# Birds\n\nA heron first.\n\n${filler}## Nests\n\nThe heron builds a heron nest.\n\n${filler}`;
    const name = `long${JSON.stringify(options).length}`;
    await worker.put(
      `${name}.pds`,
      await packBytes(folderOf({ 'a.md': body }), { content: true, search: '@page', ...options }),
    );
    const { page } = await newPage();
    await page.goto(`${worker.url}/open/${name}/?view&search=heron+builds`);
    await page.getByRole('link', { name: /Nests/ }).click();
    const mark = page.locator('pre mark');
    await mark.waitFor();
    const { y } = await mark.boundingBox();
    expect([
      y > 0 && y < page.viewportSize().height,
      await mark.evaluate((node) => node.nextSibling.data.slice(0, 7)),
    ]).toEqual([true, ' builds']);
  },
);

test.each([
  [{ index: { by: 'code' } }, 'by/x'],
  [{ index: { by: 'code,@key' }, pick: { by: 'code' } }, 'by/x/ann/7'],
  [{ index: { by: 'code' }, pick: { by: '@key' } }, 'by/x'],
  [{ index: { by: 'code' }, transform: ({ key, value }) => ({ key, value: { code: value.code } }) }, 'by/x'],
])("an index's entry links to its record, with %o", async (options, path) => {
  const name = `index${JSON.stringify(options).length}${Object.keys(options).at(-1)}`;
  const records = [
    { name: 'Bob', id: 1, code: 'y' },
    { name: 'Ann', id: 7, code: 'x' },
  ];
  await worker.put(`${name}.pds`, await packBytes(records, { key: 'name:lower,id', ...options }));
  const { page } = await newPage();
  await page.goto(`${worker.url}/open/${name}/${path}?view`);
  await page.getByRole('link', { name: 'ann/7' }).click();
  await page.waitForURL(`**/${name}/ann/7?view`);
  expect(await page.locator('main').textContent()).not.toContain("index's entry");
});

test.each(['open', 'locked'])("a folder's URL without ?view links to the view: %s", async (mount) => {
  await worker.put('a.pds', await packBytes([['teas/sencha', 1]]));
  const { page } = await newPage();
  await page.goto(`${worker.url}/${mount}/a/teas`);
  expect(await page.locator('main').textContent()).not.toContain('password');
  expect(
    await page.getByRole('link', { name: 'Open it in the explorer' }).evaluate((link) => link.href),
  ).toBe(`${worker.url}/${mount}/a/teas?view`);
});
