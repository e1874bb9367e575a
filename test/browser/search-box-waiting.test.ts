// <pds-search> against a slow host, on a page that has shortcuts of its own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { listen } from '../../scripts/support/host.ts';
import { newPage } from '../support/chromium.ts';
import { packBytes, ROOT } from '../support/files.ts';
import { hostOfPage } from '../support/page-host.ts';

const PAGES = ['Lambda functions', 'Green tea', 'About tcp/ip'].map((title, i) => [
  `p${i}`,
  { title, body: `${title} in depth` },
]);
const archive = await openArchive(await packBytes(PAGES, { search: '@page' }));
const STANDALONE = join(
  ROOT,
  /`node_modules\/pds-edge\/(dist\/\S+\.js)`/.exec(readFileSync(join(ROOT, 'docs/search.md'), 'utf8'))[1],
);
const htmlWith = (
  attributes,
) => `<!doctype html><meta charset="utf-8"><script type="module" src="/pds-search.js"></script>
  <script>addEventListener('keydown', (event) => { if (event.key === '/' || event.ctrlKey && event.key === 'k') { event.preventDefault(); document.title += event.key; } });</script>
  <pds-search ${attributes}></pds-search><p style="margin-top: 20em">Elsewhere</p>`;

/** While `host.isSlow`, each search waits until `release` is called. */
async function openBox(attributes = '') {
  const host = { isSlow: false, isBroken: false, waiting: [] };
  const server = await listen(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://host');
    if (pathname === '/pds-search.js')
      return response.writeHead(200, { 'content-type': 'text/javascript' }).end(readFileSync(STANDALONE));
    if (pathname !== '/search')
      return response
        .writeHead(200, { 'content-type': 'text/html' })
        .end(htmlWith(`endpoint="/search" ${attributes}`));
    if (host.isSlow) await new Promise((resolve) => host.waiting.push(resolve));
    response
      .writeHead(host.isBroken ? 503 : 200)
      .end(JSON.stringify(await archive.search(searchParams.get('q'))));
  });
  onTestFinished(() => server[Symbol.asyncDispose]());
  const { page } = await newPage({ viewport: { width: 400, height: 600 } });
  await page.goto(server.url);
  const shows = (text) => page.locator('[part=status]').filter({ hasText: text }).waitFor();
  const asked = () => expect.poll(() => host.waiting.length).toBeGreaterThan(0);
  const release = () => asked().then(() => host.waiting.splice(0).map((resolve) => resolve()));
  return { page, host, box: page.getByRole('combobox'), shows, asked, release };
}

test("the results of an earlier query can't be chosen", async () => {
  const { page, host, box, shows, release } = await openBox();
  await box.fill('lambda');
  await shows('1 result');
  host.isSlow = true;
  await box.fill('green');
  await shows('Searching');
  expect(await page.getByRole('option').count()).toBe(0);
  for (const key of ['ArrowDown', 'Enter']) await page.keyboard.press(key);
  await release();
  await page.waitForURL(/\/p\d/);
  expect(page.url()).toMatch(/p1$/);
});

test('the box keeps the keys that are typed into it, and leaves the page its others', async () => {
  const { page, box, shows } = await openBox();
  await box.pressSequentially('tcp/ip');
  await page.keyboard.press('Control+k');
  await shows('1 result');
  expect([await box.inputValue(), await page.title()]).toEqual(['tcp/ip', 'k']);
});

test('a host that never answers gives an error, and Enter tries again', async () => {
  const { page, host, box, shows } = await openBox();
  host.isSlow = true;
  await box.fill('green');
  await shows("didn't work");
  host.isSlow = false;
  await page.keyboard.press('Enter');
  await page.waitForURL(/p1$/);
});

test.each([
  ['Escape', (page) => page.keyboard.press('Escape')],
  ['a click elsewhere', (page) => page.getByText('Elsewhere').click()],
])('%s cancels a search, and the Enter that waits for it', async (_, cancel) => {
  const { page, host, box, asked, release } = await openBox();
  host.isSlow = true;
  await box.fill('green');
  await page.keyboard.press('Enter');
  await asked();
  await cancel(page);
  await release();
  await page.waitForTimeout(300);
  expect([
    page.url().endsWith('p1'),
    await page.locator('[part=panel]').isVisible(),
    await box.inputValue(),
  ]).toEqual([false, false, 'green']);
});

test('a paste of 17 KB gives results', async () => {
  const { box, shows } = await openBox();
  await box.fill(`green ${'茶のお話 '.repeat(1400)}`);
  await shows('result');
});

test('a narrow box on a dark page has a readable list, with matches marked in its titles', async () => {
  const { page, box, shows } = await openBox(
    'style="width: 150px; margin-left: auto; color: oklch(95% 0.01 250)"',
  );
  await box.fill('lambda');
  await shows('1 result');
  const { x, width } = await page.locator('[part=panel]').boundingBox();
  expect([width >= 300, x >= 0 && x + width <= 400]).toEqual([true, true]);
  expect(await box.evaluate((input) => getComputedStyle(input).backgroundColor)).toBe('rgb(23, 28, 35)');
  expect(await page.locator('[part=title] mark').allTextContents()).toEqual(['Lambda']);
});

test.each([
  ['en', 'green teas', []],
  ['sv', 'bilar', ['pds-search-sv.js']],
])('on a static host, the copied script reads an archive in %s', async (searchLanguage, query, more) => {
  const host = await hostOfPage();
  for (const name of ['pds-search.js', ...more]) host.put(name, readFileSync(join(STANDALONE, '..', name)));
  host.put('index.html', Buffer.from(htmlWith('archive="/site.pds"')));
  host.put(
    'site.pds',
    await packBytes([['a', { name: 'Green tea, bilarna' }]], { search: 'name', searchLanguage, dense: true }),
  );
  const { page } = await newPage();
  await page.goto(`${host.url}/index.html`);
  await page.getByRole('combobox').fill(`${query} `);
  expect(await page.getByRole('option').getAttribute('href')).toBe(`${host.url}/a`);
});
