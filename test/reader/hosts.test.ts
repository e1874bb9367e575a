// HTTP hosts that bend the rules, from Node and from a Worker.
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { openArchive } from '../../packer/index.ts';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { HttpSource } from '../../shared/sources/http.ts';
import { retrying } from '../../shared/sources/retry.ts';
import { noise, packBytes } from '../support/files.ts';

const host = await startHost();
const worker = await startWorker({ vars: { PDS_ORIGIN: host.url } });
afterAll(() => Promise.all([host, worker].map((one) => one[Symbol.asyncDispose]())));

const small = await packBytes(users(5000));
const large = await packBytes([...users(5000), [['padding'], noise(40 << 20)]], { mode: 'none' });
const { key, json } = user(7);

let count = 0;
function publish(bytes, meddle) {
  host.put(`a${++count}.pds`, bytes);
  Object.assign(host, { meddle, ranges: [] });
  return `${host.url}/a${count}.pds`;
}
async function fromNode(url) {
  await using archive = await openArchive(url);
  return JSON.stringify(await archive.get(key));
}
const fromWorker = async () => (await fetch(`${worker.url}/a${count}/${key.join('/')}`)).text();

const ignoreRange = (answer) => void Object.assign(answer, { status: 200, headers: {}, body: answer.whole });
const onSuffix = (change) => (answer, request) =>
  void (request.headers.range.includes('=-') && change(answer));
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
    ({ status, headers, body }, _, response) => {
      if (requests++ % 2) return false;
      response
        .writeHead(status, { ...headers, 'content-length': body.length })
        .write(body.subarray(0, 9), () => response.destroy());
      return true;
    },
  ],
  [
    'refuses suffix ranges',
    small,
    onSuffix((answer) => Object.assign(answer, { status: 400, body: Buffer.of() })),
  ],
  ['ignores suffix ranges', large, onSuffix(ignoreRange)],
])('a host that %s works', async (_, bytes, meddle) => {
  expect(await fromNode(publish(bytes, meddle))).toBe(json);
  expect(await fromWorker()).toBe(json);
});

test.each([false, true])(
  'without ETags, a replacement of the same size gives an answer from one version: plain %s',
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
    host.put(`a${count}.pds`, versions[1]);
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
  ['is down', small, (answer) => Object.assign(answer, { status: 500 }), 'storage_unavailable', /HTTP 500/],
])('a host that %s gets bounded retries, and the cause is named', async (_, bytes, meddle, code, message) => {
  await expect(fromNode(publish(bytes, meddle))).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
  expect(JSON.parse(await fromWorker())).toMatchObject({ status: 503, code });
  expect(host.ranges.length).toBeLessThanOrEqual(30);
});

test('a host that never answers meets the deadline', async () => {
  const source = new HttpSource(
    publish(small, () => true),
    { fetch, suffixRanges: true },
  );
  await expect(retrying(source, { deadlineMs: 300, msPerMiB: 0 }).tail(100)).rejects.toThrow(
    /didn't answer within/,
  );
});
