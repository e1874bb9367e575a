// Builds all of an archive's derived data from its final records, in one pass, and gives its manifest.

import { isDeepStrictEqual } from 'node:util';
import { withCommas } from '../../shared/amounts.ts';
import { FENCES_KEY, LEAST_STRIDE, MAIN } from '../../shared/derived/numbering.ts';
import { InputError } from '../../shared/errors.ts';
import {
  type Derived,
  folderOf,
  INDEX_MARKS,
  MANIFEST_VERSION,
  type Manifest,
  RECIPE_KEY,
  RESERVED,
} from '../../shared/format/manifest.ts';
import { decodeKey, type EncodedKey, encodeKey, identityOf } from '../../shared/key.ts';

import { asStored, NO_RECIPE, type Recipe } from '../recipe/recipe.ts';
import { Tally } from '../writer/tally.ts';
import type { Builder, Derivation, DeriveContext, EachRecord, RowSink, SourceRecord } from './derivation.ts';
import { jsonBytesOf } from './derivation.ts';
import { derivationOf } from './kinds.ts';
import { isFixed, keyCheckFor } from './specs.ts';

/** A recipe that is longer goes into a row, since the manifest must fit beside the root, in a reader's first read. */
const MAX_RECIPE_LENGTH = 2000;
const MAX_SETTINGS_LENGTH = 12_000;
const MAX_FENCES = 1024;

export interface Derivations {
  manifest: Manifest | undefined;
  warnings: string[];
}

/** Unless the context has `similar`, `sink` gets only reserved rows until the last record has been read. */
export async function deriveAll(
  eachRecord: EachRecord,
  given: Recipe,
  sink: RowSink,
  context: DeriveContext & { isDense: boolean },
): Promise<Derivations> {
  const recipe = asStored(given);
  const specs = recipe.derived;
  const manifest: Manifest = {
    version: MANIFEST_VERSION,
    keys: 0,
    jsonBytes: 0,
    derived: [],
    layers: [],
    gone: 0,
    ...(Array.isArray(recipe.options.locales) && { locales: recipe.options.locales }),
  };
  if (specs.length === 0 && JSON.stringify(recipe).length <= MAX_RECIPE_LENGTH)
    return {
      manifest: isDeepStrictEqual(recipe, NO_RECIPE) ? undefined : { ...manifest, recipe },
      warnings: [],
    };
  if (JSON.stringify(specs).length > MAX_SETTINGS_LENGTH)
    throw new InputError(
      `the indexes and search take over ${withCommas(MAX_SETTINGS_LENGTH)} characters to describe; use fewer indexes or fields`,
    );

  const tally = new Tally(specs.map(folderOf));
  const emit: RowSink = (key, json) => {
    tally.add(key, 1, json.length);
    sink(key, json);
  };
  const parts: { derivation: Derivation; builder: Builder; stored: Derived }[] = [];
  try {
    for (const spec of specs) {
      const derivation = await derivationOf(spec);
      const builder = await derivation.start({
        ...context,
        sink: emit,
        isAsked: context.asked.some((one) => isDeepStrictEqual(one, spec)),
      });
      parts.push({ derivation, builder, stored: { ...spec, keys: 0, jsonBytes: 0, records: 0, sizes: [0] } });
    }
    const [checkKey, fixed, fences] = [keyCheckFor(specs), specs.filter(isFixed).map(folderOf), new Fences()];
    context.job.begin('indexing');
    const take = (record: SourceRecord): Promise<void> | undefined => {
      const { key } = record;
      if (fixed.some((folder) => key.startsWith(folder)))
        return void tally.add(key, 1, record.value().length);
      checkKey(record);
      const number = fences.add(key);
      for (const { derivation, builder, stored } of parts) {
        const item = derivation.itemOf(record);
        if (item === undefined) continue;
        // Only a builder of the delta ever has to wait.
        stored.sizes[MAIN] += builder.add({ item, number }) as number;
        stored.records++;
      }
      return context.job.advance(1);
    };
    await eachRecord(take);

    const warnings: string[] = [];
    for (const { builder, stored } of parts) {
      const built = await builder.finish();
      manifest.derived.push({ ...stored, state: built?.state });
      warnings.push(...(built?.warnings ?? []));
    }
    if (parts.some(({ derivation }) => derivation.isNumbered)) {
      manifest.layers = [fences.count];
      if (!context.isDense && fences.count > LEAST_STRIDE)
        emit(FENCES_KEY, jsonBytesOf([fences.stride, ...fences.keys]));
    }
    emit(RECIPE_KEY, jsonBytesOf(recipe));
    for (const folder of specs.map(folderOf))
      if (folder < RESERVED)
        emit(INDEX_MARKS + encodeKey([JSON.stringify(decodeKey(folder))]), jsonBytesOf(null));
    return { manifest: tally.into(manifest), warnings };
  } finally {
    for (const { builder } of parts) builder.close();
  }
}

/** Numbers the records, and keeps the keys of evenly spaced ones. */
class Fences {
  count = 0;
  stride = LEAST_STRIDE;
  keys: EncodedKey[] = [];

  add(key: EncodedKey): number {
    if (this.count > 0 && this.count % this.stride === 0 && this.keys.push(identityOf(key)) === MAX_FENCES) {
      this.keys = this.keys.filter((_, i) => i % 2 === 1);
      this.stride *= 2;
    }
    return this.count++;
  }
}
