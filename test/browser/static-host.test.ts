// The recipe's page, bundled by Vite, reading from nginx on a second origin.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, createServer } from 'vite';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { onPath } from '../../scripts/support/chromium.ts';
import { cities } from '../../scripts/support/data.ts';
import { listen } from '../../scripts/support/host.ts';
import { newPage } from '../support/chromium.ts';
import { start } from '../support/cli.ts';
import { filesIn, projectWith } from '../support/docs.ts';
import { packBytes, packSplit } from '../support/files.ts';

async function freeOrigin() {
  await using probe = await listen(() => {});
  return probe.url;
}
const [site, data] = [await freeOrigin(), await freeOrigin()];

const recipe = filesIn('docs/recipes.md', 'A page that looks');
const root = projectWith({
  ...recipe,
  'main.js': recipe['main.js'].replace(
    "'https://data.example.com/cities.pds'",
    "new URLSearchParams(location.search).get('from')",
  ),
  'public/cities.pds': await packBytes(cities()),
  ...Object.fromEntries(
    [...(await packSplit(cities(), { dense: true }))].flatMap(([path, bytes]) => [
      [`public/${path}`, bytes],
      [`public/head-only/${path}`, bytes],
    ]),
  ),
});
await build({ root, logLevel: 'error' });

const allow = 'add_header Access-Control-Allow-Origin "*";';
const expose = 'add_header Access-Control-Expose-Headers "Content-Range, ETag";';
const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
  (name) => `${name}_temp_path ${name};`,
);
writeFileSync(
  join(root, 'nginx.conf'),
  `daemon off; master_process off; pid nginx.pid; events {}
  http {
    ${temporaryPaths.join(' ')}
    log_format reads '$request_method $status $body_bytes_sent';
    access_log off;
    types { text/html html; text/javascript js; }
    server { listen ${new URL(site).host}; root dist; }
    server {
      listen ${new URL(data).host}; root public;
      location / { access_log reads.log reads; include pds.conf; }
      location ^~ /no-cors/ { alias public/; }
      location ^~ /head-only/ { location ~ pds$ { ${allow} ${expose} } }
      location ^~ /hidden/ { alias public/; ${allow} }
      location ^~ /no-ranges/ { alias public/; max_ranges 0; ${allow} ${expose} }
    }
  }`,
);
const nginx = start(onPath('nginx'), ['-p', root, '-c', 'nginx.conf', '-e', 'stderr']);
afterAll(() => nginx.child.kill() && nginx.done);

async function visit(origin, from) {
  await expect
    .poll(async () => (await fetch(site)).ok, { timeout: 20_000, message: nginx.output.stderr })
    .toBe(true);
  const { page } = await newPage();
  await page.goto(`${origin}/?from=${from}`);
  return page;
}
async function lookUp(page, key) {
  await page.locator('output').evaluate((output) => output.replaceChildren());
  await page.getByLabel('Key').fill(key);
  await page.getByRole('button').click();
  return page.locator('output:not(:empty)').textContent();
}

test('keys are read from another origin, by small ranges and with no preflight', async () => {
  const page = await visit(site, `${data}/cities.pds`);
  expect(await lookUp(page, 'JP/1850147')).toBe('Tokyo: 8336599 people');
  expect(await lookUp(page, 'JP/0')).toBe('No such city');
  const log = readFileSync(join(root, 'reads.log'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
  expect(log.map(([method, status]) => `${method} ${status}`)).toEqual(Array(5).fill('GET 206'));
  expect(log.reduce((sum, [, , bytes]) => sum + Number(bytes), 0)).toBeLessThan(256 * 1024);
});

test('so is a split archive, and a lookup that fails shows its error, which names the file', async () => {
  expect(await lookUp(await visit(site, `${data}/a.pds`), 'JP/1850147')).toMatch(/^Tokyo/);
  expect(await lookUp(await visit(site, `${data}/head-only/a.pds`), 'JP/1850147')).toMatch(
    /can't read \S+\/a\.pds\.parts\/.*Access-Control-Allow-Origin/,
  );
});

test("and from the page's own origin, by a relative URL", async () => {
  expect(await lookUp(await visit(site, 'cities.pds'), 'BR/3448439')).toMatch(/^São Paulo/);
});

test("and under Vite's development server", async () => {
  const server = await (
    await createServer({ root, logLevel: 'error', server: { host: '127.0.0.1', port: 0 } })
  ).listen();
  onTestFinished(() => server.close());
  const origin = new URL(server.resolvedUrls.local[0]).origin;
  expect(await lookUp(await visit(origin, `${data}/cities.pds`), 'PL/3094802')).toMatch(/^Kraków/);
});

test.each([
  ['no-cors/cities.pds', /Access-Control-Allow-Origin/],
  ['hidden/cities.pds', /Access-Control-Expose-Headers: Content-Range, ETag/],
  ['no-ranges/cities.pds', /ignores Range requests.*turn on byte ranges/],
  ['absent.pds', /doesn't exist/],
])('for %s the error says what to change', async (path, message) => {
  const page = await visit(site, `${data}/${path}`);
  expect(await page.locator('output:not(:empty)').textContent()).toMatch(message);
});
