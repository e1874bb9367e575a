// The bucket of `wrangler dev`, through the same simulator and the same folder.

import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { InputError, messageOf, StorageError } from '../../../shared/errors.ts';
import { MiB } from '../../../shared/limits.ts';
import { changed } from '../../../shared/sources/faults.ts';
import { type BucketBinding, type BucketObject, R2Source } from '../../../shared/sources/r2.ts';
import { CLIENT_RETRIES, retrying } from '../../../shared/sources/retry.ts';
import { withTemporaryFolder } from '../../files/temporary.ts';
import { type Content, partsOf, storedContent } from '../content.ts';
import { withLockOn } from '../disk/lock.ts';
import type { ListedObject, PutOptions, Store } from '../store.ts';
import type { Target } from '../target.ts';
import { findDevBucket } from './dev-bucket.ts';
import { findWrangler, type WranglerApi } from './find.ts';

/** Only a write in one piece takes a condition, so up to this size an object is held in memory for it. */
const ONE_PIECE_BYTES = 256 * MiB;

type Listed = BucketObject & { key: string; uploaded: Date };

interface Binding extends BucketBinding {
  head(key: string): Promise<Listed | null>;
  list(options: object): Promise<{ objects: Listed[]; cursor?: string }>;
  put(key: string, bytes: Uint8Array, options: object): Promise<unknown>;
  delete(key: string): Promise<void>;
  createMultipartUpload(
    key: string,
    options: object,
  ): Promise<{
    uploadPart(number: number, bytes: Uint8Array): Promise<unknown>;
    complete(parts: unknown[]): Promise<unknown>;
    abort(): Promise<void>;
  }>;
}

export async function openLocalStore({ bucket: name }: Target, local: true | string): Promise<Store> {
  const wrangler = loadWrangler();
  const { id, state, warnings } = findDevBucket(wrangler, name, local);
  const { binding, dispose } = await startSimulator(wrangler, id, state);
  const source: Store['source'] = (key) => retrying(new R2Source(binding, key), CLIENT_RETRIES);
  return {
    place: `local${id === name ? '' : `, as the preview bucket ${id}`}, in ${state}`,
    warnings,
    has: { metadata: true, listing: true, conditions: true },
    source,
    async head(key) {
      const object = await binding.head(key);
      return object
        ? { ...listed(object), etag: object.etag, metadata: object.customMetadata ?? {} }
        : undefined;
    },
    async list(prefix) {
      const objects: ListedObject[] = [];
      let cursor: string | undefined;
      do {
        const page = await binding.list({ prefix, cursor, delimiter: '/' });
        objects.push(...page.objects.map(listed));
        cursor = page.cursor;
      } while (cursor);
      return objects;
    },
    put: (...args) => put(binding, state, ...args),
    copy: (from, to, ...rest) => put(binding, state, to, storedContent(source(from.key), from), ...rest),
    delete: (key) => binding.delete(key),
    close: dispose,
  };
}

function listed({ key, size, uploaded }: Listed): ListedObject {
  return { key, size, modified: Number(uploaded) };
}

function loadWrangler(): WranglerApi {
  const wrangler = findWrangler();
  if (!wrangler) throw new InputError('--local needs wrangler: npm install --save-dev wrangler');
  if (Number.parseInt(process.versions.node, 10) < Number(/\d+/.exec(wrangler.node)?.[0])) {
    throw new InputError(
      `--local runs wrangler, which needs Node ${wrangler.node}; this is ${process.version}`,
    );
  }
  return createRequire(import.meta.url)(wrangler.main);
}

async function startSimulator(
  wrangler: WranglerApi,
  bucket: string,
  state: string,
): Promise<{ binding: Binding; dispose: () => Promise<void> }> {
  // Otherwise the simulator asks Cloudflare for a sample of `request.cf`, which a bucket has no use for.
  process.env.CLOUDFLARE_CF_FETCH_ENABLED ??= 'false';
  return withTemporaryFolder(async (folder) => {
    const configPath = join(folder, 'wrangler.json');
    // A binding without a bucket's name, which the simulator then names after it, may be in capitals.
    const r2_buckets = [
      /[A-Z_]/.test(bucket) ? { binding: bucket } : { binding: 'BUCKET', bucket_name: bucket },
    ];
    writeFileSync(
      configPath,
      JSON.stringify({ name: 'pds-upload', compatibility_date: '2025-01-01', r2_buckets }),
    );
    try {
      const proxy = await wrangler.getPlatformProxy({
        configPath,
        // Otherwise it looks in this config for the environment that CLOUDFLARE_ENV names.
        environment: '',
        persist: { path: join(state, 'v3') },
        remoteBindings: false,
      });
      return { binding: proxy.env[r2_buckets[0].binding] as Binding, dispose: () => proxy.dispose() };
    } catch (cause) {
      throw new StorageError(`wrangler can't open the local bucket ${bucket}: ${messageOf(cause)}`, {
        cause,
      });
    }
  });
}

/** The binding takes no condition on an upload in parts. All writers are on this machine, so a lock takes its place. */
async function put(
  binding: Binding,
  state: string,
  key: string,
  content: Content,
  { metadata: customMetadata, replaces, job }: PutOptions = {},
): Promise<void> {
  const locked = <T>(work: () => Promise<T>): Promise<T> =>
    replaces === undefined ? work() : withLockOn(join(state, 'commit'), work);
  if (content.size <= ONE_PIECE_BYTES) {
    const condition = replaces ? { etagMatches: replaces.etag } : { etagDoesNotMatch: '*' };
    const onlyIf = replaces === undefined ? undefined : condition;
    const bytes = await content.read(0, content.size);
    if (await locked(() => binding.put(key, bytes, { customMetadata, onlyIf }))) return;
    throw changed(key);
  }
  const upload = await binding.createMultipartUpload(key, { customMetadata });
  try {
    const parts: unknown[] = [];
    for await (const bytes of partsOf(content)) {
      parts.push(await upload.uploadPart(parts.length + 1, bytes));
      await job?.advance(bytes.length);
    }
    await locked(async () => {
      if (replaces !== undefined && (await binding.head(key))?.etag !== replaces?.etag) throw changed(key);
      await upload.complete(parts);
    });
  } catch (error) {
    await upload.abort().catch(() => {});
    throw error;
  }
}
