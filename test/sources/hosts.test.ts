// HTTP hosts that bend the rules, from Node and from a Worker.
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { cutShort, startHost } from '../../scripts/support/host.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { HttpSource } from '../../shared/sources/http.ts';
import { retrying } from '../../shared/sources/retry.ts';
import { noise, packBytes } from '../support/files.ts';

const host = await startHost();
// What a reader learns holds for one folder of a host, so each case has a folder of its own.
const worker = await startWorker({
  source: `
    import { createApp } from './worker/index.ts';
    export default { fetch: (request, env, ctx) =>
      createApp({ origin: '${host.url}/' + request.headers.get('folder') }).fetch(request, env, ctx) };`,
});
afterAll(() => Promise.all([host, worker].map((one) => one[Symbol.asyncDispose]())));

const small = await packBytes(users(5000));
const large = await packBytes([...users(5000), [['padding'], noise(40 << 20)]], { mode: 'none' });
const tiny = await packBytes([user(7)]);
const { key, json } = user(7);

let count = 0;
function publish(bytes, meddle) {
  host.put(`${++count}/a.pds`, bytes);
  Object.assign(host, { meddle, ranges: [] });
  return `${host.url}/${count}/a.pds`;
}
async function fromNode(url) {
  await using archive = await openArchive(url);
  return JSON.stringify(await archive.get(key));
}
const fromWorker = async () =>
  (await fetch(`${worker.url}/a/${key.join('/')}`, { headers: { folder: count } })).text();

const ignoreRange = (answer) => void Object.assign(answer, { status: 200, headers: {}, body: answer.whole });
const onSuffix = (change) => (answer, request) =>
  void (request.headers.range?.includes('=-') && change(answer));
let requests = 0;

test.each([
  ['answers a Range with the whole of a small file', small, ignoreRange],
  ['sends weak ETags', small, ({ headers }) => Object.assign(headers, { etag: `W/${headers.etag}` })],
  ['sends no ETag', small, ({ headers }) => void delete headers.etag],
  [
    'fails every other request',
    small,
    (answer) => requests++ % 2 === 0 && Object.assign(answer, { status: 503 }),
  ],
  [
    'drops every other response in mid-body',
    small,
    (...exchange) => requests++ % 2 === 0 && cutShort(...exchange),
  ],
  ...[400, 403, 404, 416, 500, 501, 502].map((status) => [
    `answers a suffix range with ${status}`,
    small,
    onSuffix((answer) => Object.assign(answer, { status, headers: {}, body: Buffer.of() })),
  ]),
  [
    'sends a part and its Content-Range under status 200',
    small,
    (answer) => Object.assign(answer, { status: 200 }),
  ],
  [
    'answers 416 to a range that runs past the end of a tiny file',
    tiny,
    (answer, { headers }) =>
      Number(/\d+$/.exec(headers.range ?? '0')) >= tiny.length &&
      Object.assign(answer, { status: 416, headers: {}, body: Buffer.of() }),
  ],
  ['ignores suffix ranges', large, onSuffix(ignoreRange)],
])('a host that %s works', async (_, bytes, meddle) => {
  expect(await fromNode(publish(bytes, meddle))).toBe(json);
  expect(await fromWorker()).toBe(json);
});

test.each([false, true])(
  'without ETags, a replacement of the same size gives an answer from one version: plain %s',
  { tags: 'large' },
  async (plain) => {
    const rows = (first) =>
      Array.from({ length: 100 }, (_, i) => [[`k${first + i}`], noise(1000, first + i)]);
    const version = (first, padding) =>
      packBytes(rows(first), { mode: 'none', plain, meta: { p: ' '.repeat(padding) } });
    const versions = [await version(100, 200)];
    // The metadata makes up the difference in size.
    for (let padding = 0; padding < 400 && versions[1]?.length !== versions[0].length; padding++) {
      versions[1] = await version(101, padding);
    }
    expect(versions[1].length).toBe(versions[0].length);
    await using archive = await openArchive(publish(versions[0], ({ headers }) => void delete headers.etag));
    host.put(`${count}/a.pds`, versions[1]);
    expect([noise(1000, 150), undefined]).toContain(await archive.get(['k150']));
  },
);

test('a large file from a host that ignores Range is cancelled early, and the cause named', async () => {
  let sent = 0;
  const url = publish(large, async ({ whole }, _, response) => {
    for (let at = 0; at < whole.length && !response.destroyed; at += 65_536) {
      await new Promise((resolve) => response.write(whole.subarray(at, at + 65_536), resolve));
      sent = Math.max(sent, at);
    }
    response.end();
    return true;
  });
  await expect(fromNode(url)).rejects.toMatchObject({
    code: 'range_unsupported',
    message: expect.stringContaining('ignores Range'),
  });
  expect(JSON.parse(await fromWorker())).toMatchObject({ status: 503, code: 'range_unsupported' });
  expect(sent).toBeLessThan(large.length * 0.75);
});

test.each([
  [
    'changes its ETag every time',
    small,
    ({ headers }) => Object.assign(headers, { etag: `"${requests++}"` }),
    'archive_changed',
    /new ETag/,
  ],
  [
    'ranges over a gzipped copy',
    gzipSync(small),
    ({ headers }) => Object.assign(headers, { 'content-encoding': 'gzip' }),
    'range_unsupported',
    /gzip/,
  ],
  ...[
    ['too large a size', () => small.length + 100],
    ['too small a size', () => small.length - 100],
    ["the part's length as the size", (answer) => answer.body.length],
  ].map(([what, sizeOf]) => [
    `states ${what}`,
    small,
    (answer) => {
      answer.headers['content-range'] &&= answer.headers['content-range'].replace(/\d+$/, sizeOf(answer));
    },
    'range_unsupported',
    /a\.pds states a wrong size for the file, in "bytes/,
  ]),
  [
    'asks for a wait of an hour',
    small,
    (answer) => Object.assign(answer, { status: 429, headers: { 'retry-after': '3600' } }),
    'storage_unavailable',
    /429.*3600 s/,
  ],
  ['is down', small, (answer) => Object.assign(answer, { status: 500 }), 'storage_unavailable', /HTTP 500/],
])('a host that %s gets bounded retries, and the cause is named', async (_, bytes, meddle, code, message) => {
  await expect(fromNode(publish(bytes, meddle))).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
  expect(JSON.parse(await fromWorker())).toMatchObject({ status: 503, code });
  expect(host.ranges.length).toBeLessThanOrEqual(30);
});

test.each([
  ['an HTML page', '\ufeff\n<!DOCTYPE html><title>My site</title>', /is not an archive, but an HTML page/],
  ['a long HTML page', `<html>${noise(100_000)}</html>\n`, /is not an archive, but an HTML page/],
  [
    'a Git LFS pointer',
    'version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n',
    /Git LFS pointer; run/,
  ],
  ['an error in XML', '<?xml version="1.0"?><Error/>', /XML document/],
  ['a gzipped archive', gzipSync(small), /gzip file/],
])('%s in place of the archive is named, with its URL', async (_, content, message) => {
  const url = publish(Buffer.from(content));
  await expect(fromNode(url)).rejects.toMatchObject({
    code: 'corrupt_archive',
    message: expect.stringMatching(message),
  });
  await expect(fromNode(url)).rejects.toThrow(url);
});

test('and so is the page that a redirect leads to, without its query', async () => {
  host.put('login.html', Buffer.from('<html>Please sign in</html>'));
  const url = publish(
    small,
    (answer, request) =>
      request.url.endsWith('.pds') &&
      Object.assign(answer, { status: 302, headers: { location: '/login.html?secret' } }),
  );
  await expect(fromNode(url)).rejects.toThrow(
    `${url}, redirected to ${host.url}/login.html, is not an archive`,
  );
});

test('a well-behaved host gets one request to open, and one for an absent file beside it', async () => {
  const url = publish(small);
  await (await openArchive(url)).close();
  await expect(openArchive(url.replace('a.pds', 'b.pds'))).rejects.toMatchObject({
    code: 'archive_not_found',
  });
  expect(host.ranges).toEqual(['bytes=-32768', 'bytes=-32768']);
});

test('that suffix ranges fail is learnt once, and a later check of the version takes one request', async () => {
  const url = publish(
    small,
    onSuffix((answer) => Object.assign(answer, { status: 500 })),
  );
  await (await openArchive(url)).close();
  host.ranges = [];
  await using archive = await openArchive(url, { revalidate: 0 });
  await archive.info();
  const end = `bytes=${small.length - 32768}-${small.length - 1}`;
  expect(host.ranges).toEqual(['bytes=0-32767', end, end]);
  for (const bytes of [tiny, large, small]) {
    host.put(`${count}/a.pds`, bytes);
    expect((await archive.info()).size).toBe(bytes.length);
  }
});

test('one failure is not taken for a lack of suffix ranges', async () => {
  await (
    await openArchive(
      publish(small, (answer) => host.ranges.length === 1 && Object.assign(answer, { status: 500 })),
    )
  ).close();
  expect(host.ranges).toEqual(['bytes=-32768', 'bytes=-32768']);
});

test.each([
  [429, () => '1'],
  [503, (until) => new Date(until + 1000).toUTCString()],
])('a %i with Retry-After is asked again only after that wait', async (status, retryAfter) => {
  const until = Date.now() + 900;
  const url = publish(
    tiny,
    (answer) =>
      Date.now() < until && Object.assign(answer, { status, headers: { 'retry-after': retryAfter(until) } }),
  );
  expect([await fromNode(url), host.ranges.length <= 2]).toEqual([json, true]);
});

test('a host that never answers meets the deadline', async () => {
  const source = new HttpSource(
    publish(small, () => true),
    fetch,
  );
  await expect(retrying(source, { deadlineMs: 300, msPerMiB: 0 }).tail(100)).rejects.toThrow(
    /didn't answer within/,
  );
});
