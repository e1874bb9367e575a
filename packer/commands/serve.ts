// `pds serve`: the Worker's app over local files.
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { createAdaptorServer } from '@hono/node-server';
import { LRUCache } from 'lru-cache';
import { Cache } from '../../shared/cache.ts';
import { ArchiveNotFoundError, InputError, messageOf } from '../../shared/errors.ts';
import { fileIn } from '../../shared/json/file.ts';
import { encodeKey } from '../../shared/key.ts';
import { HOST_LIMITS, MiB } from '../../shared/limits.ts';
import { checkInteger } from '../../shared/options.ts';
import { EDGE_RETRIES } from '../../shared/sources/retry.ts';
import type { Table } from '../../shared/table/table.ts';
import { buildApp } from '../../worker/app.ts';
import { settingsFrom } from '../../worker/settings/settings.ts';
import type { Storage } from '../../worker/storage/storage.ts';
import { onFile } from '../files/errors.ts';
import { withTable } from '../reader/open.ts';
import { FileSource } from '../stores/disk/source.ts';
import { nodeCodec } from '../zstd/decoder.ts';

const CACHE_BYTES = 256 * MiB;
const MAX_OPEN_FILES = 128;
const VALUES_TO_TRY = 100;

export interface ServeOptions {
  port: number;
  host: string;
  revalidate?: number;
  /** Serve the archive's files as a website. */
  site?: boolean;
}

/** Starts listening, and gives the URL. */
export async function serve(path: string, { port, host, revalidate, site }: ServeOptions): Promise<string> {
  checkInteger('the port', port, 0, 65535);
  const isFolder = onFile('read', path, () => statSync(path)).isDirectory();
  if (isFolder && site)
    throw new InputError('--site takes one archive, made with `pds pack --files`, not a folder');
  if (!isFolder) await withTable(path, {}, async (table) => site && checkHasFiles(table));
  const storage = fileStorage(path, isFolder);

  // A developer wants to see a repacked file at once, so these defaults differ from the Worker's.
  const env = {
    PDS_PUBLIC: 'true',
    PDS_REVALIDATE: '0',
    PDS_CACHE_CONTROL: 'no-cache',
    ...process.env,
    PDS_PREFIX: '',
  };
  const runtime = {
    codec: nodeCodec,
    cache: new Cache(CACHE_BYTES),
    limits: HOST_LIMITS,
    retries: EDGE_RETRIES,
    storageFor: () => storage,
  };
  // A bad setting is reported now, not at the first request.
  const options = { revalidate, site: site ? objectKeyOf(path) : undefined };
  settingsFrom(options, env, runtime);
  const app = buildApp(runtime, options);

  const server = createAdaptorServer({
    fetch: (request: Request) => app.fetch(request, env),
    // Its own quicker Response differs from the standard one, which workerd has.
    overrideGlobalObjects: false,
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new InputError(
      `can't listen on ${host}, port ${port}: ${messageOf(error)}; choose another with --port or --host`,
    );
  }
  return `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/`;
}

/** Looks at the first few values, since an archive may hold data beside its files. */
async function checkHasFiles(table: Table): Promise<void> {
  const cursor = table.cursor();
  for (
    let more = await cursor.seek(), left = VALUES_TO_TRY;
    more && left > 0;
    more = await cursor.next(), left--
  )
    if (fileIn(await cursor.value())) return;
  if (typeof (await table.get(encodeKey(['index.html']))) === 'string')
    throw new InputError(`${table.source.name} has no files for --site; \`pds pack --files\` stores them`);
}

function fileStorage(path: string, isFolder: boolean): Storage {
  const files = new LRUCache<string, FileSource>({
    max: MAX_OPEN_FILES,
    dispose: (source) => source.close(),
  });
  const only = objectKeyOf(path);
  return {
    id: 'files',
    kind: 'files',
    names: () =>
      (isFolder ? readdirSync(path).sort() : [only])
        .filter(isServed)
        .map((name) => name.slice(0, -'.pds'.length)),
    source(objectKey) {
      if (isFolder ? !isServed(objectKey) : objectKey !== only)
        throw new ArchiveNotFoundError(`${objectKey} is not served`);
      const source = files.get(objectKey) ?? new FileSource(isFolder ? join(path, objectKey) : path);
      files.set(objectKey, source);
      return source;
    },
  };
}

function objectKeyOf(file: string): string {
  return basename(file).replace(/(\.pds)?$/i, '.pds');
}

function isServed(name: string): boolean {
  return name === basename(name) && name.endsWith('.pds') && !name.startsWith('.');
}
