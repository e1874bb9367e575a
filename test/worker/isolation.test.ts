// Nothing that is cached may answer for a bucket, a prefix or an origin that it didn't come from.
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { user, users } from '../../scripts/support/data.ts';
import { startHost } from '../../scripts/support/host.ts';
import { startWorker } from '../../scripts/support/workerd.ts';
import { packBytes } from '../support/files.ts';

/** Two archives of one size and layout, too large for their tails. They have no checksums to catch a mix-up. */
const rowsOf = (owner) => [...users(3000)].map(({ key }) => [key, `${owner} ${key[1]} ${'.'.repeat(60)}`]);
const [OPEN, SHUT] = await Promise.all(
  ['open', 'shut'].map((owner) => packBytes(rowsOf(owner), { mode: 'none', plain: true })),
);
const PATH = `/site/${user(7).key.join('/')}`;
const IMPORTS = "import { createApp, openArchive } from './worker/index.ts';";
const TENANT = "new URL(request.url).search === '?shut'";

/** Asks each isolate for each owner's record, twice, starting with the protected one. */
async function ownersSeen(worker) {
  const seen = [];
  for (const isolate of ['main', 'second', 'main', 'second'])
    for (const owner of ['shut', 'open']) {
      const headers = owner === 'shut' ? { authorization: 'Bearer secret' } : {};
      const response = await fetch(`${await worker.urlOf(isolate)}${PATH}?${owner}`, { headers });
      seen.push(String(await response.json()).slice(0, 4));
      await setTimeout(60);
    }
  return seen;
}
const EACH_ITS_OWN = Array(4).fill(['shut', 'open']).flat();

test.each([
  [
    'two apps',
    `const [open, shut] = [createApp(), createApp({ bucket: 'OTHER', token: 'secret' })];`,
    `(${TENANT} ? shut : open).fetch(request, env, ctx)`,
  ],
  [
    'a new env for each tenant',
    'const app = createApp();',
    `app.fetch(request, { ...env, BUCKET: ${TENANT} ? env.OTHER : env.BUCKET }, ctx)`,
  ],
  [
    'one env that is changed for each tenant',
    'const [app, own] = [createApp({ requireToken: false }), {}];',
    `app.fetch(request, Object.assign(own, { BUCKET: ${TENANT} ? env.OTHER : env.BUCKET }), ctx)`,
  ],
  [
    'a binding that puts a folder before each key',
    'const app = createApp();',
    `app.fetch(request, { ...env, BUCKET: { get: (key, options) => env.BUCKET.get((${TENANT} ? 'shut/' : '') + key, options) } }, ctx)`,
  ],
  [
    'a prefix for each tenant',
    'const app = createApp();',
    `app.fetch(request, { ...env, PDS_PREFIX: ${TENANT} ? 'shut/' : '' }, ctx)`,
  ],
  [
    'openArchive for each tenant',
    '',
    `new Response(await (await openArchive(${TENANT} ? env.OTHER : env.BUCKET, 'site.pds', { ctx, request })).getBytes('${PATH.slice(6)}'))`,
  ],
])('%s', async (_, setUp, answer) => {
  await using worker = await startWorker({
    source: `${IMPORTS} ${setUp} export default { fetch: async (request, env, ctx) => ${answer} };`,
    vars: { PDS_REVALIDATE: '3600', PDS_PIECE_BYTES: '4096' },
    copies: ['second'],
  });
  // Whoever can write to a bucket can also claim another's version.
  const options = { customMetadata: { 'pds-version': '0123456789abcdef' } };
  const [bucket, other] = await Promise.all(
    ['BUCKET', 'OTHER'].map((name) => worker.miniflare.getR2Bucket(name)),
  );
  await bucket.put('site.pds', new Uint8Array(OPEN), options);
  await bucket.put('shut/site.pds', new Uint8Array(SHUT), options);
  await other.put('site.pds', new Uint8Array(SHUT), options);
  expect(await ownersSeen(worker)).toEqual(EACH_ITS_OWN);
});

test('origins that differ only in their query, and give the same ETag', async () => {
  await using host = await startHost();
  host.put('site.pds', OPEN);
  host.meddle = (answer, request) => {
    const start = Number(/bytes (\d+)/.exec(answer.headers['content-range'])[1]);
    if (request.url.includes('shut')) answer.body = SHUT.subarray(start, start + answer.body.length);
  };
  await using worker = await startWorker({
    source: `${IMPORTS} const app = createApp();
      export default { fetch: (request, env, ctx) =>
        app.fetch(request, { ...env, PDS_ORIGIN: '${host.url}/' + new URL(request.url).search }, ctx) };`,
    vars: { PDS_REVALIDATE: '3600', PDS_PIECE_BYTES: '4096' },
    copies: ['second'],
  });
  expect(await ownersSeen(worker)).toEqual(EACH_ITS_OWN);
});

test("entries go under the request's host, and their URLs tell nothing of the archive", async () => {
  await using worker = await startWorker({
    source: `${IMPORTS}
      const urls = [];
      caches.open = async () => ({ match: async (url) => void urls.push(url), put: async (url) => void urls.push(url) });
      export default { async fetch(_, env) {
        const request = new Request('https://shop.example/x');
        await (await openArchive(env.BUCKET, 'site.pds', { request })).get('${PATH.slice(6)}');
        return Response.json(urls);
      } };`,
  });
  await worker.put('site.pds', OPEN);
  const urls = await (await fetch(worker.url)).json();
  expect(urls.length).toBeGreaterThan(1);
  for (const url of urls) expect(url).toMatch(/^https:\/\/shop\.example\/\.pds-edge\/[\da-f]{64}$/);
});
