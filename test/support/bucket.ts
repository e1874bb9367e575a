// A bucket for one test file, with the commands aimed at it.

import { AwsClient } from 'aws4fetch';
import { afterAll, onTestFinished, vi } from 'vitest';
import { prune } from '../../packer/commands/prune.ts';
import { listVersions, rollBack } from '../../packer/commands/versions.ts';
import { openArchive, update, upload } from '../../packer/index.ts';
import { s3Proxy } from '../../scripts/support/s3-proxy.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { pds } from './cli.ts';
import { packFile } from './files.ts';
import { startS3Server } from './s3-servers.ts';

/** `npm run test:stores` runs the same tests on MinIO and on SeaweedFS. */
export const STORE = process.env.TEST_STORE ?? 'miniflare';

export async function startBucket() {
  vi.stubEnv('AWS_ACCESS_KEY_ID', S3_KEYS.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', S3_KEYS.secretAccessKey);
  const running = new AsyncDisposableStack();
  afterAll(() => running.disposeAsync());
  const server = STORE === 'miniflare' ? undefined : running.use(await startS3Server(STORE));
  // A Worker reads Miniflare's bucket through its binding, and any other as an origin.
  const origin = server && {
    PDS_ORIGIN: `${server.endpoint}/archives`,
    AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
    AWS_REGION: 'auto',
  };
  const worker = running.use(
    await startWorker({ vars: { PDS_REVALIDATE: '0', PDS_VERSIONS: 'on', ...origin } }),
  );
  const endpoint = server?.endpoint ?? worker.s3Endpoint;
  const objects = objectsAt(endpoint);

  /** The commands for one archive. `upload` takes a file, or rows as an object. */
  function archive(name) {
    const url = `r2://archives/${name}.pds`;
    return {
      url,
      upload: async (rows, options) =>
        upload(typeof rows === 'string' ? rows : await packFile(Object.entries(rows)), url, {
          endpoint,
          ...options,
        }),
      update: (rows, options) => update(url, Object.entries(rows), { endpoint, ...options }),
      rollBack: (wanted, options) => rollBack(url, wanted, { endpoint, ...options }),
      prune: (options) => prune(url, { endpoint, ...options }),
      versions: () => listVersions(url, { endpoint }),
      cli: (command, ...args) => pds([command, url, ...args, '--endpoint', endpoint]),
      keys: () => objects.keys(name),
      async rows(version) {
        await using opened = await openArchive(version ? url.replace('.pds', `@${version}.pds`) : url, {
          endpoint,
        });
        return Object.fromEntries(
          await Array.fromAsync(opened.entries(), ({ key, value }) => [key.join('/'), value]),
        );
      },
      /** Whether a request writes the live object. */
      isCommit: ({ method, url }) => method === 'PUT' && url.includes(`/${name}.pds?`),
    };
  }

  async function proxyWith(hooks) {
    const proxy = await s3Proxy(endpoint, hooks);
    onTestFinished(() => proxy[Symbol.asyncDispose]());
    return proxy;
  }

  /** Options for a writer that waits for `meanwhile` before the first request that `matches`. */
  async function pausedAt(matches, meanwhile) {
    let hasPaused = false;
    const { endpoint } = await proxyWith({
      async before(request) {
        if (hasPaused || !matches(request)) return;
        hasPaused = true;
        await meanwhile();
      },
    });
    return { endpoint };
  }

  /** Options for a writer that gets nothing through from the first request that `matches`. */
  async function killedAt(matches) {
    let isDead = false;
    const { endpoint } = await proxyWith({
      before(request) {
        isDead ||= matches(request);
        return isDead ? 'deny' : undefined;
      },
    });
    return { endpoint };
  }
  return { worker, objects, endpoint, archive, proxyWith, pausedAt, killedAt };
}

/** The bucket as another tool sees it. */
function objectsAt(endpoint) {
  const client = new AwsClient({ ...S3_KEYS, service: 's3', region: 'auto' });
  async function ask(key, init, query = '') {
    const path = key.split('/').map(encodeURIComponent).join('/');
    const response = await client.fetch(`${endpoint}/archives${key && `/${path}`}${query}`, init);
    if (!response.ok) throw new Error(`${key}: HTTP ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  }
  const objects = {
    get: (key) => ask(key),
    delete: (key) => ask(key, { method: 'DELETE' }),
    put(key, body, metadata = {}) {
      const headers = Object.entries(metadata).map(([name, value]) => [`x-amz-meta-${name}`, value]);
      return ask(key, { method: 'PUT', body, headers });
    },
    async keys(prefix) {
      const listing = await ask('', {}, `?list-type=2&prefix=${encodeURIComponent(prefix)}`);
      return Array.from(String(listing).matchAll(/<Key>(.*?)<\/Key>/g), ([, key]) => key).sort();
    },
    /** Renames every object whose key starts with `from`, as a tool that drops metadata does. */
    async rename(from, to) {
      for (const key of await objects.keys(from)) {
        await objects.put(to + key.slice(from.length), await objects.get(key));
        await objects.delete(key);
      }
    },
  };
  return objects;
}
