// Keeps derived data right through an update, without reading the records that stay as they are. The main layer stays too:
// a list says which of its records are gone, and the delta has those that are new.

import { isDeepStrictEqual } from 'node:util';
import { CHANGES_KEY, DELTA, GONE_KEY, MAIN, Numbering, PLACES_KEY } from '../../shared/derived/numbering.ts';
import type { Derived, Manifest } from '../../shared/format/manifest.ts';
import { folderOf } from '../../shared/format/manifest.ts';
import type { EncodedKey } from '../../shared/key.ts';
import { KiB } from '../../shared/limits.ts';
import { inParallel } from '../../shared/parallel.ts';
import type { Table, Value } from '../../shared/table/table.ts';
import type { Job } from '../job.ts';
import type { Changes } from '../writer/patch/edits.ts';
import type { Builder, Derivation, DeriveContext, RowSink, SourceRecord } from './derivation.ts';
import { jsonBytesOf } from './derivation.ts';
import type { Derivations } from './derive-all.ts';
import { derivationOf } from './kinds.ts';
import { changedRecords, type RecordChange, storedRecord } from './records.ts';
import { keyCheckFor } from './specs.ts';

/**
 * Each update sends the whole delta, and a new build everything. The two costs balance where the delta's text is about the
 * root of the main layer's text times an update's.
 */
const ROOM = { leastLength: 64 * KiB, updateLength: 2 * KiB, lengthARecord: 50 };

interface Part {
  derivation: Derivation;
  builder: Builder;
  stored: Derived;
}

/** A record of the delta, or one that has left it. `isInMain` tells that it leaves the main layer now. */
type Touched = Map<EncodedKey, { after?: SourceRecord; isInMain: boolean }>;

/** Gives nothing if all must be built again. `replaced` has the folders that the new rows replace. */
export async function deriveDelta(
  table: Table,
  changes: Changes,
  sink: RowSink,
  context: DeriveContext,
): Promise<(Derivations & { replaced: EncodedKey[] }) | undefined> {
  const manifest = structuredClone(table.manifest as Manifest);
  const parts: Part[] = [];
  try {
    for (const stored of manifest.derived) {
      const derivation = await derivationOf(stored);
      const builder = await derivation.start({
        ...context,
        sink,
        isAsked: false,
        earlier: { table, stored },
      });
      parts.push({ derivation, builder, stored });
    }
    const numbered = parts.filter(({ derivation }) => derivation.isNumbered);
    const size = numbered.reduce((sum, { stored }) => sum + stored.sizes[MAIN], 0);
    const room = Math.min(Math.max(ROOM.leastLength, Math.sqrt(size * ROOM.updateLength)), size);
    const numbering = new Numbering(table);

    const touched = await takeChanges(changedRecords(table, changes), parts, numbering, room, context.job);
    if (
      !touched ||
      (touched.size > 0 && !(await fillDelta(table, manifest, numbering, touched, numbered, room, sink)))
    )
      return undefined;
    const warnings: string[] = [];
    for (const { derivation, builder, stored } of parts) {
      if (derivation.isNumbered && touched.size === 0) continue;
      const built = await builder.finish();
      if (!built) return undefined;
      stored.state = built.state;
      warnings.push(...(built.warnings ?? []));
    }
    const replaced = touched.size > 0 ? numbered.map(({ stored }) => `${folderOf(stored)}${DELTA}\0`) : [];
    return { manifest, warnings, replaced };
  } finally {
    for (const { builder } of parts) builder.close();
  }
}

/** Hands each change to the parts that have no numbers. Gives the records that the others need, unless they are too many. */
async function takeChanges(
  changes: AsyncIterable<RecordChange>,
  parts: Part[],
  numbering: Numbering,
  room: number,
  job: Job,
): Promise<Touched | undefined> {
  const specs = parts.map(({ stored }) => stored);
  const [checkKey, inDelta] = [keyCheckFor(specs), new Set((await numbering.changedKeys()).delta)];
  const touched: Touched = new Map();
  for await (const { key, before: old, after } of changes) {
    if (after) checkKey(after);
    for (const { derivation, builder, stored } of parts) {
      const [before, item] = [old, after].map((record) => record && derivation.itemOf(record));
      stored.records += Number(item !== undefined) - Number(before !== undefined);
      if (!derivation.isNumbered) await builder.add({ item, before, number: 0 });
      // A record that comes or goes changes the ranks, even if nothing is derived from it.
      else if (!old || !after || !(derivation.isSame ?? isDeepStrictEqual)(before, item))
        touched.set(key, { after, isInMain: old !== undefined && !inDelta.has(key) });
    }
    if (touched.size * ROOM.lengthARecord > room) return undefined;
    await job.advance(0);
  }
  return touched;
}

/** Gives the numbered parts all of the new delta, and notes its numbering. False if it takes more than `room`. */
async function fillDelta(
  table: Table,
  manifest: Manifest,
  numbering: Numbering,
  touched: Touched,
  parts: Part[],
  room: number,
  sink: RowSink,
): Promise<boolean> {
  const [earlier, numbers, places] = await Promise.all([
    numbering.changedKeys(),
    numbering.gone(),
    numbering.places(),
  ]);
  const gone = new Map(earlier.gone.map((key, i) => [key, numbers[i]]));
  const leaving = [...touched.keys()].filter((key) => touched.get(key)?.isInMain);
  await inParallel(leaving, async (key) => gone.set(key, await numbering.mainRank(key)));
  const delta = [...new Set([...earlier.delta, ...touched.keys()])]
    .filter((key) => !touched.has(key) || touched.get(key)?.after)
    .sort();

  let used = ROOM.lengthARecord * new Set([...gone.keys(), ...delta]).size;
  if (used > room) return false;
  for (const { stored } of parts) stored.sizes[DELTA] = 0;
  const records = await inParallel(
    delta,
    async (key) =>
      touched.get(key)?.after ?? storedRecord(table, key, ((await table.read(key)) as Value).bytes),
  );
  for (const [number, record] of records.entries()) {
    for (const { derivation, builder, stored } of parts) {
      const size = await builder.add({
        item: derivation.itemOf(record),
        number,
        main: gone.get(delta[number]),
      });
      stored.sizes[DELTA] += size;
      used += size;
    }
    if (used > room) return false;
  }
  const inOrder = [...gone].sort((a, b) => a[1] - b[1]);
  sink(GONE_KEY, jsonBytesOf(inOrder.map(([, number], i) => number - (inOrder[i - 1]?.[1] ?? 0))));
  sink(CHANGES_KEY, jsonBytesOf([inOrder.map(([key]) => key), delta]));
  const known = new Map([...gone, ...earlier.delta.map((key, i) => [key, places[i]] as const)]);
  sink(
    PLACES_KEY,
    jsonBytesOf(await inParallel(delta, async (key) => known.get(key) ?? numbering.mainRank(key))),
  );
  manifest.layers[DELTA] = delta.length;
  manifest.gone = gone.size;
  return true;
}
