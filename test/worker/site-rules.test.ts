// `_redirects`, `_headers`, `.assetsignore` and PDS_NOT_FOUND, beside wrangler's own static assets.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { pack, update } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';
import { startDataCentre } from '../../scripts/support/data-centre.ts';
import { wasm } from '../../scripts/support/memory-source.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { wranglerDev } from '../../scripts/support/wrangler-dev.ts';
import { workerLibrary } from '../../worker/app/library.ts';
import { match } from '../../worker/app/site/pattern.ts';
import { pds, serve } from '../support/cli.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';

const PAGES =
  'index.html 404.html a/index.html a/b.css a/fr/404.html b.html c/é.txt c/100%.txt _worker.js/index.js a/b.map'.split(
    ' ',
  );
const FILES = {
  ...Object.fromEntries(PAGES.map((name) => [name, name])),
  '.assetsignore': '_worker.js\r\n*.map\n_headers',
};
const NAMES = ['a', 'b', 'c', 'fr', 'b.css', 'b.map', 'é.txt', 'A', 'x'];
const HEADERS = ['x-one', 'x-two', 'x-frame-options'];

function rulesFor(random) {
  const pick = (list) => list[random(list.length)];
  const pattern = () =>
    `/${[pick([...NAMES, ':p']), ...pick([[], [], [pick(NAMES)], [':q'], ['*'], ['']])].join('/')}`;
  const redirect = () => {
    const status = pick(['', '', 301, 303, 307, 308, 200]);
    const others =
      status === 200
        ? []
        : ['/n/:splat', '/:p/:q?from=:p', 'https://example.com/:splat#f', '/:splat', '/café'];
    return `${pick(['/x', '/A', '/fr'])}${pattern()} ${pick(['/a/b.css', '/b', '/a/', ...others])} ${status}`;
  };
  const header = () =>
    pick([`${pick(HEADERS)}: v${random(9)} :splat :p`, `${pick(HEADERS)}: w`, `! ${pick(HEADERS)}`]);
  return {
    _redirects: ['# moves', '/c /b 301 # why', ...Array.from({ length: 60 }, redirect)].join('\n'),
    _headers: ['/*', ...Array.from({ length: 25 }, pattern)]
      .map((path) => `${path}\n  ${header()}\n  ${header()}\n`)
      .join(''),
  };
}

test.each([
  [1, '404-page'],
  [2, 'single-page-application'],
  [3, 'none'],
])('seed %i, with %s, answers as static assets do, in workerd and from pds serve', async (seed, handling) => {
  const random = randomFrom(seed);
  const files = Object.entries({ ...FILES, ...rulesFor(random) }).map(([name, text]) => [
    `dist/${name}`,
    text,
  ]);
  const config = `name = "a"\ncompatibility_date = "2026-01-01"\n[assets]\ndirectory = "dist"\nnot_found_handling = "${handling}"`;
  const project = folderOf({ ...Object.fromEntries(files), 'wrangler.toml': config });
  const oracle = await wranglerDev(project);
  onTestFinished(() => oracle.dispose());
  await using worker = await startWorker({ vars: { PDS_SITE: 'a', PDS_NOT_FOUND: handling } });
  const archive = await packFile(join(project, 'dist'), { files: true });
  await worker.put('a.pds', readFileSync(archive));
  await using served = await serve([archive, '--site'], { env: { PDS_NOT_FOUND: handling } });

  async function answerOf(base, path) {
    const response = await fetch(base + path, { redirect: 'manual' });
    const [location, ...headers] = ['location', ...HEADERS].map((name) => response.headers.get(name));
    return {
      status: response.status,
      location,
      headers,
      body: (await response.text()).replace('Not found\n', ''),
    };
  }
  const anyPath = () =>
    Array.from({ length: 1 + random(3) }, () => `/${NAMES[random(NAMES.length)]}`).join('');
  const paths = [
    ...'/ /a/ /a /b/ /a/fr/x/y /_headers /_redirects /.assetsignore /_worker.js/index.js /100% /c/100%.txt /a//b.css //b /a%2Fb.css'.split(
      ' ',
    ),
    ...Array.from(
      { length: 220 },
      () => ['', '/x', '/A', '/fr'][random(4)] + anyPath() + ['', '', '/', '?u=1'][random(4)],
    ),
  ];
  const [base, statuses] = [(await oracle.url).origin, new Set()];
  for (const path of paths) {
    const [expected, ...ours] = await Promise.all(
      [base, worker.url, served.url].map((url) => answerOf(url, path)),
    );
    // A redirect to a page's own address has another status here.
    const isOwnAddress = expected.status === 307 && ['/a', '/b/'].includes(path.split('?')[0]);
    for (const answer of ours)
      expect(answer, path).toEqual(isOwnAddress ? { ...expected, status: 301 } : expected);
    statuses.add(expected.status);
  }
  expect(statuses.size).toBeGreaterThan(5);
});

async function siteOf(files, options) {
  const [folder, output] = [folderOf({ 'index.html': 'top', ...files }), join(folderOf(), 'a.pds')];
  const { warnings } = await pack(folder, output, { files: true });
  const ask = async (path, init) => {
    const whole = await packBytes(output);
    return workerLibrary(wasm)
      .createApp({ bundled: { a: whole }, site: 'a', requireToken: false, ...options })
      .request(`https://site.example${path}`, init);
  };
  return { folder, output, warnings, ask };
}

test("a request's path stays text, and can't choose a host", async () => {
  for (const _redirects of ['/host/* https://example.com:splat', '/sub/:s https://:s.example.com/'])
    await expect(siteOf({ _redirects })).rejects.toThrow(/_redirects:1: .*choose the host/);
  const { ask } = await siteOf({
    _redirects:
      '/go/* /:splat\n/up/* /a/../:splat\n/two/:a/:b /:a/:b\n/dots/* /a/..//:splat\n/own https://site.example//evil.example',
    _headers: '/h/*\n  Set-Cookie: last=:splat; Secure\n  X-Name: é',
  });

  for (const path of [
    '/go//evil.example',
    '/go/\\evil.example',
    '/go/%2F%2Fevil.example',
    '/up//evil.example',
    '/go/.//evil.example',
    '/dots/evil.example',
    '/own',
  ])
    expect(new URL((await ask(path)).headers.get('location'), 'https://site.example').host, path).toBe(
      'site.example',
    );
  expect((await ask('/two/:b/$&')).headers.get('location')).toBe('/:b/$&');
  expect((await ask('/h/x;Domain=evil%0d%0aA:b')).headers.get('set-cookie')).toBe(
    'last=x%3BDomain=evil%0D%0AA:b; Secure',
  );
});

test('no rule makes an answer behind the token public', async () => {
  const { ask } = await siteOf({ _headers: '/*\n  Cache-Control: public, max-age=99' }, { token: 't' });
  expect((await ask('/', { headers: { authorization: 'Bearer t' } })).headers.get('cache-control')).toBe(
    'private, max-age=99',
  );
  expect((await ask('/')).headers.get('cache-control')).toBe('no-store');
});

test("behind the token, no rule sets a header that a CDN reads in Cache-Control's place", async () => {
  const names = [
    'CDN-Cache-Control',
    'Cloudflare-CDN-Cache-Control',
    'Netlify-CDN-Cache-Control',
    'Surrogate-Control',
  ];
  const files = { _headers: `/*\n${names.map((name) => `  ${name}: max-age=99\n`).join('')}` };
  for (const [token, expected] of [
    ['t', null],
    [undefined, 'max-age=99'],
  ]) {
    const { ask } = await siteOf(files, { token });
    for (const [path, more] of [['/'], ['/absent'], ['/', { 'if-none-match': '*' }]]) {
      const { headers } = await ask(path, { headers: { authorization: 'Bearer t', ...more } });
      expect(names.map((name) => headers.get(name))).toEqual(names.map(() => expected));
    }
  }
});

test('a pattern takes what a regular expression would', () => {
  const random = randomFrom(4);
  const some = (most, pick) => Array.from({ length: random(most) }, (_, i) => pick(i)).join('');
  const mark = () => '-./'[random(3)];
  let matched = 0;
  for (let n = 0; n < 20_000; n++) {
    const host = random(3)
      ? ''
      : `https://${some(3, (i) => [`:h${i}`, 'x', ''][random(3)] + '-.'[random(2)])}`;
    const path = `/${some(6, (i) => [mark(), mark(), `:p${i}${random(4) ? mark() : ''}`, '*'][random(4)]).replace(/(?<=\*.*)\*/g, '')}`;
    const sourceOf = (part, run) =>
      part
        .replaceAll('.', '\\.')
        .replace('*', '(?<splat>.*)')
        .replace(/:(\w+)/g, `(?<$1>${run}+)`);
    const text = (host + path).replace(/\*|:\w+/g, () => some(5, () => 'xx-./'[random(5)]));
    const found = new RegExp(`^${sourceOf(host, '[^/.]')}${sourceOf(path, '[^/]')}$`).exec(text);
    if (found?.groups) matched++;
    if (!isDeepStrictEqual(match(host + path, text), found ? { ...found.groups } : undefined))
      expect.fail(`${host + path} on ${text}`);
  }
  expect(matched).toBeGreaterThan(3000);
});

test('a path that would take a regular expression for ever is answered', async () => {
  const { ask } = await siteOf({ _redirects: '/blog/:a-:b-:c-:d-:e-:f-:g.html /:g' });
  const path = `/blog/${'a-'.repeat(2000)}`;
  expect([
    (await ask(`${path}/x.html`)).status,
    (await ask(`${path}z.html`)).headers.get('location'),
  ]).toEqual([404, '/z']);
});

test('a rule that is not understood is reported with its line, however the file was saved', async () => {
  const saved = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const linesOf = (files) => siteOf(files).catch(({ message }) => message.match(/(?<=_\w+:)\d+/g));
  expect(await linesOf({ _redirects: saved('/é /b\r\n/c /d 404\r\n/* /index.html 301\r\n') })).toEqual([
    '2',
    '3',
  ]);
  expect(await linesOf({ _headers: 'X: 1\r/a\r  No colon\r/*/*\r  X: 2\r' })).toEqual(['1', '3', '4']);
  const { ask } = await siteOf({ _redirects: saved('/é /b\r\n/é /e\r\n') });
  expect((await ask('/%c3%a9', { method: 'POST' })).headers.get('location')).toBe('/b');
});

test('an update replaces every old rule, and unpack gives the files back', async () => {
  const { folder, output, ask } = await siteOf({ _redirects: '/a /1\n/b/* /2' });
  writeFileSync(join(folder, '_redirects'), '# new\n/c /3');
  expect((await update(output, folder, { files: true })).warnings.join()).not.toMatch(
    /matched no key|folder's name/,
  );
  expect(await Promise.all(['/a', '/b/x', '/c'].map(async (path) => (await ask(path)).status))).toEqual([
    404, 404, 302,
  ]);
  expect((await pds(['unpack', output, join(folder, 'out'), '--files'])).status).toBe(0);
  expect(readFileSync(join(folder, 'out/_redirects'), 'utf8')).toBe('# new\n/c /3');
});

test("a server's code stops the pack, unless it is left out", async () => {
  const folder = folderOf({ '_worker.js/index.js': 'secret', 'index.html': '' });
  await expect(packBytes(folder, { files: true })).rejects.toThrow(/_worker\.js: .*\.assetsignore/);
  expect(
    (await packBytes(folder, { files: true, remove: '_worker.js', mode: 'none' })).includes('secret'),
  ).toBe(false);
});

test('on localhost a browser is told to ask again, so that an edit shows', async () => {
  await using worker = await startWorker();
  await worker.put('a.pds', await packBytes([['n', 1]]));
  const controlOf = async (headers) =>
    (await fetch(`${worker.url}/a/n`, { headers })).headers.get('cache-control');
  expect([await controlOf({ 'sec-fetch-site': 'none' }), await controlOf()]).toEqual([
    'no-cache',
    'public, max-age=60',
  ]);
  const { ask } = await siteOf({});
  expect((await ask('/', { headers: { 'sec-fetch-site': 'none' } })).headers.get('cache-control')).toBe(
    'public, max-age=60',
  );
});

test('among 30,000 files, 100,000 redirects add no round', { tags: 'large' }, async () => {
  const names = Array.from({ length: 30_000 }, (_, i) => `${['2026', 'about', 'posts'][i % 3]}/${i}`);
  const folder = folderOf(Object.fromEntries(names.map((name) => [`${name}.html`, `<h1>${name}</h1>`])));
  const without = await packBytes(folder, { files: true });
  const lines = Array.from(
    { length: 100_000 },
    (_, i) => `/old/${(i * 7919).toString(36)} /${names[i % 30_000]} 301`,
  );
  writeFileSync(join(folder, '_redirects'), `${lines.join('\n')}\n/blog/* /posts/:splat`);
  // The keys of the redirects lie between those of the first two.
  const pages = [9999, 1, 15_002, 29_999, 0, 2, 7001, 12_346, 20_000, 25_003];
  await using centre = await startDataCentre(2 * pages.length, {
    vars: { PDS_SITE: 'a', STORAGE_MS: '300' },
    cacheAPI: false,
  });
  const rounds = [];
  for (const archive of [without, await packBytes(folder, { files: true })]) {
    await centre.put('a.pds', archive);
    for (const i of pages)
      rounds.push(
        (await centre.ask({ path: `/${names[i]}`, json: `<h1>${names[i]}</h1>` }, rounds.length)).rounds,
      );
  }
  expect(rounds).toEqual([...pages, ...pages].map(() => 2));
  const url = await centre.urlOf(`copy${pages.length}`);
  const moved = await fetch(`${url}/old/${(5 * 7919).toString(36)}?u`, { redirect: 'manual' });
  expect(moved.headers.get('location')).toBe(`/${names[5]}?u`);
});
