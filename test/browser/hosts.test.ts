// Hosts that bend the rules, as Chromium meets them.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { user, users } from '../../scripts/support/data.ts';
import { cutShort } from '../../scripts/support/host.ts';
import { packBytes } from '../support/files.ts';
import { hostOfPage, lookUpInPage, otherOrigin } from '../support/page-host.ts';

const bytes = await packBytes(users(5000));
const { key, json } = user(7);

test('a redirect to another origin, which refuses OPTIONS, is read, and then asked the simple way', async () => {
  const [site, data] = [await hostOfPage(), await otherOrigin()];
  data.put('a.pds', bytes);
  site.put('a.pds', bytes);
  site.meddle = (answer, { url }) =>
    url === '/a.pds' &&
    Object.assign(answer, { status: 302, headers: { location: `${data.url}/a.pds` }, body: Buffer.of() });
  const lookUp = await lookUpInPage(site);
  expect(await lookUp('a.pds', key)).toBe(json);
  site.ranges = [];
  expect(await lookUp('a.pds', key)).toBe(json);
  expect(site.ranges.filter((range) => range.includes('=-'))).toEqual([]);
});

test.each([2, 3])('another origin that lets one response in %i through is read', async (period) => {
  let requests = 0;
  const data = await otherOrigin((...exchange) => ++requests % period !== 0 && cutShort(...exchange));
  data.put('a.pds', await packBytes(users(5000), { mode: 'none' }));
  expect(await (await lookUpInPage(await hostOfPage()))(`${data.url}/a.pds`, key)).toBe(json);
});

test.each([
  [
    'a gzipped copy',
    gzipSync(bytes),
    ({ headers }) => Object.assign(headers, { 'content-encoding': 'gzip' }),
  ],
  [
    'each range',
    bytes,
    (answer) =>
      Object.assign(answer, {
        body: gzipSync(answer.body),
        headers: { ...answer.headers, 'content-encoding': 'gzip' },
      }),
  ],
])("the page's own origin, serving %s as gzip, is named as the cause", async (_, file, meddle) => {
  const site = await hostOfPage();
  const lookUp = await lookUpInPage(site);
  site.put('a.pds', file);
  site.meddle = (answer, { url }) => url === '/a.pds' && meddle(answer);
  expect(await lookUp('a.pds', key)).toMatch(/a\.pds serves its ranges as gzip.*turn compression off/);
});

test.each([
  [
    'sends a part under status 200, and hides its Content-Range',
    (answer) => {
      answer.status = 200;
      delete answer.headers['access-control-expose-headers'];
    },
    /hides Content-Range/,
  ],
  [
    'states too large a size',
    ({ headers }) => {
      headers['content-range'] &&= headers['content-range'].replace(/\d+$/, bytes.length + 5000);
    },
    /states a wrong size/,
  ],
  [
    'states too small a size',
    ({ headers }) => {
      headers['content-range'] &&= headers['content-range'].replace(/\d+$/, bytes.length - 5000);
    },
    /states a wrong size/,
  ],
])('another origin that %s is named as the cause', async (_, meddle, message) => {
  const data = await otherOrigin(meddle);
  data.put('a.pds', bytes);
  expect(await (await lookUpInPage(await hostOfPage()))(`${data.url}/a.pds`, key)).toMatch(message);
});
