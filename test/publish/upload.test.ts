// Publishing to an S3 endpoint that checks signatures, and reading through a Worker.

import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { request as forward } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { upload } from '../../packer/index.ts';
import { accountFor } from '../../packer/stores/s3/account.ts';
import { S3Store } from '../../packer/stores/s3/store.ts';
import { listen } from '../../scripts/support/host.ts';
import { s3Proxy } from '../../scripts/support/s3-proxy.ts';
import { MiB } from '../../shared/limits.ts';
import { startBucket } from '../support/bucket.ts';
import { CLI, pds, start } from '../support/cli.ts';
import { mockApi } from '../support/cloudflare-api.ts';
import { folderOf, noise, packFile } from '../support/files.ts';

const { worker, objects, endpoint: direct } = await startBucket();
// These tests are of uploads in parts, which a commit uses only on a store that heeds their conditions.
const heeding = await s3Proxy(direct, { heedsPartConditions: true });

/** A proxy in front of the endpoint, which notes each request and can break it. */
let seen = [];
let fault = null;
const proxy = await listen(async (request, response) => {
  const query = new URL(request.url, 'http://host').searchParams;
  const step = query.has('partNumber')
    ? 'part'
    : query.has('uploadId')
      ? { POST: 'complete', DELETE: 'abort' }[request.method]
      : request.method;
  const noted = {
    step,
    part: Number(query.get('partNumber')),
    length: Number(request.headers['content-length']),
    headers: request.headers,
    url: request.url,
  };
  const isProbe = request.url.includes('/probe-');
  if (!isProbe) seen.push(noted);
  const action = isProbe ? undefined : await fault?.(noted);
  if (action === 'drop') return request.socket.destroy();
  if (action === 'stall') return;
  if (action === 'deny') return response.writeHead(403).end();
  const { expect: _, ...headers } = request.headers;
  const upstream = forward(
    new URL(request.url, heeding.endpoint),
    { method: request.method, headers },
    (answer) => {
      if (action === 'lose the answer') return answer.resume().on('end', () => request.socket.destroy());
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    },
  );
  request.pipe(upstream.on('error', () => response.destroy()));
});
const endpoint = proxy.url + new URL(direct).pathname;
afterAll(() => Promise.all([proxy, heeding].map((one) => one[Symbol.asyncDispose]())));
beforeEach(() => {
  [seen, fault] = [[], null];
});

const release = (n, mebibytes = 0) =>
  packFile(
    [[['n'], n], ...Array.from({ length: mebibytes }, (_, i) => [['padding', `${i}`], noise(MiB, i)])],
    { mode: 'none' },
  );
const hashVersion = (path) => createHash('sha256').update(readFileSync(path)).digest('hex').slice(0, 16);
const served = async (name) => (await fetch(`${worker.url}/${name}/n`)).json();
const cli = (...args) => pds([...args, '--endpoint', endpoint]);
const steps = (step) => seen.filter((request) => request.step === step);
const s3Bucket = async (copyPartBytes) =>
  new S3Store(
    { scheme: 'r2', bucket: 'archives', key: '' },
    await accountFor({ scheme: 'r2' }, { endpoint }),
    { copyPartBytes },
  );
const [small, large] = [await release(1), await release(2, 20)];

test('multipart, a second version and a rollback, read through the binding', { tags: 'large' }, async () => {
  const url = 'r2://archives/site.pds';
  const first = await cli('upload', large, url, '--keep', '3');
  expect(first).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`(remote, at ${proxy.url}): version ${hashVersion(large)}`),
  });
  const sentParts = steps('part').filter(({ headers }) => !('x-amz-copy-source' in headers));
  expect(sentParts.map(({ headers }) => 'content-md5' in headers)).toEqual([true, true, true]);
  expect((await fetch(`${worker.url}/site/n`)).headers.get('pds-version')).toBe(hashVersion(large));

  await cli('upload', small, url, '--keep', '3');
  expect([await served('site'), await served(`site@${hashVersion(large)}`)]).toEqual([1, 2]);
  expect(JSON.parse((await cli('versions', url, '--json')).stdout)).toMatchObject([
    { version: hashVersion(small), live: true },
    { version: hashVersion(large), live: false },
  ]);

  expect((await cli('rollback', url)).status).toBe(0);
  expect([await served('site'), (await cli('get', url, 'n')).stdout]).toEqual([2, '2\n']);
  expect(await cli('rollback', url)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no earlier version'),
  });
  await cli('rollback', url, hashVersion(small).slice(0, 6));
  expect(await served('site')).toBe(1);
  expect((await cli('verify', `s3://archives/site@${hashVersion(large)}.pds`)).status).toBe(0);
});

test("pruning deletes only this archive's old versions, never the live one", async () => {
  const strangers = ['p@notes.pds', 'p@0123456789abcdef.pds', 'p2@0123456789abcdef.pds'];
  for (const key of strangers) await objects.put(key, Buffer.from('x'));
  const files = [await release(10), await release(11), await release(12), await release(13)];
  const publish = (i) => upload(files[i], 'r2://archives/p.pds', { endpoint, keep: 2 });
  for (const i of [0, 1]) await publish(i);
  expect((await publish(2)).pruned).toEqual([hashVersion(files[0])]);
  await cli('rollback', 'r2://archives/p.pds');
  // The release that was rolled back goes; the one that was live stays, to return to.
  expect((await publish(3)).pruned).toEqual([hashVersion(files[2])]);
  const keys = (await objects.keys('p')).filter((key) => !key.includes('/'));
  expect(keys.sort()).toEqual(
    [...strangers, 'p.pds', ...[1, 3].map((i) => `p@${hashVersion(files[i])}.pds`)].sort(),
  );
});

test('a rollback returns to what was live, and an upload keeps it without being told again', async () => {
  const url = 'r2://archives/back.pds';
  const files = [await release(20), await release(21), await release(22), await release(23)];
  for (const i of [0, 1]) await upload(files[i], url, { endpoint, keep: 5 });
  await objects.put('back.pds', readFileSync(files[1]));
  await cli('rollback', url);
  expect(await served('back')).toBe(20);
  for (const i of [2, 3]) await upload(files[i], url, { endpoint });
  for (const n of [22, 20]) {
    await cli('rollback', url);
    expect(await served('back')).toBe(n);
  }
  expect((await cli('upload', files[1], url, '--keep', '5')).stdout).toContain('restored from its kept copy');
});

test('a version that failed to go live is not kept, and a failed pruning is only a warning', async () => {
  const url = 'r2://archives/half.pds';
  await upload(await release(30), url, { endpoint, keep: 1 });
  fault = ({ step, url }) => step === 'PUT' && url.includes('/half.pds?') && 'deny';
  await expect(upload(await release(31), url, { endpoint, keep: 1 })).rejects.toThrow(/403/);
  expect([await served('half'), (await objects.keys('half@')).length]).toEqual([30, 1]);

  fault = ({ step }) => step === 'DELETE' && 'deny';
  const { warnings } = await upload(await release(32), url, { endpoint, keep: 1 });
  expect([await served('half'), warnings]).toEqual([32, [expect.stringContaining('old ones remain')]]);
});

test('an unchanged file is not sent again, and a success is read back', async () => {
  expect(await upload(small, 's3://archives/same.pds', { endpoint })).toMatchObject({
    sent: true,
    version: hashVersion(small),
  });
  expect(seen[seen.findIndex(({ step }) => step === 'PUT') + 1].headers.range).toMatch(/^bytes=-/);
  seen = [];
  expect(await upload(small, 's3://archives/same.pds', { endpoint })).toMatchObject({ sent: false });
  expect(steps('PUT')).toEqual([]);
});

test('301 MiB goes in equal parts, and is too much for wrangler', { tags: 'large' }, async () => {
  const huge = await release(3, 301);
  const progress = [];
  const { size } = await upload(huge, 'r2://archives/huge.pds', {
    endpoint,
    verify: false,
    onProgress: (now) => progress.push(now),
  });
  const lengths = steps('part')
    .sort((a, b) => a.part - b.part)
    .map(({ length }) => length);
  expect(lengths).toEqual([...Array(37).fill(8 * MiB), size - 37 * 8 * MiB]);
  expect(progress.at(-1)).toMatchObject({ phase: 'uploading', total: size });
  expect(await served('huge')).toBe(3);

  await using api = await mockApi();
  expect(await api.pds('upload', huge, 'r2://archives/huge.pds', '--no-verify')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/limit of 300 MiB.*S3 keys/),
  });
});

test('a dropped part is sent again, and a completion whose answer was lost is not', async () => {
  fault = ({ step }) =>
    steps(step).length > 1 ? undefined : { part: 'drop', complete: 'lose the answer' }[step];
  await upload(large, 'r2://archives/retried.pds', { endpoint });
  expect([await served('retried'), steps('complete').length]).toEqual([2, 1]);
});

test('when the connection keeps dropping, the upload is aborted and readers keep the old version', async () => {
  await upload(small, 'r2://archives/dropped.pds', { endpoint });
  fault = ({ part }) => part === 2 && 'drop';
  expect((await cli('upload', large, 'r2://archives/dropped.pds')).status).toBe(3);
  expect([await served('dropped'), steps('abort').length]).toEqual([1, 1]);
});

test('and so it is after Ctrl-C', async () => {
  await upload(small, 'r2://archives/stopped.pds', { endpoint });
  const { child, done } = start(process.execPath, [
    CLI,
    'upload',
    large,
    'r2://archives/stopped.pds',
    '--endpoint',
    endpoint,
  ]);
  fault = ({ part }) => part === 2 && child.kill('SIGINT') && 'stall';
  expect((await done).status).toBe(130);
  expect([await served('stopped'), steps('abort').length]).toEqual([1, 1]);
});

test.each([
  ['truncated', (bytes) => bytes.subarray(0, -20)],
  ['damaged', (bytes) => bytes.fill(0x39, 18, 19)],
  ['not an archive', () => '{"some":"json","rather":"than an archive"}'],
])('a file that is %s is refused before anything is sent', async (_, spoil) => {
  const path = join(folderOf(), 'bad.pds');
  writeFileSync(path, spoil(readFileSync(small)));
  expect([(await cli('upload', path, 'r2://archives/bad.pds')).status, seen]).toEqual([3, []]);
});

test('a wrong secret is refused', async () => {
  const args = ['upload', small, 'r2://archives/denied.pds', '--endpoint', endpoint];
  expect(await pds(args, { env: { AWS_SECRET_ACCESS_KEY: 'wrong' } })).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/403|denied|signature/i),
  });
});

test('an object too large for one copy is copied in parts', async () => {
  await upload(large, 'r2://archives/from.pds', { endpoint });
  const s3 = await s3Bucket(6 * MiB);
  seen = [];
  await s3.copy(await s3.head('from.pds'), 'to.pds');
  await s3.close();
  expect([steps('part').length, (await cli('verify', 'r2://archives/to.pds')).status]).toEqual([4, 0]);
});

test.each([undefined, 1])(
  'an empty archive over a full one can be rolled back, with keep %s',
  async (keep) => {
    const url = `r2://archives/emptied-${keep}.pds`;
    const empty = await packFile([]);
    await objects.put(`emptied-${keep}.pds`, readFileSync(small));
    expect((await upload(empty, url, { endpoint, keep, allow: 'empty' })).warnings).toEqual([
      expect.stringContaining(`kept as version ${hashVersion(small)}, and \`pds rollback\``),
    ]);
    // The job that failed runs again.
    await upload(empty, url, { endpoint, keep });
    expect((await cli('rollback', url)).status).toBe(0);
    expect(await served(`emptied-${keep}`)).toBe(1);
  },
);

test('a copy that was kept through wrangler, and so has no metadata, can be rolled back to', async () => {
  await objects.put(`by-login@${hashVersion(small)}.pds`, readFileSync(small));
  await objects.put('by-login.pds', readFileSync(await packFile([])));
  expect([(await cli('rollback', 'r2://archives/by-login.pds')).status, await served('by-login')]).toEqual([
    0, 1,
  ]);
});

test('no part waits for 100 Continue', async () => {
  await upload(large, 'r2://archives/unexpected.pds', { endpoint });
  expect(steps('part').map(({ headers }) => headers.expect)).toEqual([undefined, undefined, undefined]);
});

test('pruning spares the live version even when it is the oldest', async () => {
  const url = 'r2://archives/spared.pds';
  const files = [await release(40), await release(41), await release(42)];
  for (const file of files) await upload(file, url, { endpoint, keep: 3 });
  await cli('rollback', url, hashVersion(files[0]));
  expect(JSON.parse((await cli('prune', url, '--keep', '1', '--json')).stdout).pruned).toEqual(
    [2, 1].map((i) => hashVersion(files[i])),
  );
  expect([await served('spared'), await served(`spared@${hashVersion(files[0])}`)]).toEqual([40, 40]);
});

test('a read or a copy of an object that has been replaced fails', async () => {
  await upload(small, 'r2://archives/moved.pds', { endpoint });
  const s3 = await s3Bucket();
  const before = await s3.head('moved.pds');
  await upload(await release(5), 'r2://archives/moved.pds', { endpoint });
  await expect(
    s3.source('moved.pds').read(0, 20, { tag: before.etag, size: before.size }),
  ).rejects.toMatchObject({ code: 'archive_changed' });
  await expect(s3.copy(before, 'copied.pds')).rejects.toThrow(/412|replaced/);
  expect(await s3.head('copied.pds')).toBeUndefined();
  await s3.close();
});
