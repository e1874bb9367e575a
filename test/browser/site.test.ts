// A site with more files than static assets take, from `pds init --files` to a page in Chromium.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { cities } from '../../scripts/support/data.ts';
import { wranglerDev } from '../../scripts/support/wrangler-dev.ts';
import { inParallel } from '../../shared/parallel.ts';
import { newPage } from '../support/chromium.ts';
import { run } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { randomBytes, SITE_FILES, urlPathOf } from '../support/site.ts';

const FILES = 30_000;

test('30,000 files are served from static assets, and a page loads', { timeout: 900_000 }, async () => {
  const files = new Map(Object.entries(SITE_FILES));
  for (const { key, json } of cities()) {
    const i = files.size;
    if (i === FILES) break;
    const folder = `${key[0]}/${JSON.parse(json).name.replaceAll('/', '-')} ${key[1]}`;
    if (i % 100 === 0) files.set(`fonts/${i}.woff2`, randomBytes(20_000, i));
    else if (i % 10 === 0) files.set(`${folder}/photo.jpg`, randomBytes(500 + (i % 9000), i));
    else files.set(`${folder}/index.html`, `<!doctype html>\r\n<pre>${json}</pre>\n`);
  }
  const cwd = projectWith(Object.fromEntries([...files].map(([name, bytes]) => [`dist/${name}`, bytes])));
  expect(await run('npx', ['pds', 'init', '--files', 'dist'], { cwd })).toContain('30,000 keys');
  expect(readdirSync(join(cwd, '.pds/assets/site.bin.parts')).length).toBeLessThan(500);

  const worker = await wranglerDev(cwd);
  onTestFinished(() => worker.dispose());
  const url = `http://127.0.0.1:${(await worker.url).port}`;
  const wrong = [];
  // Every awkward name, and a sample of the rest. A prime step takes some of each kind.
  const sample = [...files].filter(([name], i) => name in SITE_FILES || i % 29 === 0);
  await inParallel(sample, async ([name, content]) => {
    const response = await fetch(url + urlPathOf(name));
    const isEqual = Buffer.from(await response.arrayBuffer()).equals(Buffer.from(content));
    if (response.status !== 200 || !isEqual) wrong.push(name);
  });
  expect(wrong).toEqual([]);
  expect((await fetch(`${url}/site.pds`)).status).toBe(404);

  const { page, complaints } = await newPage();
  await page.goto(url);
  const seen =
    '[document.title, getComputedStyle(document.querySelector("h1")).color, document.images[0].naturalWidth > 0, document.body.innerText.trim()]';
  expect([await page.evaluate(seen), complaints]).toEqual([['ran', 'rgb(1, 2, 3)', true, 'Café'], []]);
  await page.goto(`${url}/docs/latin`);
  expect(await page.locator('body').textContent()).toBe('Café');
});
