// Split archives on static hosts, as Chromium meets them.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { cities, user, users } from '../../scripts/support/data.ts';
import { KiB } from '../../shared/limits.ts';
import { packSplit } from '../support/files.ts';
import { hostOfPage, lookUpInPage, openPage, otherOrigin } from '../support/page-host.ts';

const small = await packSplit(users(20_000));
function deploy(host, files) {
  for (const [path, bytes] of files) host.put(path, bytes);
}

test.each([
  [{}, 320, 6],
  [{ dense: true }, 64, 2],
])(
  'cities packed with %j are read from a host without Range or ETag, in at most %i KiB',
  async (options, most, mostRequests) => {
    const rows = [...cities()];
    const site = await hostOfPage();
    deploy(site, await packSplit(rows, options));
    const lookUp = await lookUpInPage(site);
    let [bytes, requests] = [0, 0];
    site.meddle = (answer, { url }) => {
      if (!url.startsWith('/a.pds')) return;
      Object.assign(answer, { status: 200, headers: {}, body: answer.whole });
      bytes += answer.whole.length;
      requests++;
    };
    for (const { key, json } of [rows[0], rows[50_000], rows.at(-1)]) {
      [bytes, requests] = [0, 0];
      expect([await lookUp('a.pds', key), bytes < most * KiB], `${bytes} bytes`).toEqual([json, true]);
      expect(requests).toBeLessThanOrEqual(mostRequests);
    }
  },
);

test.each([
  ['exposes no header', ({ headers }) => delete headers['access-control-expose-headers'] && undefined],
  [
    'gzips everything',
    (answer) =>
      Object.assign(answer, {
        body: gzipSync(answer.body),
        headers: { 'access-control-allow-origin': '*', 'content-encoding': 'gzip' },
      }),
  ],
])('another origin that %s is read', async (_, meddle) => {
  const data = await otherOrigin(meddle);
  deploy(data, small);
  expect(await (await lookUpInPage(await hostOfPage()))(`${data.url}/a.pds`, user(3).key)).toBe(user(3).json);
});

test('a page carries on across a deploy, and a front page in place of a file is found out', async () => {
  const site = await hostOfPage();
  let live = small;
  deploy(site, small);
  site.meddle = (answer, { url }) => {
    if (url.includes('.parts/') && !live.has(url.slice(1)))
      Object.assign(answer, {
        status: 200,
        headers: { 'content-type': 'text/html' },
        body: Buffer.from('<!doctype html>'),
      });
  };
  const page = await openPage(site);
  await page.evaluate(
    "pds.openArchive('a.pds', { revalidate: 3600 }).then((archive) => { globalThis.archive = archive; })",
  );
  const get = (key) =>
    page.evaluate((key) => globalThis.archive.get(key).then(JSON.stringify, (error) => error.message), key);
  live = await packSplit(users(20_000, 1));
  deploy(site, live);
  expect(await get(user(3).key)).toBe(user(3, 1).json);
  live = new Map();
  expect(await (await lookUpInPage(site))('a.pds', user(3).key)).toMatch(/\.bin is missing.*HTML page/);
});
