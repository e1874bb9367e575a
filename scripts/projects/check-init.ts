// Runs `pds init` in one kind of project, does what it prints to the letter, and checks the result. A dry run stands in
// for the deploy. check-package.ts runs it.

import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync, globSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from '../support/shell.ts';
import { type DevServer, startDevServer } from './dev-server.ts';
import { filesIn, followAdvice } from './follow-advice.ts';
import type { Kind } from './kinds.ts';

const TOKEN = { authorization: 'Bearer sesame' };
const HELLO = 'my content/blog/hello.json';
/** Together these are over the inline limit, however they are compressed. */
const LARGE = Array.from({ length: 6 }, (_, i) =>
  createHash('shake128', { outputLength: 800_000 }).update(`${i}`).digest('hex'),
);

/** `sh` runs in `project`, which has the packages installed. */
export async function checkInit(project: string, sh: Shell, kind: Kind): Promise<void> {
  const { read, write } = filesIn(project);
  for (const [path, text] of Object.entries(kind.files)) write(path, text);
  write(HELLO, '"first data"');
  write('.dev.vars', 'PDS_TOKEN=sesame\n');
  const init = `npx pds init "my content" --yes ${kind.flags ?? ''}`;
  const { stdout } = sh(init);
  const { dev, path, ship } = followAdvice(project, stdout);
  assert.match(sh(init).stdout, /nothing was changed/);
  if (kind.files['tsconfig.json']) sh('tsc --noEmit');

  const base = path.replace('/blog/hello', '');
  async function check(server: DevServer, data: string, isShipped = true): Promise<void> {
    await server.waitFor(path, data, TOKEN);
    for (const [own, text] of Object.entries(kind.routes)) await server.waitFor(own, text);
    const { headers } = await server.get(path, { ...TOKEN, 'sec-fetch-site': 'same-origin' });
    assert.equal(headers.get('cache-control'), 'private, no-cache');
    for (const data of [path, `${base}/?list`]) assert.equal((await server.get(data)).status, 401);
    // Vite's dev server gives out any file of the project.
    for (const guess of isShipped ? ['/site.pds', '/site.bin', '/.pds/site.bin', '/site.bin.parts/'] : [])
      assert.doesNotMatch(await (await server.get(guess)).text(), /PDS[A-Z]|hello|\.bin/, guess);
  }
  async function checkShipped(data: string, hasFiles: boolean): Promise<void> {
    const state = (): string[] => globSync('.wrangler/state/**/blobs/*', { cwd: project }).sort();
    const before = state();
    sh(ship);
    assert.deepEqual(state(), before);
    assert.equal(existsSync(join(project, '.pds/site.bin.parts')), hasFiles && !kind.flags);
    if (!kind.isVite) return;
    if (kind.flags) sh('npx pds publish --local');
    await using preview = await startDevServer(project, 'npx vite preview');
    await check(preview, data);
    if (hasFiles) await preview.waitFor(`${base}/large/5`, LARGE[5], TOKEN);
  }

  await checkShipped('first data', false);
  {
    await using server = await startDevServer(project, dev);
    await check(server, 'first data', !kind.isVite);
    write(HELLO, '"second data"');
    await server.waitFor(path, 'second data', TOKEN);
    for (const [i, text] of LARGE.entries()) write(`my content/large/${i}.json`, `"${text}"`);
    await server.waitFor(`${base}/large/5`, LARGE[5], TOKEN);
    write(HELLO, '"third data"');
    await check(server, 'third data', !kind.isVite);

    const main = kind.main ?? 'worker.js';
    const source = read(main);
    // Code and data change together, as in a `git checkout`.
    write(HELLO, '"fourth data"');
    write(
      main,
      kind.main
        ? source.replace('first code', 'second code')
        : "export default { fetch: () => new Response('second code') };",
    );
    await server.waitFor('/api/hello', 'second code');
    if (kind.main) await server.waitFor(path, 'fourth data', TOKEN);
    if (kind.isVite) assert.doesNotMatch(server.output(), /server restarted/);
    write(main, source);
  }
  await checkShipped('fourth data', true);
}
