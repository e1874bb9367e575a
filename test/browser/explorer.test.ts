import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { cities, users } from '../../scripts/support/data.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { newPage } from '../support/chromium.ts';
import { run, serve } from '../support/cli.ts';
import { folderOf, packBytes, packFile, ROOT } from '../support/files.ts';
import { SITE_FILES } from '../support/site.ts';

const MARKUP = `<script>alert(1)</script>"'><img src=x onerror=alert(2)>$(id)`;
const AWKWARD = [MARKUP, '..', '', 'a/b', '100%', 'line\r\nbreak'];
const LARGE = {
  body: 'word '.repeat(999),
  list: Array.from({ length: 100 }, (_, i) => `item ${i}`),
  after: true,
};
const files = {
  'files.pds': await packBytes(
    folderOf({ 'page.html': MARKUP, 'image.svg': MARKUP, 'photo.png': SITE_FILES['img/é.png'] }),
    { files: true },
  ),
  'cities.pds': await packBytes(cities(), { meta: { title: 'Cities of the world', source: 'GeoNames' } }),
  'odd.pds': await packBytes(
    [
      ...AWKWARD.map((name, i) => ({
        key: [MARKUP, name],
        json: `{"n":${i}.50,"text":${JSON.stringify(MARKUP)}}`,
      })),
      ['large', LARGE],
      { key: 'python', json: String.raw`"caf\u00e9 \ud83d\ude00 \\u00e9 \u202e \u00a0 \u0022 \ud800"` },
      [['long'], '"'.repeat(1 << 20)],
    ],
    { meta: { note: MARKUP } },
  ),
};

const running = new AsyncDisposableStack();
afterAll(() => running.disposeAsync());
const worker = running.use(
  await startWorker({
    source: `
      import { Hono } from 'hono';
      import { createApp } from './worker/index.ts';
      export default new Hono().route('/data/v1', createApp()).route('/locked', createApp({ token: 'key', archive: 'cities' }));`,
  }),
);
for (const [name, bytes] of Object.entries(files)) await worker.put(name, bytes);
const BASES = {
  'pds serve': running.use(await serve([folderOf(files)])).url,
  'a mounted Worker': `${worker.url}/data/v1`,
};

const names = (page) => page.locator('.members bdi').allTextContents();
const shown = (page) => page.locator('.json').textContent();
async function go(page, action) {
  await Promise.all([page.waitForEvent('load'), action()]);
}
const click = (page, name) => go(page, () => page.getByRole('link', { name, exact: true }).click());
async function jump(page, text) {
  await page.getByRole('searchbox').fill(text);
  await go(page, () => page.keyboard.press('Enter'));
}

describe.each(Object.entries(BASES))('from %s', (_, base) => {
  test('clicking through the cities', async () => {
    const { page, complaints } = await newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    const origins = new Set();
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    const response = await page.goto(`${base}/cities?view`);
    expect(response.headers()['content-security-policy']).toMatch(/^default-src 'none'; style-src 'sha256-/);
    expect(await page.locator('main').textContent()).toMatch(
      /135,233 keys[\s\S]*dictionary[\s\S]*Cities of the world/,
    );

    await click(page, 'Next →');
    await click(page, 'JP/');
    const first = await names(page);
    await click(page, 'Next →');
    expect([first.length, first.at(-1) < (await names(page))[0]]).toEqual([100, true]);

    await jump(page, '18501');
    expect(new Set((await names(page)).map((name) => name.slice(0, 5)))).toEqual(new Set(['18501']));
    await go(page, () => page.getByRole('link', { name: '1850147' }).click());
    expect(await shown(page)).toContain('\n  "name": "Tokyo",\n');
    expect(await page.locator('main').textContent()).toMatch(/177 B of JSON, stored in \d+ B/);
    await page.getByRole('button', { name: 'Copy' }).last().click();
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe(`curl '${base}/cities/JP/1850147'`);

    await jump(page, 'PL/3094802');
    expect(await shown(page)).toContain('Kraków');
    await click(page, 'cities');
    await jump(page, 'P*');
    expect(await names(page)).toContain('PL/');
    await jump(page, 'nowhere');
    expect(await page.locator('main').textContent()).toContain('No name here starts with');
    expect([complaints, [...origins]]).toEqual([[], [new URL(base).origin]]);
  });

  test('markup stays text, digits stay intact, and the copied lines work', async () => {
    const { page, complaints } = await newPage();
    await page.goto(`${base}/odd?view`);
    expect(await shown(page)).toContain(JSON.stringify(MARKUP));
    await click(page, `${MARKUP}/`);
    const folder = page.url();
    const seen = [];
    for (const i of AWKWARD.keys()) {
      await page.goto(folder);
      await go(page, () => page.locator('.members a').nth(i).click());
      const text = await shown(page);
      seen.push(/"n": (\S+),/.exec(text)[1]);
      expect([
        JSON.parse(text).text,
        await page.locator('img').count(),
        await page.locator('script').count(),
      ]).toEqual([MARKUP, 0, 1]);
      const [, script, shell] = await page.locator('.copy pre').allTextContents();
      expect(
        JSON.parse(
          await run(process.execPath, [
            '--input-type=module',
            '-e',
            `console.log(JSON.stringify(${script}))`,
          ]),
        ),
      ).toEqual(JSON.parse(text));
      expect(JSON.parse(await run('sh', ['-c', shell], { env: { no_proxy: '127.0.0.1' } }))).toEqual(
        JSON.parse(text),
      );
    }
    expect(seen.sort()).toEqual(AWKWARD.map((_, i) => `${i}.50`));
    await jump(page, `${MARKUP}x`);
    await page.goto(`${base}/odd/long?view`);
    expect(await page.locator('main').textContent()).toContain('Part 1 of 32');
    expect(complaints).toEqual([]);
    expect((await page.goto(`${base}/odd/absent?view`)).status()).toBe(404);
  });
});

test('it works by keyboard, and behind a token', async () => {
  const { page } = await newPage({ httpCredentials: { username: '', password: 'key' } });
  await page.goto(`${worker.url}/locked?view`);
  for (const key of ['Tab', 'Tab', 'Tab']) await page.keyboard.press(key);
  await go(page, () => page.keyboard.press('Enter'));
  expect(page.url()).toBe(`${worker.url}/locked/AD?view`);
  await jump(page, '/JP/1850147');
  expect(await shown(page)).toContain('Tokyo');
});

test.each([
  ['desktop', 'light', { width: 1000, height: 720 }, 'rgb(255, 255, 255)'],
  ['phone', 'dark', { width: 360, height: 740 }, 'rgb(17, 21, 26)'],
])('on a %s, in %s, nothing overflows', async (name, colorScheme, viewport, background) => {
  const { page } = await newPage({ colorScheme, viewport });
  const screenshots = join(ROOT, 'out/screenshots');
  mkdirSync(screenshots, { recursive: true });
  const paths = [
    '',
    'cities?view',
    'cities/JP?view',
    'cities/JP/1850147?view',
    `odd/${encodeURIComponent(MARKUP)}?view`,
    'odd/large?view',
    'files?view',
    'files/photo.png?view',
  ];
  for (const [i, path] of paths.entries()) {
    await page.goto(`${BASES['pds serve']}/${path}`);
    await page.screenshot({ path: join(screenshots, `${name}-${i}.png`), fullPage: i === 1 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(viewport.width);
    expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe(background);
  }
});

test('a page of a folder with a million members reads little', async () => {
  await worker.put('users.pds', await packBytes(users(1_000_000), { level: 3 }));
  for (const query of ['', '&prefix=m']) {
    const response = await fetch(`${worker.url}/data/v1/users/users?view${query}`);
    expect((await response.text()).match(/class="preview"/g)).toHaveLength(100);
    expect(costOf(response).reads).toBeLessThanOrEqual(4);
    expect(costOf(response).bytes).toBeLessThan(400_000);
  }
});

describe('the pages of a larger archive', () => {
  const base = BASES['a mounted Worker'];

  test('similar records are columns, and a typed prefix lasts from page to page', async () => {
    const { page } = await newPage();
    await page.goto(`${base}/cities/JP?view`);
    await jump(page, '18');
    expect((await page.locator('thead th').allTextContents()).slice(0, 3)).toEqual(['key', 'cityId', 'name']);
    expect(await page.locator('tr', { hasText: '1850147' }).locator('td').allTextContents()).toContain(
      'Tokyo',
    );
    for (const link of ['Next →', 'Next →', '← First']) {
      await click(page, link);
      const starts = new Set((await names(page)).map((name) => name.slice(0, 2)));
      expect([await page.getByRole('searchbox').inputValue(), [...starts]]).toEqual(['18*', ['18']]);
    }
  });

  test('large parts are folded, and escapes of letters are letters', async () => {
    const { page, complaints } = await newPage();
    await page.goto(`${base}/odd/large?view`);
    expect(JSON.parse(await shown(page))).toEqual(LARGE);
    const visible = () => page.locator('.json').innerText();
    expect([await visible(), await visible()]).toEqual([
      expect.stringContaining('"after": true'),
      expect.not.stringContaining('item 99'),
    ]);
    await page.locator('summary', { hasText: '"list"' }).click();
    expect(await visible()).toContain('item 99');
    const height = async () => (await page.locator('.long').boundingBox()).height;
    const folded = await height();
    await page.locator('.long').click();
    expect(await height()).toBeGreaterThan(5 * folded);

    await page.goto(`${base}/odd/python?view`);
    expect([await shown(page), complaints]).toEqual([
      String.raw`"café 😀 \\u00e9 \u202e \u00a0 \u0022 \ud800"`,
      [],
    ]);
  });

  test('a file shows its type and size, and never runs', async () => {
    const { page, complaints } = await newPage();
    await page.goto(`${base}/files?view`);
    expect(await page.locator('.members').textContent()).toContain(
      `text/html; charset=utf-8, ${MARKUP.length} B`,
    );
    for (const name of ['page.html', 'image.svg']) {
      await page.goto(`${base}/files/${name}?view`);
      expect([await page.locator('pre.file').textContent(), await page.locator('img').count()]).toEqual([
        MARKUP,
        0,
      ]);
      expect((await fetch(`${base}/files/${name}`)).headers.get('content-type')).toBe('application/json');
    }
    await page.goto(`${base}/files/photo.png?view`);
    expect(await page.locator('main').textContent()).toMatch(/A file of [\d.]+ KiB, image\/png/);
    expect([await page.evaluate('document.images[0].naturalWidth > 0'), complaints]).toEqual([true, []]);
  });
});

test('a long key keeps to its column, a phone shows the keys first, and text keeps its lines', async () => {
  const posts = [1, 2, 3].map((n) => [
    `0b7e4c1a-5d2f-4e8b-9a36-7c1d2e3f4a5${n}`,
    { title: 'Hello', body: 'one\ntwo\nthree' },
  ]);
  await using server = await serve([await packFile(posts)]);
  const boxOf = (page, selector) => page.locator(selector).first().boundingBox();
  const { page } = await newPage({ viewport: { width: 1280, height: 720 } });
  await page.goto(`${server.url}/archive?view`);
  const [key, cell] = [await boxOf(page, 'tbody th a'), await boxOf(page, 'tbody td')];
  expect(key.x + key.width).toBeLessThanOrEqual(cell.x + 0.5);
  await page.setViewportSize({ width: 360, height: 740 });
  expect((await boxOf(page, 'table')).y).toBeLessThan((await boxOf(page, '.bar')).y);
  await page.click('tbody th a');
  const breaks = await Promise.all([0, 1].map((i) => page.locator('.break').nth(i).boundingBox()));
  expect(breaks[1].y).toBeGreaterThan(breaks[0].y);
});
