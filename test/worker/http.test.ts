// The routes, in workerd and from `pds serve`.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { user, users } from '../../scripts/support/data.ts';
import { costOf, startWorker } from '../../scripts/support/workerd.ts';
import { serve } from '../support/cli.ts';
import { folderOf, packBytes, ROOT } from '../support/files.ts';

const DIGITS = '{"id":12345678901234567891,"x":1.0}';
const NAMES = ['東京', 'a b', '100%', 'a?b', 'a+b', '%2F', 'a#b'];
const ROWS = [
  { key: ['digits'], json: DIGITS },
  [['docs', ''], 'home'],
  [['docs', 'a'], 1],
  [['docs', 'b', 'c'], 2],
  [['docs', 'list'], 3],
  [['odd', '..'], 'dots'],
  [['odd', 'a/b'], 'slash'],
  [['odd', 'a\r\nset-cookie: x'], 'lines'],
  ...NAMES.map((name) => [['names', name], name]),
];
const site = await packBytes(ROWS, { meta: { title: 'Site' } });

const ARCHIVES = {
  'site.pds': site,
  'users.pds': await packBytes(users(20_000)),
  'broken.pds': site.subarray(0, -9),
  'sub/site.pds': site,
};
const running = new AsyncDisposableStack();
afterAll(() => running.disposeAsync());

const worker = running.use(
  await startWorker({ vars: { PDS_PREFIX: 'public/', PDS_REVALIDATE: '0', PDS_VERSIONS: 'on' } }),
);
const folder = join(folderOf({ 'secret.pds': site, 'public/sub/.keep': '' }), 'public');
// These two are a Worker's defaults, and `pds serve` has others.
const env = {
  PDS_VERSIONS: 'on',
  PDS_CACHE_CONTROL: 'public, max-age=60',
  PDS_MAX_VALUE_BYTES: `${16 << 20}`,
};
const SERVERS = {
  workerd: { url: worker.url, put: (name, bytes) => worker.put(`public/${name}`, bytes), isWorker: true },
  'pds serve': {
    url: running.use(await serve([folder], { env })).url,
    put: (name, bytes) => writeFileSync(join(folder, name), bytes),
    isWorker: false,
  },
};
await worker.put('secret.pds', site);
for (const { put } of Object.values(SERVERS))
  for (const archive of Object.entries(ARCHIVES)) await put(...archive);

const SPEC = JSON.parse(readFileSync(join(ROOT, 'docs/openapi.json'), 'utf8'));

describe.each(Object.entries(SERVERS))('%s', (_, { url, put, isWorker }) => {
  /** Every response must state its caching, and be one that the OpenAPI file describes. */
  async function get(path, init) {
    const response = await fetch(url + path, init);
    expect(response.headers.get('cache-control')).toBeTruthy();
    const described = SPEC.paths['/{archive}'][init?.method === 'POST' ? 'post' : 'get'].responses;
    expect([...Object.keys(described), '405']).toContain(String(response.status));
    return response;
  }
  const json = async (path, init) => (await get(path, init)).json();
  const post = (body) => ({ method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) });

  describe('a value', () => {
    test('is its stored text, with its headers', async () => {
      const response = await get('/site/digits?utm=1&bad=%E0');
      expect(await response.text()).toBe(DIGITS);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        'content-type': 'application/json',
        'cache-control': 'public, max-age=60',
        'cache-tag': 'pds:site',
        'pds-version': (await json('/site?info')).version,
        'x-content-type-options': 'nosniff',
      });
      if (isWorker) expect(costOf(response)).toEqual({ reads: 1, bytes: site.length });
    });

    test('answers HEAD with its length', async () => {
      const response = await get('/site/digits', {
        method: 'HEAD',
        headers: { 'accept-encoding': 'identity' },
      });
      expect([response.headers.get('content-length'), await response.text()]).toEqual([
        String(DIGITS.length),
        '',
      ]);
    });

    test.each([
      ['/site/docs', 'home'],
      ['/site/docs/', 'home'],
      ['/site/docs/list', 3],
      ['/site/odd/a%2Fb', 'slash'],
      ['/site/odd/a%0D%0Aset-cookie:%20x', 'lines'],
      ['/site/names/a+b', 'a+b'],
      ['/site?key=["odd",".."]', 'dots'],
      ['/site?key=odd/..', 'dots'],
    ])('%s is found', async (path, value) => expect(await json(path)).toBe(value));

    test.each(NAMES)('the key and the archive named %s are found', async (name) => {
      await put(`${name}.pds`, site);
      expect(await json(`/${encodeURIComponent(name)}/names/${encodeURIComponent(name)}`)).toBe(name);
    });

    test('a kept version is immutable', async () => {
      await put('site@0123456789abcdef.pds', site);
      expect((await get('/site@0123456789abcdef/digits')).headers.get('cache-control')).toBe(
        'public, max-age=31536000, immutable',
      );
      expect((await get('/site@fedcba9876543210/digits')).headers.get('cache-control')).toBe('no-store');
    });
  });

  describe('If-None-Match', () => {
    test.each([
      ['ETAG', 304],
      ['W/ETAG', 304],
      ['"a", ETAG', 304],
      ['*', 304],
      ['W/"x"', 200],
      ['"a", "b"', 200],
      ['unquoted', 200],
      ['"', 200],
    ])('%s gives %i', async (form, status) => {
      const etag = (await get('/site/digits')).headers.get('etag').replace('W/', '');
      const response = await get('/site/digits', {
        headers: { 'if-none-match': form.replace('ETAG', etag) },
      });
      expect([response.status, response.headers.get('etag')]).toEqual([
        status,
        expect.stringContaining(etag),
      ]);
    });

    test('a 304 survives a publish that left the value alone', async () => {
      await put(
        'moving.pds',
        await packBytes([
          [['same'], 'x'],
          [['other'], 1],
        ]),
      );
      const etags = await Promise.all(
        ['same', 'other'].map(async (key) => (await get(`/moving/${key}`)).headers.get('etag')),
      );
      await put(
        'moving.pds',
        await packBytes(
          [
            [['a'], 0],
            [['same'], 'x'],
            [['other'], 2],
          ],
          { mode: 'none' },
        ),
      );
      expect((await get('/moving/same', { headers: { 'if-none-match': etags[0] } })).status).toBe(304);
      expect((await get('/moving/other', { headers: { 'if-none-match': etags[1] } })).status).toBe(200);
    });
  });

  describe('a list', () => {
    test('gives members, with values if asked', async () => {
      expect(await json('/site/docs/?list&values')).toEqual({
        entries: [
          { name: '', type: 'value', value: 'home' },
          { name: 'a', type: 'value', value: 1 },
          { name: 'b', type: 'folder' },
          { name: 'list', type: 'value', value: 3 },
        ],
        cursor: null,
      });
      expect(await (await get('/site?list&values&limit=1')).text()).toContain(`"value":${DIGITS}}]`);
    });

    test.each([
      ['reverse', ['list', 'b', 'a', '']],
      ['prefix=l', ['list']],
      ['from=a&to=list', ['a', 'b']],
      ['from=a&to=list&reverse&limit=1', ['b']],
      ['from=z&to=a', []],
      ['prefix=&from=&to=&reverse=false', ['', 'a', 'b', 'list']],
      // The cursor that the first release gave for "b".
      ['cursor=YgA', ['b', 'list']],
    ])('with %s gives %j', async (query, names) => {
      expect((await json(`/site/docs?list&${query}`)).entries.map(({ name }) => name)).toEqual(names);
      for (const [name] of new URLSearchParams(query))
        expect(SPEC.components.parameters).toHaveProperty(name);
    });

    test.each(['none', 'zstd_no_dict'])(
      'marks a value that is too large, and goes past it: %s',
      async (mode) => {
        const rows = [1, 'x'.repeat(17 << 20), 3].map((value, i) => [`k${i}`, value]);
        await put('large.pds', await packBytes(rows, { mode }));
        expect(await json('/large?list&values')).toEqual({
          entries: [
            { name: 'k0', type: 'value', value: 1 },
            { name: 'k1', type: 'value', tooLarge: true },
            { name: 'k2', type: 'value', value: 3 },
          ],
          cursor: null,
        });
      },
    );

    test('is followed by its cursor to the end', async () => {
      const names = [];
      for (let cursor = ''; cursor !== null; ) {
        const page = await json(`/users/users?list&cursor=${cursor}`);
        expect(page.entries.length).toBe(1000);
        names.push(...page.entries.map(({ name }) => name));
        cursor = page.cursor;
      }
      expect(names).toEqual(Array.from(users(20_000), ({ key }) => key[1]).sort());
    });
  });

  test('?floor gives the key with its value, and passes over a folder', async () => {
    expect(await json('/site/docs/c?floor')).toEqual({ key: ['docs', 'a'], value: 1 });
    expect(await (await get('/site?key=digits&floor')).text()).toBe(`{"key":["digits"],"value":${DIGITS}}`);
  });

  describe('a batch', () => {
    test('answers in order', async () => {
      const response = await get('/site', post({ keys: [['docs', 'a'], ['nope'], ['digits'], ['odd']] }));
      expect(response.headers.get('cache-control')).toBe('no-store');
      expect(await response.text()).toBe(
        `{"results":[{"key":["docs","a"],"found":true,"value":1},{"key":["nope"],"found":false},{"key":["digits"],"found":true,"value":${DIGITS}},{"key":["odd"],"found":false}]}`,
      );
    });

    test('reads 100 neighbours at once', async () => {
      const keys = (await json('/users/users?list&limit=100&values')).entries.map(({ name }) => [
        'users',
        name,
      ]);
      const response = await get('/users', post({ keys }));
      expect((await response.json()).results.map(({ value }) => user(value.id).key)).toEqual(keys);
      // PDS_REVALIDATE is 0 here, so one read checks the version. The list has fetched the values' piece.
      if (isWorker) expect(costOf(response).reads).toBe(1);
    });
  });

  test('?meta, ?info and the front page', async () => {
    expect(await json('/site?meta')).toEqual({ title: 'Site' });
    const info = await json('/site/?info');
    expect(info).toMatchObject({ keyCount: ROWS.length, size: site.length, mode: 'zstd_no_dict' });
    expect(Object.keys(info).sort()).toEqual(SPEC.components.schemas.Info.required.toSorted());
    const front = await (await get('/')).text();
    expect(front).toContain('/ARCHIVE/path/to/key');
    // A bucket is never listed.
    expect(front.includes('users')).toBe(!isWorker);
  });

  test.each(
    [
      ['/site/nope', 404, 'key_not_found'],
      ['/site/digits/below', 404, 'key_not_found'],
      ['/site/odd', 404, 'key_is_folder'],
      ['/site/odd/', 404, 'key_is_folder'],
      ['/site', 404, 'key_is_folder'],
      ['/site/nope?list', 404, 'key_not_found'],
      ['/site/a?floor', 404, 'key_not_found'],
      ['/site?floor', 400, 'invalid_key'],
      ['/absent/a', 404, 'archive_not_found'],
      [`/${'東'.repeat(900)}/a`, 404, 'archive_not_found'],
      ['/site/%E0', 400, 'invalid_input'],
      ['/%E0/a', 400, 'invalid_input'],
      ['/site?key=["%E0"]', 400, 'invalid_input'],
      ['/site?key=[1]', 400, 'invalid_key'],
      ['/site/docs?key=["a"]', 400, 'invalid_input'],
      ['/site?list&limit=0', 400, 'invalid_input'],
      ['/site?list&limit=1001', 400, 'invalid_input'],
      ['/site?list&cursor=!', 400, 'invalid_input'],
      ['/..%2Fsecret/digits', 400, 'invalid_input'],
      ['/sub%2Fsite/digits', 400, 'invalid_input'],
      ['/..%5Csecret/digits', 400, 'invalid_input'],
      ['/a%0D%0Ab/digits', 400, 'invalid_input'],
      ['/secret/digits', 404, 'archive_not_found'],
      ['/broken/digits', 502, 'corrupt_archive'],
      ['/site', 400, 'invalid_input', post('{"keys":')],
      ['/site', 400, 'invalid_input', post('null')],
      ['/site', 400, 'invalid_key', post({ keys: ['a'] })],
      ['/site', 400, 'invalid_key', post({ keys: [[]] })],
      ['/site', 413, 'limit_exceeded', post({ keys: Array(101).fill(['a']) })],
      ['/site/digits', 405, 'method_not_allowed', post({ keys: [] })],
      ['/site/digits', 405, 'method_not_allowed', { method: 'DELETE' }],
    ].map((row) => [...row, undefined].slice(0, 4)),
  )('%s gives %i %s', async (path, status, code, init) => {
    const response = await get(path, init);
    const text = await response.text();
    expect([response.status, response.headers.get('content-type')]).toEqual([
      status,
      'application/problem+json',
    ]);
    expect(JSON.parse(text)).toMatchObject({ status, code });
    expect(SPEC.components.schemas.Problem.properties.code.enum).toContain(code);
    expect(text).not.toMatch(/public\/|\.pds|\.js/);
    if (status === 405) expect(response.headers.get('allow')).toBe('GET, HEAD');
  });
});
