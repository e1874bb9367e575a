// Who may read, and what replaces a live archive.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { link, pack, update } from '../../packer/index.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { wranglerDev } from '../../scripts/support/wrangler-dev.ts';
import { startBucket } from '../support/bucket.ts';
import { pds } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { folderOf, packBytes, packFile } from '../support/files.ts';
import { textsOf } from '../support/inputs.ts';

const { archive, endpoint, worker } = await startBucket();

describe('the app', async () => {
  // Each request brings the options and the environment that it is about.
  const guarded = await startWorker({
    data: await packBytes([['a', 'secret']]),
    source: `import { createApp } from './worker/index.ts'; import site from './data.bin';
      export default { fetch(request, _, ctx) {
        const { options, env, lacksToken } = JSON.parse(request.headers.get('x-case'));
        return createApp({ bundled: { site }, archive: 'site', ...options, ...(lacksToken && { token: undefined }) }).fetch(request, env, ctx);
      } };`,
  });
  afterAll(() => guarded[Symbol.asyncDispose]());
  const PUBLIC = { PDS_PUBLIC: 'true' };

  test.each([
    [{ env: {} }, 500, /Set the secret PDS_TOKEN.*PDS_PUBLIC/],
    [{ env: { PDS_PUBLIC: 'false' } }, 500, /no token/],
    ...['PDS_TOKN', 'pds_token', 'PSD_TOKEN', 'PDSTOKEN'].map((name) => [
      { env: { ...PUBLIC, [name]: 'x' } },
      500,
      /did you mean PDS_TOKEN/,
    ]),
    [{ env: { ...PUBLIC, PDS_PASSWORD: 'x' } }, 500, /PDS_PASSWORD is unknown.*PDS_TOKEN/],
    [{ env: { ...PUBLIC, PDS_LISTS: 'off' } }, 500, /did you mean PDS_LIST/],
    [{ env: PUBLIC, lacksToken: true }, 500, /no token/],
    [{ env: PUBLIC, options: { requireToken: true } }, 500, /no token/],
    [{ env: { ...PUBLIC, PDS_TOKEN: 'x' } }, 401, /Bearer/],
    [{ env: { PDS_TOKEN: 'x' }, options: { requireToken: false } }, 401, /Bearer/],
    [{ env: { ...PUBLIC, API_TOKEN: 'x' } }, 200, /secret/],
    [{ env: {}, options: { requireToken: false } }, 200, /secret/],
  ])('with %j answers %i', async (given, status, body) => {
    const response = await fetch(`${guarded.url}/a`, { headers: { 'x-case': JSON.stringify(given) } });
    expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(body)]);
  });
});

test('a project from init serves, but not without its variables and secrets, as in a Worker Preview', async () => {
  const cwd = projectWith({ 'content/a.json': '"secret"' });
  await pds(['init', 'content'], { cwd });
  const config = join(cwd, 'wrangler.toml');
  const ask = async () => {
    const running = await wranglerDev(cwd, { logLevel: 'none' });
    return (await fetch(new URL('a', await running.url)).finally(() => running.dispose())).status;
  };
  expect(await ask()).toBe(200);
  writeFileSync(config, readFileSync(config, 'utf8').replace(/^PDS_PUBLIC.*$/m, ''));
  expect(await ask()).toBe(500);
});

test('a kept version is served only with versions', async () => {
  await using plain = await startWorker({
    vars: {
      PDS_ORIGIN: `${endpoint}/archives`,
      AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
      AWS_REGION: 'auto',
    },
  });
  const closed = plain.url;
  const site = archive('kept');
  const { version } = await site.upload({ gone: 'secret', stays: 1 }, { keep: 3 });
  await site.update({}, { remove: 'gone', keep: 3 });
  for (const path of [
    `kept@${version}/gone`,
    `kept%40${version}/gone`,
    `kept@${version}?list`,
    `kept@${version}?view`,
  ])
    expect((await fetch(`${closed}/${path}`)).status, path).toBe(404);
  expect(await (await fetch(`${closed}/kept/stays`)).text()).toBe('1');
  expect(await (await fetch(`${worker.url}/kept@${version}/gone`)).text()).toBe('"secret"');
});

describe('an archive without keys', () => {
  const STOP = /without any keys.*--allow empty/;

  test.each([{}, { search: 'name' }, { dense: true, search: 'name' }, { split: true }])(
    "doesn't replace one that has some: %j",
    async (options) => {
      const site = archive(`empty${Object.keys(options).join('')}`);
      const empty = await packFile([], options);
      await site.upload(empty);
      await site.upload({ a: 1 });
      for (const more of [{}, { patch: true }, { keep: 3 }])
        await expect(site.upload(empty, more)).rejects.toThrow(STOP);
      expect(await site.rows()).toEqual({ a: 1 });
      expect(
        (await pds(['upload', empty, site.url, '--endpoint', endpoint, '--allow', 'empty'])).status,
      ).toBe(0);
      expect(await site.rows()).toEqual({});
    },
  );

  test('comes from no update, link or pack either', async () => {
    const site = archive('emptied');
    await site.upload(await packFile([['a/b', { name: 'x' }]], { search: 'name' }));
    await expect(site.update({}, { remove: 'a' })).rejects.toThrow(STOP);
    await expect(link([await packFile([])], site.url, { endpoint })).rejects.toThrow(STOP);
    expect(await site.rows()).toEqual({ 'a/b': { name: 'x' } });

    const [path, input] = [await packFile([['a', 1]]), join(folderOf({ 'a.jsonl': '' }), 'a.jsonl')];
    await expect(pack(input, path)).rejects.toThrow(STOP);
    expect(await textsOf(path)).toEqual({ a: '1' });
    await expect(update(path, input, { remove: 'a' })).rejects.toThrow(STOP);
    await expect(link([await packFile([])], path)).rejects.toThrow(STOP);
    expect(await textsOf(path)).toEqual({ a: '1' });
    expect((await update(path, input, { remove: 'a', allow: 'empty' })).keys).toBe(0);
    await update(path, [['b', 2]]);
    expect((await update(path, [], { remove: 'b' })).keys).toBe(0);
    await update(path, [['b', 2]]);
    expect((await pack(input, path, { allow: 'empty' })).keys).toBe(0);
  });
});
