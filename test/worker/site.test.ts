// PDS_SITE, in workerd and from `pds serve`.
import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { startWorker } from '../../scripts/support/workerd.ts';
import { serve } from '../support/cli.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';
import { SITE, SITE_FILES, urlPathOf } from '../support/site.ts';

const page = { type: 'text/html', text: 'page' };
const others = await packFile([
  [['', 'evil.example', 'index.html'], page],
  ['secret', { password: 1 }],
]);
const archive = await packFile([folderOf(SITE_FILES), others], { files: true });

const running = new AsyncDisposableStack();
afterAll(() => running.disposeAsync());
const worker = running.use(
  await startWorker({
    vars: { PDS_SITE: 'site' },
    source: `
      import { Hono } from 'hono';
      import { createApp } from './worker/index.ts';
      export default new Hono()
        .route('/api', createApp({ archive: 'site' }))
        .route('/locked', createApp({ token: 'key' }))
        .route('/bare', createApp({ site: 'bare.pds' }))
        .route('/v1', createApp())
        .route('/', createApp());`,
  }),
);
await worker.put('site.pds', readFileSync(archive));
await worker.put('bare.pds', await packBytes([['a.html', page]]));
const BASES = {
  'a Worker': worker.url,
  'a mounted Worker': `${worker.url}/v1`,
  'pds serve': running.use(await serve([archive, '--site'])).url,
};

describe.each(Object.entries(BASES))('from %s', (_, base) => {
  const ask = (path, headers = {}, method = 'GET') =>
    fetch(base + path, {
      method,
      redirect: 'manual',
      headers: { 'accept-encoding': 'identity', ...headers },
    });
  const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

  test('every file has its own bytes and type', async () => {
    for (const [name, [content, type]] of Object.entries(SITE)) {
      const response = await ask(urlPathOf(name));
      expect([response.status, response.headers.get('content-type'), await bytesOf(response)], name).toEqual([
        200,
        type,
        Buffer.from(content),
      ]);
    }
  });

  test.each([
    ['/', 200, 'index.html'],
    ['/docs/', 200, 'docs/index.html'],
    ['/about', 200, 'about.html'],
    ['/?list&view&meta&info', 200, 'index.html'],
    ['/about?key=%zz&floor&view=%', 200, 'about.html'],
    ['/absent', 404, '404.html'],
    ['/css', 404, '404.html'],
    ['/css/', 404, '404.html'],
    ['/secret', 404, '404.html'],
    ['/de/deep/absent', 404, 'de/404.html'],
  ])('%s is a %i with %s', async (path, status, name) => {
    const response = await ask(path);
    expect([response.status, await bytesOf(response)]).toEqual([status, Buffer.from(SITE_FILES[name])]);
  });

  test.each([
    ['/docs', '/docs/'],
    ['/docs?a=%2F&b', '/docs/?a=%2F&b'],
    ['/about/', '/about'],
    [urlPathOf('odd/日本語 😀'), urlPathOf('odd/日本語 😀/')],
  ])('%s redirects to %s', async (path, to) => {
    const { status, headers } = await ask(path);
    expect([status, headers.get('location')]).toEqual([301, new URL(base).pathname.replace(/\/$/, '') + to]);
  });

  test.each([
    ['/docs%2Findex.html', '/docs/index.html'],
    ['//evil.example', '/evil.example'],
    ['/css//a%20b.css?v', '/css/a%20b.css?v'],
    ['/100%', '/100%25'],
  ])('%s is untidy, and leads to %s', async (path, to) => {
    const { status, headers } = await ask(path);
    expect([status, headers.get('location')]).toEqual([307, new URL(base).pathname.replace(/\/$/, '') + to]);
  });

  test('HEAD and If-None-Match', async () => {
    const head = await ask('/font.woff2', { range: 'bytes=0-1' }, 'HEAD');
    expect([
      head.status,
      head.headers.get('content-length'),
      head.headers.get('accept-ranges'),
      await head.text(),
    ]).toEqual([200, '40001', 'bytes', '']);
    const known = { 'if-none-match': `W/${head.headers.get('etag')}`, range: 'bytes=0-1' };
    expect([(await ask('/font.woff2', known)).status, (await ask('/blob', known)).status]).toEqual([
      304, 206,
    ]);
    const post = await ask('/', {}, 'POST');
    expect([post.status, post.headers.get('allow')]).toEqual([405, 'GET, HEAD']);
  });

  test.each([
    ['bytes=0-0', 206, 0, 1],
    ['bytes=10-19', 206, 10, 20],
    ['bytes=300-', 206, 300, 302],
    ['bytes=300-99999999999999999999', 206, 300, 302],
    ['bytes=-5', 206, 297, 302],
    ['bytes=-999', 206, 0, 302],
    ['bytes=302-', 416, 0, 0],
    ['bytes=-0', 416, 0, 0],
    ['bytes=5-2', 200, 0, 302],
    ['bytes=0-1,5-6', 200, 0, 302],
    ['lines=0-1', 200, 0, 302],
  ])('the range %s is a %i', async (range, status, start, end) => {
    const response = await ask('/blob', { range });
    const contentRange = { 200: null, 206: `bytes ${start}-${end - 1}/302`, 416: 'bytes */302' }[status];
    expect([response.status, response.headers.get('content-range'), await bytesOf(response)]).toEqual([
      status,
      contentRange,
      SITE_FILES.blob.subarray(start, end),
    ]);
    expect(response.headers.get('cache-control') === 'no-store').toBe(status === 416);
  });

  test('If-Range gives a part only of the same file', async () => {
    const etag = (await ask('/blob')).headers.get('etag');
    const statusFor = async (tag) => (await ask('/blob', { range: 'bytes=0-1', 'if-range': tag })).status;
    expect([await statusFor(etag), await statusFor('"other"'), await statusFor(`W/${etag}`)]).toEqual([
      206, 200, 200,
    ]);
  });
});

test('the mount point redirects to its slash, and a site needs no 404.html', async () => {
  expect((await fetch(`${worker.url}/v1`, { redirect: 'manual' })).headers.get('location')).toBe('/v1/');
  const response = await fetch(`${worker.url}/bare/b`);
  expect([response.status, await response.text()]).toEqual([404, 'Not found\n']);
});

test('outside a site, a file is JSON', async () => {
  const response = await fetch(`${worker.url}/api/404.html`);
  expect([response.headers.get('content-type'), (await response.json()).text]).toEqual([
    'application/json',
    '<h1>Lost</h1>',
  ]);
  await using server = await serve([archive]);
  expect((await fetch(`${server.url}/archive/404.html`)).headers.get('content-type')).toBe(
    'application/json',
  );
});

test('behind a token, a browser is asked for a password', async () => {
  const url = `${worker.url}/locked/app.mjs`;
  expect((await fetch(url)).headers.get('www-authenticate')).toMatch(/^Basic/);
  for (const authorization of [`Basic ${btoa(':key')}`, 'Bearer key']) {
    const { status, headers } = await fetch(url, { headers: { authorization } });
    expect([status, headers.get('cache-control')]).toEqual([200, 'private, max-age=60']);
  }
});
