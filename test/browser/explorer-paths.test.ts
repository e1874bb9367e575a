// Finding one's way in the explorer: long values, pages of a folder, the jump box, search and errors.
import { afterAll, expect, test } from 'vitest';
import { user } from '../../scripts/support/data.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { newPage } from '../support/chromium.ts';
import { packBytes } from '../support/files.ts';

const prose = (i, words) => JSON.parse(user(i, words).json).note.replaceAll('frame ', 'é\n"q" ');
const LONG = {
  data: { title: 'Long', tags: ['a', 'b'] },
  body: `${prose(0, 30_000)} THE END`,
  list: Array.from({ length: 9000 }, (_, i) => ({ i })),
};
const worker = await startWorker({
  source: `
    import { Hono } from 'hono';
    import { createApp } from './worker/index.ts';
    export default new Hono().route('/open', createApp({ frontPage: ['docs'] })).route('/locked', createApp({ token: 'key' }));`,
});
afterAll(() => worker[Symbol.asyncDispose]());
const docs = await packBytes(
  [
    ['long', LONG],
    ['text', { type: 'text/markdown', text: `# Hi\n${LONG.body}` }],
    ['solid', '\u00e9"\\😀'.repeat(30_000)],
    [
      ['by-tag', 'CI/CD', 'pipelines'],
      { data: { title: '<b>Pipelines</b>' }, body: 'Deploy on <i>every</i> push.' },
    ],
    [['guide', ''], 1],
    [['guide', '  '], 2],
    ...Array.from({ length: 130 }, (_, i) => [
      ['pages', `${100 + i}`],
      { data: { title: `Page ${i}` }, body: prose(i, 4000) },
    ]),
  ],
  { search: 'data.title,body' },
);
await worker.put('docs.pds', docs);
await worker.put('damaged.pds', docs.subarray(0, -50));
const base = `${worker.url}/open/docs`;

async function follow(page, name) {
  await Promise.all([page.waitForEvent('load'), page.getByRole('link', { name }).click()]);
}
async function jump(page, text) {
  await page.getByRole('searchbox').fill(text);
  await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
  return decodeURIComponent(page.url().slice(base.length));
}
async function eachPage(page, link, read) {
  const all = [await read()];
  while ((await page.getByRole('link', { name: link }).count()) > 0)
    all.push(await follow(page, link).then(read));
  return all;
}

test('all of a long value can be read, behind a token too', async () => {
  const { page } = await newPage({ httpCredentials: { username: '', password: 'key' } });
  const partsOf = async (key, selector) => {
    await page.goto(`${worker.url}/locked/docs/${key}?view`);
    return eachPage(page, 'Next', () => page.locator(selector).textContent());
  };
  const joined = (parts) => JSON.parse(parts.map((part) => part.replace(/^ *"…/, '')).join(''));
  const parts = await partsOf('long', '.json');
  expect([parts.length > 3, joined(parts)]).toEqual([true, LONG]);
  expect(parts[1].slice(0, 40)).toMatch(/^ {2}"…\S/);
  expect(joined(await partsOf('solid', '.json'))).toBe('\u00e9"\\😀'.repeat(30_000));
  expect((await partsOf('text', 'pre.file')).join('')).toBe(`# Hi\n${LONG.body}`);
});

test('an opened body stays open until its control folds it', async () => {
  const { page } = await newPage();
  await page.goto(`${base}/pages/100?view`);
  const isOpen = async () => (await page.locator('.long').boundingBox()).height > 300;
  await page.locator('.long').click();
  await page.locator('.long').dblclick();
  await page.keyboard.press('Space');
  expect([await isOpen(), await page.locator('.fold').ariaSnapshot()]).toEqual([
    true,
    expect.stringContaining('Fold'),
  ]);
  await page.locator('.fold summary').click();
  expect(await isOpen()).toBe(false);
});

test('every row of a folder of long pages has its title, forwards and back, with its position', async () => {
  const { page } = await newPage();
  await page.goto(`${base}/pages?view`);
  const read = async () => {
    const [titles, position] = [
      await page.locator('tbody td:first-of-type').allTextContents(),
      await page.locator('.paging span').textContent(),
    ];
    const [first, last] = position.split('–').map((number) => `Page ${number - 1}`);
    expect([titles[0], titles.at(-1)]).toEqual([first, last]);
    return titles;
  };
  const expected = Array.from({ length: 130 }, (_, i) => `Page ${i}`);
  expect((await eachPage(page, 'Next', read)).flat()).toEqual(expected);
  expect((await eachPage(page, 'Previous', read)).reverse().flat()).toEqual(expected);
});

test('the jump box takes what people paste, and searches for anything else', async () => {
  const { page, complaints } = await newPage();
  await page.goto(`${worker.url}/open/`);
  await follow(page, 'docs');
  for (const text of [
    ' pages/101 ',
    'docs/pages/101',
    'docs / pages / 101',
    `${base}/pages/101?view`,
    `${base.replace('http://', '')}/pages/101`,
    'pages/%3101',
    `https://example.com/open/docs/pages/101`,
  ])
    expect(await jump(page, text), text).toBe('/pages/101?view');
  expect(await jump(page, 'by-tag/CI/CD')).toBe('/by-tag/CI/CD?view');
  expect(await page.locator('h1 bdi').allTextContents()).toEqual(['docs', 'by-tag', 'CI/CD']);
  await jump(page, '/guide');
  expect([
    await page.locator('.members bdi').allTextContents(),
    await page.locator('.copy pre').first().textContent(),
  ]).toEqual([['(index)', '␣␣'], `${base}/guide?list`]);
  await jump(page, 'deplyo evry');
  expect(await page.locator('main').innerText()).toMatch(
    /1 result for “deploy every”\s+<b>Pipelines<\/b>[\s\S]*Deploy on <i>every<\/i> push/,
  );
  await page.getByRole('searchbox').fill('pages');
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Search' }).click()]);
  await follow(page, 'Next');
  expect([await page.locator('.paging span').textContent(), complaints]).toEqual(['11–20', []]);
});

test.each([
  ['/open/dosc?view', 404, "Check the archive's name", 'Front page'],
  ['/open/dosc/', 404, "Check the archive's name", 'Front page'],
  ['/open/damaged?view', 502, 'pds verify', 'Front page'],
  ['/open/docs/pages?view&cursor=x', 400, 'The cursor is not one', 'Start this page again'],
])('%s says what to do, and leads back', async (path, status, advice, link) => {
  const { page } = await newPage();
  expect([(await page.goto(worker.url + path)).status(), await page.locator('main p').textContent()]).toEqual(
    [status, expect.stringContaining(advice)],
  );
  await follow(page, link);
  expect(await page.locator('.members').count()).toBe(1);
  expect((await (await fetch(worker.url + path)).json()).status).toBe(status);
});

test('a wrong password gets a page, and is asked for again', async () => {
  const response = await fetch(`${worker.url}/locked/docs?view`, {
    headers: { accept: 'text/html', authorization: `Basic ${btoa(':wrong')}` },
  });
  expect([response.status, response.headers.get('www-authenticate'), await response.text()]).toEqual([
    401,
    expect.stringMatching(/^Basic/),
    expect.stringContaining('<p>Reload the page'),
  ]);
});
