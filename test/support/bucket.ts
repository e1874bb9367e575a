// Miniflare's bucket for one test file, with the commands aimed at it.
import { afterAll, onTestFinished, vi } from 'vitest';
import { prune } from '../../packer/commands/prune.ts';
import { listVersions, rollBack } from '../../packer/commands/versions.ts';
import { openArchive, update, upload } from '../../packer/index.ts';
import { s3Proxy } from '../../scripts/support/s3-proxy.ts';
import { S3_KEYS, startWorker } from '../../scripts/support/workerd.ts';
import { pds } from './cli.ts';
import { packFile } from './files.ts';

export async function startBucket() {
  vi.stubEnv('AWS_ACCESS_KEY_ID', S3_KEYS.accessKeyId);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', S3_KEYS.secretAccessKey);
  const worker = await startWorker({ vars: { PDS_REVALIDATE: '0' } });
  afterAll(() => worker[Symbol.asyncDispose]());
  const binding = await worker.miniflare.getR2Bucket('BUCKET');
  const endpoint = worker.s3Endpoint;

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
      keys: async () => (await binding.list({ prefix: name })).objects.map(({ key }) => key),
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
  return { worker, binding, endpoint, archive, proxyWith, pausedAt, killedAt };
}
