import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cities } from '../../scripts/support/data.ts';
import { newPage } from '../support/chromium.ts';
import { serve } from '../support/cli.ts';
import { folderOf, packBytes, ROOT } from '../support/files.ts';

const MARKUP = `<img src=x onerror=alert(1)>"'&`;
const ROWS = [...cities()].filter((_, i) => i % 20 === 0);
const RECORDS = ROWS.map(({ json }) => JSON.parse(json));

test.each([1100, 375])('the explorer filters, counts and sorts, at %i pixels', async (width) => {
  await using server = await serve([
    folderOf({
      'cities.pds': await packBytes(ROWS, { dense: true, find: 'country,featureCode,population,name' }),
      'odd.pds': await packBytes(
        [
          ['a', { [MARKUP]: MARKUP }],
          ['b', { [MARKUP]: 'b' }],
        ],
        { find: [MARKUP] },
      ),
    }),
  ]);
  const { page, complaints } = await newPage({ viewport: { width, height: 900 } });
  const go = (control) => Promise.all([page.waitForEvent('load'), control.click()]);
  const [show, group] = [
    page.getByRole('button', { name: 'Show' }),
    (name) => page.getByRole('group', { name, exact: true }),
  ];
  await page.goto(`${server.url}/cities?view`);
  await go(page.locator('a[href*="&find"]').first());
  const french = RECORDS.filter(({ country }) => country === 'FR');
  await page.getByLabel(`FR ${french.length}`).check();
  await group('population').getByLabel('from').fill('2000');
  await page.getByLabel('sort by').selectOption('-population');
  await go(show);
  const large = french
    .filter(({ population }) => population >= 2000)
    .sort((a, b) => b.population - a.population);
  expect(await page.locator('h2').first().textContent()).toBe(`${large.length} records`);
  // Ticking France hides no other country.
  expect(await group('country').getByRole('checkbox').count()).toBeGreaterThan(5);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
  await page.screenshot({ path: join(ROOT, `out/screenshots/find-${width}.png`), fullPage: true });
  await go(page.getByRole('link', { name: 'Next →' }));
  expect(await page.locator('.members bdi').first().textContent()).toBe(`FR/${large[20].cityId}`);

  await page.goto(`${server.url}/odd?view&find`);
  await page.getByRole('checkbox').first().check();
  await go(show);
  expect([await page.locator('.members bdi').allTextContents(), complaints]).toEqual([['a'], []]);
});
