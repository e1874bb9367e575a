// Takes pds-edge out of one of the examples, puts it back by following `pds init` to the letter, and uses the app: in
// its dev server with Chromium, and as a production build in workerd. It does so with a small archive, a large one and a published one.
import assert from 'node:assert/strict';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import type { Shell } from '../support/shell.ts';
import { checkUpdate, moveToBucket } from './check-publishing.ts';
import { addContent } from './content.ts';
import { type DevServer, startDevServer } from './dev-server.ts';
import type { Example } from './examples.ts';
import { filesIn, followAdvice } from './follow-advice.ts';

const PATIENCE_MS = 90_000;

/** `project` is a copy of the example, with its packages and ours installed, and `sh` runs there. */
export async function checkExample(
  project: string,
  sh: Shell,
  example: Example,
  browser: Browser,
  isQuick: boolean,
): Promise<void> {
  const files = filesIn(project);
  const { archive, data, feedback } = example;
  const { dev, ship } = wireAgain(project, sh, example);
  sh('npm run check');
  checkFieldIsTyped(project, sh, example);
  if (example.name === 'worker') sh('npm test');

  const content = addContent(example.name, files, browser);
  const imports = (up: string): string =>
    `import { InputError } from 'pds-edge/worker';\nimport { open } from '${up}.pds/${archive}.js';\n`;
  example.route(
    files,
    'refusal',
    imports,
    "await (await open()).list([], { limit: -1 }).catch((error) => 'ours: ' + (error instanceof InputError))",
  );
  for (const [path, text] of Object.entries(example.added ?? {})) files.write(path, text);

  let text = data.text;
  async function checkPages(server: DevServer): Promise<void> {
    for (const [path, shown] of Object.entries({
      [data.page]: text,
      ...example.pages,
      '/refusal': 'ours: true',
    }))
      await server.waitFor(path, shown);
    for (const [path, status] of Object.entries(example.statuses ?? {}))
      assert.equal((await server.get(path)).status, status, path);
    for (const [path, pattern] of example.links ?? []) {
      const links = [...(await (await server.get(path)).text()).matchAll(pattern)];
      assert(links.length > 0, `${path} has no link like ${pattern}`);
      for (const [, link] of links) assert.equal((await server.get(link)).status, 200, link);
    }
    assert.doesNotMatch(server.output(), /dependency scan/i);
    await content?.check(server);
    for (const path of [
      `/${archive}.bin`,
      `/.pds/${archive}.bin`,
      `/.pds/${archive}.base64.js`,
      `/@fs${project}/.pds/${archive}.bin?raw`,
    ])
      assert.doesNotMatch(
        await (await server.get(path)).text(),
        /PDS(HEAD|PAGES)|fromBase64\(['"]|\(\xb5\/\xfd/,
        path,
      );
  }
  async function checkShipped(hasFiles: boolean, more?: (server: DevServer) => Promise<void>): Promise<void> {
    rmSync(join(project, '.pds'), { recursive: true, force: true });
    const { stdout, stderr } = sh(ship);
    assert.equal(
      `${stdout}${stderr}`.match(new RegExp(`pds: built.*${archive}|${archive}\\.bin: \\d+ keys`, 'g'))
        ?.length,
      1,
      `one pack in:\n${stdout}${stderr}`,
    );
    assert.equal(existsSync(join(project, `.pds/${archive}.bin.parts`)), hasFiles);
    // What is shipped must need nothing that the build left behind.
    if (feedback !== 'none' && example.name !== 'next') rmSync(join(project, '.pds'), { recursive: true });
    await using server = await startDevServer(project, 'npx wrangler dev');
    await checkPages(server);
    await more?.(server);
    if (!example.suggestion) return;
    await using page = await browser.newPage();
    await page.goto(server.url + example.suggestion[0]);
    await page.getByRole('combobox').fill(example.suggestion[1]);
    await page.keyboard.press('Enter');
    await shows(page, server, 'body', example.suggestion[2]);
  }
  async function edit(server: DevServer, page: Page, next: string, reloadsItself: boolean): Promise<void> {
    files.replace(data.path, text, next);
    text = next;
    // A reload of the server's own may cut this one short.
    if (!reloadsItself) await server.waitFor(data.page, text).then(() => page.reload().catch(() => {}));
    await shows(page, server, 'body', text);
  }

  await checkShipped(false);
  {
    await using server = await startDevServer(project, dev);
    await checkPages(server);
    await using page = await browser.newPage();
    await page.goto(server.url + data.page, { waitUntil: 'networkidle', timeout: PATIENCE_MS });
    await edit(server, page, 'first edit', feedback !== 'none');
    if (feedback === 'overlay') {
      const [sound, [from, to, named]] = [files.read(data.path), example.mistake];
      files.replace(data.path, from, to);
      await shows(page, server, 'vite-error-overlay', named);
      files.write(data.path, sound);
      await page.locator('vite-error-overlay').waitFor({ state: 'detached', timeout: PATIENCE_MS });
    }
    content?.editImage();
    await content?.check(server);
    example.grow(files);
    // So many files may come as several builds, and a page that is loaded between two can be an error that never reloads.
    await edit(server, page, 'second edit', feedback === 'overlay');
    await checkPages(server);
  }
  await checkShipped(true);
  if (!isQuick) await checkBasePath(project, sh, example, ship, text);
  if (feedback !== 'none') {
    moveToBucket(files, sh);
    if (!isQuick) checkFieldIsTyped(project, sh, example);
    await checkShipped(false, (server) => checkUpdate(files, sh, server, example, text));
  }
  example.leak?.(files);
  if (example.leak) assert.throws(() => sh(ship), /only server code may import it/);
}

/** The archive is large by now, and the example has a prerendered page, if its framework can have one. */
async function checkBasePath(
  project: string,
  sh: Shell,
  { base, data }: Example,
  ship: string,
  text: string,
): Promise<void> {
  if (!base) return;
  const { read, write, replace } = filesIn(project);
  const before = base.map(([path]) => read(path));
  for (const edit of base) replace(...edit);
  sh(ship);
  {
    await using server = await startDevServer(project, 'npx wrangler dev');
    await server.waitFor(`/docs${data.page}`, text);
    const image = /"([^"]*leaf\.\w+\.svg)/.exec(await (await server.get('/docs/content')).text());
    assert.equal((await server.get(image?.[1] ?? '/no-image')).status, 200, image?.[1]);
  }
  for (const [i, [path]] of base.entries()) write(path, before[i]);
}

function wireAgain(project: string, sh: Shell, { unwire, init }: Example): { dev: string; ship: string } {
  const { read, write, replace } = filesIn(project);
  const config = read('pds.config.ts');
  rmSync(join(project, 'pds.config.ts'));
  replace('.gitignore', '/.pds/\n', '');
  for (const edit of unwire) replace(...edit);
  const commands = followAdvice(project, sh(`npx pds init ${init} --yes`).stdout);
  assert.match(sh(`npx pds init ${init} --yes`).stdout, /nothing was changed/);
  // The user then adds the schema.
  write('pds.config.ts', config);
  return commands;
}

function checkFieldIsTyped(project: string, sh: Shell, { field: [path, code] }: Example): void {
  const { replace } = filesIn(project);
  replace(path, code, `${code}x`);
  assert.throws(() => sh('npm run check'), new RegExp(`'${code.split('.').at(-1)}x' does not exist`));
  replace(path, `${code}x`, code);
}

async function shows(page: Page, server: DevServer, element: string, text: string): Promise<void> {
  await page
    .locator(element)
    .getByText(text)
    .first()
    .waitFor({ state: 'attached', timeout: PATIENCE_MS })
    .catch(async () =>
      assert.fail(
        `the page doesn't show "${text}":\n${(await page.content()).slice(0, 2000)}\n${server.output()}`,
      ),
    );
}
