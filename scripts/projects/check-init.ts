// Runs `pds init` in one kind of project, does what it prints to the letter, and checks the result. A dry run stands in
// for the deploy. check-package.ts runs it.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync, globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Shell } from '../support/shell.ts';
import { type DevServer, startDevServer } from './dev-server.ts';
import type { Kind } from './kinds.ts';

const TOKEN = { authorization: 'Bearer sesame' };
const HELLO = 'my content/blog/hello.json';
/** Together these are over the inline limit, however they are compressed. */
const LARGE = Array.from({ length: 6 }, (_, i) =>
  createHash('shake128', { outputLength: 800_000 }).update(`${i}`).digest('hex'),
);

/** Where each kind of advice goes in a file. */
const PLACES: [heading: RegExp, place: RegExp][] = [
  [/^At the top of/, /^/],
  [/^Before any route that takes every path/, /(?=^\w+\.all\('\*')/m],
  [/^At the start of your fetch handler/, /(?<=async fetch\(.*\n)/],
  [/^Among its plugins/, /(?<=plugins: \[\n)/],
];

/** `sh` runs in `project`, which has the packages installed. */
export async function checkInit(project: string, sh: Shell, kind: Kind): Promise<void> {
  const read = (path: string): string => readFileSync(join(project, path), 'utf8');
  const write = (path: string, text: string): void => {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), text);
  };
  for (const [path, text] of Object.entries(kind.files)) write(path, text);
  write(HELLO, '"first data"');
  write('.dev.vars', 'PDS_TOKEN=sesame\n');
  const init = `npx pds init "my content" --yes ${kind.flags ?? ''}`;
  const { stdout } = sh(init);
  let file = '';
  for (const [, heading, code] of stdout.matchAll(/^(\S.*, add:)\n((?: {4}.*\n)+)/gm)) {
    file = /^At the top of (\S+),/.exec(heading)?.[1] ?? file;
    const place = PLACES.find(([known]) => known.test(heading))?.[1];
    assert(place?.test(read(file)), `nowhere to follow "${heading}"`);
    write(
      file,
      read(file).replace(place as RegExp, () => code),
    );
  }
  assert.match(sh(init).stdout, /nothing was changed/);
  if (kind.files['tsconfig.json']) sh('tsc --noEmit');

  const [, dev, path] = /^Try it: +(.*), and open http:\/\/localhost:\d+(\S*)/m.exec(
    stdout,
  ) as RegExpExecArray;
  const base = path.replace('/blog/hello', '');
  const ship = (/^Ship it: +(.*)/m.exec(stdout) as RegExpExecArray)[1].replace(
    /(wrangler deploy).*/,
    '$1 --dry-run',
  );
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
    if (!kind.flags) assert.equal(existsSync(join(project, '.pds/site.bin.parts')), hasFiles);
    if (!kind.isVite) return;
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
