// Runs a route's answer on one version of an archive, and adds the headers that every response carries.

import type { Context } from 'hono';
import type { KeepAlive } from '../../../shared/cache.ts';
import { ArchiveNotFoundError } from '../../../shared/errors.ts';
import { FREE_SUBREQUESTS } from '../../../shared/limits.ts';
import type { Meter } from '../../../shared/sources/metered.ts';
import { VERSION_SUFFIX } from '../../../shared/sources/object-names.ts';
import type { Table } from '../../../shared/table/table.ts';
import type { Body } from '../../memory/bodies.ts';
import { Reservation, SMALL_ANSWER_BYTES } from '../../memory/reservation.ts';
import { CACHE_CALLS } from '../../storage/cache-api.ts';
import { readerFor } from '../../storage/readers.ts';
import type { Runtime } from '../runtime.ts';
import type { AppSettings } from '../settings/settings.ts';
import { type Address, type Subject, subjectOf } from './address.ts';
import { CAN_STREAM, streamOf, streamOfParts } from './download.ts';
import { etagOf, partOf, type Reply, toResponse } from './reply.ts';

/** One request, and what is known of its response so far. */
export interface Exchange {
  c: Context;
  method: string;
  runtime: Runtime;
  settings: AppSettings;
  address: Address;
  headers: Record<string, string>;
  meter: Meter;
  started: number;
  /** The archive that was opened, for the log. */
  archive: string;
}

/** The most reads that open an archive: a tail from a host without suffix ranges, a long head, and the dictionary. */
export const OPENING_READS = 5;
/** The most reads for one key: a branch, a leaf and the value. */
export const KEY_READS = 3;

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$|^::1$/;

export function begin(c: Context, runtime: Runtime, settings: AppSettings, address: Address): Exchange {
  return {
    c,
    method: c.req.method,
    runtime,
    settings,
    address,
    // Workers Cache keeps a response that doesn't say otherwise, so every one starts as no-store.
    headers: { 'cache-control': 'no-store' },
    meter: { reads: 0, bytes: 0, cacheHits: 0 },
    started: Date.now(),
    archive: '',
  };
}

/** The archive and the key that the request names. */
export function subjectIn({ address, settings }: Exchange): Subject {
  return subjectOf(address, settings.archive);
}

/** `answer` runs again if the archive is replaced under it. `reads` is the most that it may make. */
export async function respond(
  exchange: Exchange,
  archive: string,
  answer: (table: Table) => Reply | Promise<Reply>,
  reads = KEY_READS,
): Promise<Reply> {
  const { runtime, settings, headers, meter, address } = exchange;
  const name = archive.replace(VERSION_SUFFIX, '');
  headers['cache-tag'] = `pds:${encodeURIComponent(name)}`.slice(0, 1024);
  exchange.archive = archive;
  // An old version may have what has since been removed. Some origins ignore the case of a name.
  if (!settings.archive && !settings.versions && VERSION_SUFFIX.test(archive.toLowerCase()))
    throw new ArchiveNotFoundError(`${archive} is a kept version, and PDS_VERSIONS is off`);
  const { largeAnswers } = runtime;
  const storage = settings.storageOf(archive);
  // Reads from an origin are subrequests, as calls to the Cache API are.
  const left = storage.kind === 'origin' ? FREE_SUBREQUESTS - OPENING_READS - reads : Infinity;
  const reader = readerFor(
    storage,
    storage.bytes ? '' : (storage.objectKey ?? `${settings.prefix}${archive}.pds`),
    runtime,
    settings,
    {
      host: address.host,
      path: address.mount,
      allowance: { calls: Math.min(CACHE_CALLS, left) },
      keepAlive: keepAliveOf(exchange.c),
      meter,
      newReservation: largeAnswers && (() => new Reservation(largeAnswers)),
    },
  );
  const remake = (): Promise<Reply> =>
    reader.run((table) => {
      headers['pds-version'] = table.info.version;
      return answer(table);
    });
  const reply = await remake();
  if (exchange.method === 'GET' || exchange.method === 'HEAD') {
    // Only a URL that names the version is immutable: PDS_ARCHIVE can be pointed at another.
    const isKept = !settings.archive && name !== archive;
    const isEdited = settings.localCacheControl && isDeveloper(exchange, storage.bytes !== undefined);
    headers['cache-control'] = isKept
      ? settings.keptCacheControl
      : isEdited
        ? (settings.localCacheControl as string)
        : settings.cacheControl;
  }
  return reply.body.length > SMALL_ANSWER_BYTES ? { ...reply, remake } : reply;
}

export function send(exchange: Exchange, reply: Reply): Response {
  const { c, headers, meter, started, runtime } = exchange;
  headers['server-timing'] =
    `pds;dur=${Date.now() - started}, reads;desc=${meter.reads}, bytes;desc=${meter.bytes}, cache;desc=${meter.cacheHits}`;
  const { body, remake, parts } = reply;
  if (parts) {
    return toResponse(reply, c.req.raw, headers, (start, end) => {
      // In workerd, the stream itself has a length.
      if (!CAN_STREAM) headers['content-length'] = String(end - start);
      return streamOfParts(parts(start, end), end - start, keepAliveOf(c));
    });
  }
  const bodies = CAN_STREAM ? runtime.largeAnswers?.bodies : undefined;
  if (!bodies || !remake) return toResponse(reply, c.req.raw, headers);
  return toResponse(reply, c.req.raw, headers, (start, end, etag) => {
    if (end - start <= SMALL_ANSWER_BYTES) return partOf(body, start, end);
    const range = { name: reply.shared?.name ?? crypto.randomUUID(), start, end };
    bodies.add(range.name, bodyOf(reply));
    return streamOf(bodies, range, sameBodyFrom(remake, etag ?? reply.etag ?? etagOf(body)), keepAliveOf(c));
  });
}

function bodyOf({ shared, body }: Reply): Body {
  return shared?.body ?? { bytes: body };
}

/** It is made here, and not in `send`, so that the closure can't hold the first body in memory. */
function sameBodyFrom(remake: () => Promise<Reply>, etag: string): () => Promise<Body> {
  return async () => {
    const reply = await remake();
    if ((reply.etag ?? etagOf(reply.body)) === etag) return bodyOf(reply);
    throw new Error('a publish has changed the value that was being sent');
  };
}

/** Whether the Worker runs on the client's own machine, where an edit should show at the next reload. */
function isDeveloper({ c, address }: Exchange, isBundled: boolean): boolean {
  const { headers } = c.req.raw;
  // Only browsers send this header.
  if (!isBundled && !headers.has('sec-fetch-site')) return false;
  // `wrangler dev` gives a Worker that has a route that route's host.
  return LOOPBACK.test(address.host) || LOOPBACK.test(headers.get('cf-connecting-ip') ?? '');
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
