// <pds-search> in Chromium: as a site's Worker serves it, and reading an archive by itself.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { startWorker } from '../../scripts/support/workerd.ts';
import { newPage } from '../support/chromium.ts';
import { folderOf, packBytes, ROOT } from '../support/files.ts';
import { hostOfPage } from '../support/page-host.ts';

const MARKUP = '<img src=x onerror=alert(1)>';
const [, LINES] = /```html\n(<script[^`]*<\/pds-search>\n)```/.exec(
  readFileSync(join(ROOT, 'docs/search.md'), 'utf8'),
);
const pageOf = (title, body) =>
  `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,"><title>${title}</title>
  <header>${LINES}</header><main><h1>${title}</h1>${body}</main>`;
const SITE = folderOf({
  'index.html': pageOf('Tea notes', '<p>Notes on brewing and storing tea.'),
  'brewing.html': pageOf(
    'Brewing',
    `<p>Brewing takes water. ${'Warm the pot first. '.repeat(20)}<h2 id="cold">Cold brew</h2><p>Leave it overnight in the fridge.`,
  ),
  'odd.html': pageOf(MARKUP.replace('<', '&lt;'), `<p>${MARKUP.replace('<', '&lt;')} ${'brewery'.repeat(9)}`),
  _headers: "/*\n  Content-Security-Policy: default-src 'self'; img-src data:",
});
const bytes = await packBytes(SITE, { files: true, dense: true, search: '@page' });
const worker = await startWorker({ vars: { PDS_SITE: 'site' } });
afterAll(() => worker[Symbol.asyncDispose]());
await worker.put('site.pds', bytes);

async function openSite(options) {
  const { page, complaints } = await newPage(options);
  await page.goto(worker.url);
  return {
    page,
    complaints,
    box: page.getByRole('combobox', { name: 'Search' }),
    titles: () => page.locator('[part=title]').allTextContents(),
  };
}
const says = (page, text) =>
  page.getByRole('status').filter({ hasText: text }).waitFor({ state: 'attached' });

test('the two lines from the docs work by keyboard, and tell a screen reader what they found', async () => {
  const { page, box, titles, complaints } = await openSite();
  await page.keyboard.press('Tab');
  await page.keyboard.type('brewing');
  await says(page, '2 results');
  expect([await titles(), await box.getAttribute('aria-expanded')]).toEqual([
    ['Brewing', 'Tea notes'],
    'true',
  ]);
  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowDown', 'ArrowUp']) await page.keyboard.press(key);
  expect(await page.getByRole('option', { selected: true }).getAttribute('id')).toBe(
    await box.getAttribute('aria-activedescendant'),
  );
  expect(await page.getByRole('option', { selected: true }).textContent()).toContain('Tea notes');
  await page.keyboard.press('Escape');
  expect(await page.getByRole('option').count()).toBe(0);
  await box.fill('overnihgt');
  await says(page, '1 result for “overnight”');
  await box.fill('zebra');
  await says(page, 'No results');
  // Enter waits for the answer to what was typed.
  await box.fill('fridge');
  await page.keyboard.press('Enter');
  await page.waitForURL(`${worker.url}/brewing#cold`);
  expect(complaints).toEqual([]);
});

test('an older answer never covers a newer one, and a failure is not "No results"', async () => {
  const { page, box, titles } = await openSite();
  // Not every source of answers can be stopped.
  await page.evaluate(() => {
    const { fetch } = globalThis;
    globalThis.fetch = async (url) => {
      if (url.search.includes('broken')) return new Response('', { status: 503 });
      const answer = await (await fetch(url)).json();
      if (url.search.includes('storing'))
        await new Promise((resolve) => Object.assign(globalThis, { release: resolve }));
      return { ok: true, json: () => answer };
    };
  });
  await box.fill('storing');
  await page.waitForFunction(() => globalThis.release);
  await box.fill('fridge');
  await says(page, '1 result');
  await page.evaluate(() => globalThis.release() ?? new Promise((resolve) => setTimeout(resolve)));
  expect(await titles()).toEqual(['Brewing › Cold brew']);
  await box.fill('broken');
  await says(page, "didn't work");
  expect(await titles()).toEqual([]);
});

test.each([
  ['desktop', 'light', { width: 900, height: 500 }, 'rgb(255, 255, 255)'],
  ['phone', 'dark', { width: 340, height: 600 }, 'rgb(23, 28, 35)'],
])(
  'on a %s, in %s, it fits, passes axe, keeps text as text, and can be styled',
  async (name, colorScheme, viewport, background) => {
    const { page, box, titles, complaints } = await openSite({ colorScheme, viewport, bypassCSP: true });
    await page.addStyleTag({
      content: '@media (prefers-color-scheme: dark) { :root { background: #111; color: #eee } }',
    });
    await box.fill('brew');
    await says(page, '3 results');
    await page.keyboard.press('ArrowDown');
    mkdirSync(join(ROOT, 'out/screenshots'), { recursive: true });
    await page.screenshot({ path: join(ROOT, `out/screenshots/search-${name}.png`) });
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() => globalThis.axe.run('pds-search'));
    expect([violations.map(({ id }) => id), complaints, await page.locator('img').count()]).toEqual([
      [],
      [],
      0,
    ]);
    expect([await titles(), await page.evaluate('document.documentElement.scrollWidth')]).toEqual([
      expect.arrayContaining([MARKUP]),
      viewport.width,
    ]);
    const styleOf = () =>
      box.evaluate((input) => ['backgroundColor', 'borderRadius'].map((one) => getComputedStyle(input)[one]));
    expect(await styleOf()).toEqual([background, '8px']);
    await page.addStyleTag({
      content: 'pds-search { --pds-background: rgb(1, 2, 3) } pds-search::part(input) { border-radius: 0 }',
    });
    expect(await styleOf()).toEqual(['rgb(1, 2, 3)', '0px']);
  },
);

test('on a static host it reads the archive by itself, and loads no reader before the first search', async () => {
  const host = await hostOfPage();
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, 'browser/search-box/index.ts')],
    bundle: true,
    splitting: true,
    format: 'esm',
    write: false,
    outdir: '/box',
  });
  for (const { path, contents } of outputFiles) host.put(path.slice(1), contents);
  host.put('site.pds', bytes);
  host.put(
    'index.html',
    Buffer.from(
      '<!doctype html><script type="module" src="/box/index.js"></script><pds-search archive="/site.pds"></pds-search>',
    ),
  );
  const { page } = await newPage();
  const asked = [];
  page.on('request', (request) => asked.push(request.url()));
  await page.goto(`${host.url}/index.html`);
  expect(asked.filter((url) => /wasm|\.pds|search-/.test(url))).toEqual([]);
  await page.getByRole('combobox').fill('fridge');
  expect(await page.getByRole('option').getAttribute('href')).toBe(`${host.url}/brewing.html#cold`);
});
