// Another archive: its keys, its values as stored, and its metadata.
import { checkStored } from '../../shared/json/parse.ts';
import { nameOfValue } from '../../shared/key.ts';
import { withTable } from '../reader/open.ts';
import { wholeOf } from '../rows/place.ts';
import { recordsRange, searchSettingsOf } from '../search/settings.ts';
import type { Importer } from './importer.ts';
import { type Json, takeValue } from './json/value.ts';

export async function readArchive(location: string, importer: Importer): Promise<void> {
  await withTable(location, importer.options.bucket, async (table) => {
    const place = wholeOf(table.source.name);
    const share = table.tail.size / table.info.keyCount;
    importer.mergeMetadata(await table.metadata());
    // Its values were chosen when it was packed, so --value doesn't apply.
    const fields = { indexes: importer.options.fields.indexes };
    const settings = await searchSettingsOf(table);
    importer.searchSettings ??= settings;
    const cursor = table.cursor(recordsRange(settings));
    for (let more = await cursor.seek(); more; more = await cursor.next()) {
      const json = storedValue(cursor.key, await cursor.value());
      if (!importer.ruleFiles.takes(cursor.key, json, place.origin))
        importer.addEncoded(cursor.key, json, place, fields);
      await importer.job.advance(share);
    }
  });
}

/** Checks a stored value: without pages, nothing else has checked it. Other writers may leave whitespace. */
export function storedValue(key: string, json: Uint8Array): Json {
  const scanner = checkStored(json, () => nameOfValue(key));
  return scanner.spaced ? takeValue(scanner) : { bytes: json, nonFinite: scanner.nonFinite };
}
