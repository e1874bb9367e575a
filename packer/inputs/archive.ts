// Another archive: its keys, its values as stored, and its metadata.

import { checkStored } from '../../shared/json/parse.ts';
import { encodePrefix, formatEncoded, type Key, nameOfValue } from '../../shared/key.ts';
import { withTable } from '../reader/open.ts';
import { RecordCursor, recipeOf } from '../recipe/stored.ts';
import { inputError, wholeOf } from '../rows/place.ts';
import type { Importer } from './importer.ts';
import { type Json, takeValue } from './json/value.ts';
import { AS_IT_IS } from './row-maker.ts';

export async function readArchive(location: string, importer: Importer): Promise<void> {
  await withTable(location, importer.options.bucket, async (table) => {
    const place = wholeOf(table.source.name);
    const share = table.tail.size / table.info.keyCount;
    const recipe = await recipeOf(table);
    const { prefix, inherited } = importer.options;
    // An archive that was made by the same recipe has its prefix already.
    const hasPrefix =
      inherited.includes('prefix') && encodePrefix((recipe.options.prefix ?? []) as Key).startsWith(prefix);
    const own = hasPrefix ? prefix : '';
    importer.mergeMetadata(await table.metadata());
    importer.bring(recipe.derived, prefix.slice(own.length));
    importer.isSource = false;
    const cursor = new RecordCursor(table, recipe);
    for (let more = await cursor.seek(); more; more = await cursor.next()) {
      const { key } = cursor.at;
      const json = storedValue(key, await cursor.at.value());
      if (!key.startsWith(own))
        throw inputError(place, `${formatEncoded(key)} lies outside the archive's --prefix; pass that flag`);
      if (!hasPrefix) importer.checkPrefix(key, place);
      // Its values were chosen when it was packed, so --value doesn't apply.
      if (
        !importer.isMadeAfresh(prefix + key.slice(own.length)) &&
        !importer.ruleFiles.takes(key, json, place.origin)
      )
        importer.addEncoded(key.slice(own.length), json, place, AS_IT_IS);
      await importer.job.advance(share);
    }
  });
}

/** Checks a stored value: without pages, nothing else has checked it. Other writers may leave whitespace. */
export function storedValue(key: string, json: Uint8Array): Json {
  const scanner = checkStored(json, () => nameOfValue(key));
  return scanner.spaced ? takeValue(scanner) : { bytes: json, nonFinite: scanner.nonFinite };
}
