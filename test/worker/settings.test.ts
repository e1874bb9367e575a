import { describe, expect, test } from 'vitest';
import { startHost } from '../../scripts/support/host.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { noise, packBytes } from '../support/files.ts';

const site = await packBytes([
  [['docs', 'a'], 1],
  ...['x', 'y', 'z'].map((name, i) => [['big', name], noise(600, i)]),
  [['huge'], noise(2000)],
]);

async function serving(options) {
  const worker = await startWorker(options);
  await worker.put('site.pds', site);
  return Object.assign(worker, { get: (path, init) => fetch(worker.url + path, init) });
}

test('CORS: a preflight, two origins, a 304, a 404 and a 401', async () => {
  await using worker = await serving({
    vars: { PDS_CORS_ORIGINS: 'https://a.example, https://B.example/', PDS_TOKEN: 't' },
  });
  const from = (origin, path, headers = {}) =>
    worker.get(path, { headers: { origin, authorization: 'Bearer t', ...headers } });
  const cors = ({ status, headers }) => [
    status,
    headers.get('access-control-allow-origin'),
    /Origin/.test(headers.get('vary')),
  ];

  const preflight = await worker.get('/site', {
    method: 'OPTIONS',
    headers: { origin: 'https://a.example', 'access-control-request-method': 'POST' },
  });
  expect(cors(preflight)).toEqual([204, 'https://a.example', true]);
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-methods': expect.stringContaining('POST'),
    'access-control-allow-headers': expect.stringContaining('Authorization'),
    'cache-control': 'no-store',
  });
  for (const origin of ['https://a.example', 'https://b.example']) {
    const found = await from(origin, '/site/docs/a');
    expect(cors(found)).toEqual([200, origin, true]);
    expect(found.headers.get('access-control-expose-headers')).toContain('PDS-Version');
    expect(cors(await from(origin, '/site/docs/a', { 'if-none-match': '*' }))).toEqual([304, origin, true]);
    expect(cors(await from(origin, '/site/nope'))).toEqual([404, origin, true]);
    expect(cors(await from(origin, '/site/docs/a', { authorization: '' }))).toEqual([401, origin, true]);
  }
  expect(cors(await from('https://c.example', '/site/docs/a'))).toEqual([200, null, true]);
});

test('PDS_TOKEN guards every route, and nothing behind it is public', async () => {
  await using worker = await serving({
    vars: { PDS_TOKEN: 's3cret\n', PDS_CACHE_CONTROL: 'public, s-maxage=600, max-age=5' },
  });
  await worker.put('site@0123456789abcdef.pds', site);
  const paths = [
    '/',
    '/site/docs/a',
    '/site@0123456789abcdef/docs/a',
    '/site?list',
    '/site?meta',
    '/site?view',
    '/site/nope',
    '/absent/a',
  ];
  for (const path of paths) {
    for (const authorization of ['', 'Bearer wrong', 'Bearer', 's3cret', `Basic ${btoa(':wrong')}`]) {
      const response = await worker.get(path, { headers: { authorization } });
      expect([response.status, costOf(response).reads, response.headers.get('cache-control')]).toEqual([
        401,
        0,
        'no-store',
      ]);
    }
    const response = await worker.get(path, { headers: { authorization: 'Bearer s3cret' } });
    expect(response.status).not.toBe(401);
    expect(response.headers.get('cache-control')).toMatch(/^(no-store|private, max-age=\d+(, immutable)?)$/);
  }
  expect((await worker.get('/site?view', { method: 'POST', body: '{"keys":[]}' })).status).toBe(401);
  const basic = { headers: { authorization: `Basic ${btoa('anyone:s3cret')}` } };
  expect([
    (await worker.get('/site?view', basic)).status,
    (await worker.get('/site/docs/a', basic)).status,
  ]).toEqual([200, 401]);
});

test.each([
  { PDS_TOKEN: ' ' },
  { PDS_REVALIDATE: 'soon' },
  { PDS_LIST: 'maybe' },
  { PDS_CORS_ORIGINS: 'example.com' },
  { PDS_ORIGIN: 'bucket' },
])('%j serves nothing, and the log names it', async (vars) => {
  await using worker = await serving({ vars });
  expect(await (await worker.get('/site/docs/a')).json()).toMatchObject({
    status: 500,
    code: 'misconfigured',
  });
  await expect.poll(() => worker.log.join()).toContain(Object.keys(vars)[0]);
});

test('PDS_ARCHIVE serves one archive at /, and PDS_LIST turns listing off', async () => {
  await using worker = await serving({ vars: { PDS_ARCHIVE: 'site', PDS_LIST: 'off' } });
  const json = async (path, init) => (await worker.get(path, init)).json();
  expect([await json('/docs/a'), await json('/?key=["docs","a"]'), await json('/?meta')]).toEqual([1, 1, {}]);
  expect((await json('/', { method: 'POST', body: '{"keys":[["docs","a"]]}' })).results[0].value).toBe(1);
  expect((await worker.get('/')).headers.get('content-type')).toContain('text/html');
  expect(
    (await worker.get('/docs/a', { headers: { origin: 'https://a.example' } })).headers.has(
      'access-control-allow-origin',
    ),
  ).toBe(false);
  for (const path of ['/?list', '/docs?list', '/?view', '/docs/a?view', '/docs/b?floor'])
    expect((await json(path)).code).toBe('listing_off');
});

test('PDS_MAX_VALUE_BYTES bounds a value, a batch and a list', async () => {
  await using worker = await serving({ vars: { PDS_MAX_VALUE_BYTES: '1500' } });
  expect(await (await worker.get('/site/huge')).json()).toMatchObject({
    status: 413,
    detail: expect.stringMatching(/2 KiB.*1.5 KiB/),
  });
  const keys = ['x', 'y', 'z'].map((name) => ['big', name]);
  expect((await worker.get('/site', { method: 'POST', body: JSON.stringify({ keys }) })).status).toBe(413);
  const first = await (await worker.get('/site/big?list&values')).json();
  const second = await (await worker.get(`/site/big?list&values&cursor=${first.cursor}`)).json();
  expect([first, second].map(({ entries }) => entries.map(({ name }) => name))).toEqual([['x', 'y'], ['z']]);
});

describe.each([
  ['5', undefined],
  ['4', { hono: 'hono4' }],
])("in a user's Hono %s app", (_, alias) => {
  const source = `
    import { Hono } from 'hono';
    import { createApp, openArchive } from './worker/index.ts';
    const app = new Hono();
    app.get('/own/:name', async (c) => {
      const archive = await openArchive(c.env.BUCKET, c.req.param('name'), { ctx: c.executionCtx });
      return c.json([await archive.get(['docs', 'a']), await archive.list(['docs'])]);
    });
    app.onError((error, c) => c.text(error.code, 500));
    app.route('/api/v1', createApp({ corsOrigins: '*' }));
    app.route('/東京/:tenant', createApp({ archive: 'site', cacheControl: 'no-cache' }));
    app.route('/pattern/:id{[^/]+}', createApp());
    app.route('/outer', new Hono().basePath('/inner').route('/', createApp({ token: 't' })));
    export default app;`;

  test('createApp mounts under any prefix, and openArchive works in a handler', async () => {
    await using worker = await serving({ source, alias });
    const json = async (path) => (await worker.get(path, { headers: { authorization: 'Bearer t' } })).json();
    for (const path of ['/api/v1/site', '/東京/acme', '/pattern/7/site', '/outer/inner/site'])
      expect(await json(`${path}/docs/a`), path).toBe(1);
    expect((await worker.get('/api/v1/site/docs/a')).headers.get('access-control-allow-origin')).toBe('*');
    expect((await worker.get('/outer/inner/site/docs/a')).status).toBe(401);
    expect(await json('/own/site.pds')).toEqual([
      1,
      { entries: [{ name: 'a', type: 'value' }], cursor: null },
    ]);
    expect(await (await worker.get('/own/absent.pds')).text()).toBe('archive_not_found');

    for (const start of ['/api/v1/site?view', '/東京/acme?view', '/東京/acme/?view']) {
      const page = await worker.get(start);
      const link = new URL(/href="([^"]*docs[^"]*)"/.exec(await page.text())[1], page.url);
      expect(decodeURI(link.pathname)).toBe(start.replace(/\/?\?view/, '/docs'));
    }
  });
});

test("the Worker's entry exports only what the docs name, and takes an option as a variable would give it", async () => {
  await using worker = await serving({
    source: `
      import * as entry from './worker/index.ts';
      const app = entry.createApp({ list: 'off', cacheControl: 'no-store' });
      export default { fetch: (request, env) => request.url.endsWith('/exports') ? Response.json(Object.keys(entry)) : app.fetch(request, env) };`,
  });
  const names = await (await worker.get('/exports')).json();
  expect(names.filter((name) => !name.endsWith('Error')).sort()).toEqual([
    'createApp',
    'default',
    'foldKey',
    'ipKey',
    'keyOfPath',
    'numberKey',
    'openArchive',
  ]);
  expect((await worker.get('/site?list')).status).toBe(404);
  await worker.put('site@0123456789abcdef.pds', site);
  const { headers } = await worker.get('/site@0123456789abcdef/docs/a');
  expect([headers.get('cache-control'), headers.get('cache-tag')]).toEqual(['no-store', 'pds:site']);
});

test.each(['json', 'text', 'arrayBuffer'])(
  'a batch works after a parent app has called c.req.%s()',
  async (method) => {
    await using worker = await serving({
      source: `
      import { Hono } from 'hono';
      import { createApp } from './worker/index.ts';
      export default new Hono().use(async (c, next) => (await c.req.${method}(), next())).route('/', createApp());`,
    });
    const response = await worker.get('/site', { method: 'POST', body: '{"keys":[["docs","a"]]}' });
    expect((await response.json()).results[0].value).toBe(1);
  },
);

test('two stores with an archive of one name never share what is cached', async () => {
  await using host = await startHost();
  host.put('site.pds', await packBytes([[['docs', 'a'], 'from the host']]));
  await using worker = await serving({
    source: `
      import { Hono } from 'hono';
      import { createApp } from './worker/index.ts';
      export default new Hono().route('/r2', createApp()).route('/http', createApp({ origin: '${host.url}' }));`,
  });
  for (const _ of [1, 2])
    expect([
      await (await worker.get('/r2/site/docs/a')).json(),
      await (await worker.get('/http/site/docs/a')).json(),
    ]).toEqual([1, 'from the host']);
});

test('PDS_ORIGIN works in a Worker dated 2024-09-23', async () => {
  await using host = await startHost();
  host.put('site.pds', site);
  await using worker = await serving({ vars: { PDS_ORIGIN: host.url }, compatibilityDate: '2024-09-23' });
  expect(await (await worker.get('/site/docs/a')).json()).toBe(1);
});
