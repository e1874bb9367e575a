// `pds serve`: the Worker's app on Node.
import { once } from 'node:events';

import type { AddressInfo } from 'node:net';

import { createAdaptorServer } from '@hono/node-server';
import { Cache } from '../../../shared/cache.ts';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { fileIn } from '../../../shared/json/file.ts';
import { encodeKey } from '../../../shared/key.ts';
import { HOST_LIMITS, MiB } from '../../../shared/limits.ts';
import { checkInteger } from '../../../shared/options.ts';
import { EDGE_RETRIES } from '../../../shared/sources/retry.ts';
import type { Table } from '../../../shared/table/table.ts';
import { buildApp } from '../../../worker/app/app.ts';
import { settingsFrom } from '../../../worker/app/settings/settings.ts';
import { withTable } from '../../reader/open.ts';
import type { BucketOptions } from '../../stores/target.ts';
import { nodeCodec } from '../../zstd/decoder.ts';
import { archivesAt, storageOf } from './archives.ts';

const CACHE_BYTES = 256 * MiB;

const VALUES_TO_TRY = 100;

export interface ServeOptions extends BucketOptions {
  port: number;
  host: string;
  revalidate?: number;
  /** Serve the archive's files as a website. */
  site?: boolean;
}

/** Starts listening, and gives the URL. */
export async function serve(
  path: string | undefined,
  { port, host, revalidate, site, ...bucket }: ServeOptions,
): Promise<string> {
  checkInteger('the port', port, 0, 65535);
  const { places, isOne } = await archivesAt(path, bucket);
  const [first] = places();
  if (site && !isOne) throw new InputError('--site takes one archive, made with `pds pack --files`');
  if (isOne)
    await withTable(first[1].location, first[1].options, async (table) => site && checkHasFiles(table));
  const storage = await storageOf(places);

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
  const options = { revalidate, site: site ? first[0] : undefined };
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
