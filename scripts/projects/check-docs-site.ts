// Uses the docs example as a reader would, in its production build.
import assert from 'node:assert/strict';
import type { Browser } from 'playwright-core';
import type { Shell } from '../support/shell.ts';
import { startDevServer } from './dev-server.ts';

export async function checkDocsSite(project: string, sh: Shell, browser: Browser): Promise<void> {
  sh('npm run check && npx astro build');
  await using server = await startDevServer(project, 'npx wrangler dev');
  await server.waitFor('/', 'Getting started');
  await server.waitFor('/fr/log', 'pas encore traduite');
  await server.waitFor('/en/log', 'class="shiki');
  await using page = await browser.newPage();
  await page.goto(`${server.url}/fr/`);
  assert.equal(await page.evaluate("document.querySelector('main img').naturalWidth"), 320);
  await page.getByRole('combobox').fill('bouillantes ');
  await page.keyboard.press('Enter');
  await page.waitForURL('**/fr/brewing#water');
  await page.getByText('Sencha · 70 °C · 60 s, 15 s, 45 s').waitFor();
}
