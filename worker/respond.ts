// Runs a route's answer on one version of an archive, and adds the headers that every response carries.
import type { Context } from 'hono';
import type { KeepAlive } from '../shared/cache.ts';
import type { Meter } from '../shared/sources/metered.ts';
import { VERSION_SUFFIX } from '../shared/sources/source.ts';
import type { Table } from '../shared/table/table.ts';
import { type Address, type Subject, subjectOf } from './address.ts';
import { CACHE_CALLS } from './cache-api.ts';
import { type Reply, toResponse } from './reply.ts';
import { Reservation } from './reservation.ts';
import type { AppSettings } from './settings.ts';
import { type Runtime, readerFor } from './stores.ts';

/** What is known about one request so far. */
interface RequestState {
  runtime: Runtime;
  settings: AppSettings;
  address: Address;
  headers: Record<string, string>;
  meter: Meter;
  started: number;
  /** The archive that was opened, for the log. */
  archive: string;
}

/** A parent app shares the context's variables, so the name is one that it won't use. */
const STATE = 'pds-edge';
/** What Cloudflare's free plan allows a request. */
const SUBREQUESTS = 50;

export function begin(c: Context, runtime: Runtime, settings: AppSettings, address: Address): void {
  // Workers Cache keeps a response that doesn't say otherwise, so every one starts as no-store.
  const headers = { 'cache-control': 'no-store' };
  const meter = { reads: 0, bytes: 0, cacheHits: 0 };
  const state: RequestState = {
    runtime,
    settings,
    address,
    headers,
    meter,
    started: Date.now(),
    archive: '',
  };
  c.set(STATE, state);
}

export function stateOf(c: Context): RequestState {
  return c.get(STATE);
}

/** The archive and the key that the request names. */
export function subjectIn(c: Context): Subject {
  const { address, settings } = stateOf(c);
  return subjectOf(address, settings.archive);
}

/** `answer` runs again if the archive is replaced under it. `lookups` is how many keys it may look up. */
export async function respond(
  c: Context,
  archive: string,
  answer: (table: Table) => Reply | Promise<Reply>,
  lookups = 1,
): Promise<Response> {
  const state = stateOf(c);
  const { runtime, settings, headers, meter, address } = state;
  const name = archive.replace(VERSION_SUFFIX, '');
  headers['cache-tag'] = `pds:${encodeURIComponent(name)}`.slice(0, 1024);
  state.archive = archive;
  const objectKey = `${settings.prefix}${archive}.pds`;
  const { queue } = runtime;
  const mount = address.base.replace(/^\w+:\/\/([^/]*?)(:\d+)?(?=\/|$)/, '/$1');
  // Reads from an origin are subrequests too, and a key may take three.
  const left = settings.store.far?.usesSubrequests ? SUBREQUESTS - 4 - 3 * lookups : Infinity;
  const reader = readerFor(objectKey, runtime, settings, {
    host: mount.split('/')[1],
    scope: settings.scopeAt(mount),
    allowance: { calls: Math.min(CACHE_CALLS, left) },
    keepAlive: keepAliveOf(c),
    meter,
    newReservation: queue && (() => new Reservation(queue)),
  });
  const reply = await reader.run((table) => {
    headers['pds-version'] = table.info.version;
    return answer(table);
  });
  if (c.req.method !== 'POST') {
    // Only a URL that names the version is immutable: PDS_ARCHIVE can be pointed at another.
    const isKept = !settings.archive && name !== archive;
    headers['cache-control'] = isKept ? settings.keptCacheControl : settings.cacheControl;
  }
  return send(c, reply);
}

export function send(c: Context, reply: Reply): Response {
  const { headers, meter, started, runtime } = stateOf(c);
  const { queue } = runtime;
  headers['server-timing'] =
    `pds;dur=${Date.now() - started}, reads;desc=${meter.reads}, bytes;desc=${meter.bytes}, cache;desc=${meter.cacheHits}`;
  return toResponse(
    reply,
    c.req.raw,
    headers,
    queue && ((bytes) => new Reservation(queue).bodyOf(bytes, keepAliveOf(c))),
  );
}

function keepAliveOf(c: Context): KeepAlive | undefined {
  try {
    const { executionCtx } = c;
    return (work) => executionCtx.waitUntil(work);
  } catch {
    // Hono throws where there is none, as on Node.
    return undefined;
  }
}
