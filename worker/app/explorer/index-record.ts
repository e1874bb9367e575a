// Finds the record that an index's entry is made from. The entry needn't say, so each key that it suggests is tried.
import { fromUtf8 } from '../../../shared/bytes.ts';
import { type IndexSettings, isIndex, RECIPE_KEY } from '../../../shared/format/manifest.ts';
import { parseStored } from '../../../shared/json/parse.ts';
import { itemsAt } from '../../../shared/json/path.ts';
import { decodeKey, encodeKey, encodePrefix, type Key, rangeUnder } from '../../../shared/key.ts';
import { foldKey } from '../../../shared/key-helpers.ts';
import { KiB } from '../../../shared/limits.ts';
import { storedKeyOf } from '../../../shared/reader/folders.ts';
import type { Table } from '../../../shared/table/table.ts';

/** An archive of up to this size is simply looked through. */
const SMALL_BYTES = 512 * KiB;

/** Undefined for a key that is no index's, or if the record can't be told. */
export async function recordOf(table: Table, key: Key, json: Uint8Array): Promise<Key | undefined> {
  const index = table.manifest?.derived
    .filter(isIndex)
    .map(({ settings }) => settings as IndexSettings)
    .find(({ folder, isShown }) => !isShown && folder.every((segment, i) => segment === key[i]));
  if (!index) return undefined;
  for (const own of await suggestedKeys(table, index, key, Object(parseStored(json, 'a value')))) {
    const whole = [...index.of, ...own];
    if (own.length > 0 && (await storedKeyOf(table, encodeKey(whole))) !== undefined) return whole;
  }
  if (index.pick || table.info.size > SMALL_BYTES) return undefined;
  const [cursor, text] = [table.cursor(rangeUnder(encodePrefix(index.of))), fromUtf8(json)];
  for (let more = await cursor.seek(); more; more = await cursor.next())
    if (fromUtf8(await cursor.value()) === text) return decodeKey(cursor.key);
  return undefined;
}

async function suggestedKeys(
  table: Table,
  { folder, fields }: IndexSettings,
  key: Key,
  value: object,
): Promise<Key[]> {
  if ('@key' in value && Array.isArray(value['@key'])) return [value['@key'].map(String)];
  const at = fields.indexOf('@key');
  if (at >= 0) return [key.slice(folder.length + at, key.length - (fields.length - 1 - at))];
  const recipe = await table.unhidden().get(RECIPE_KEY);
  const names =
    typeof recipe === 'string'
      ? []
      : [Object(parseStored(recipe.bytes, 'the recipe')).options?.key ?? []].flat();
  const own = names.map((name) => String(itemsAt(value, String(name).replace(/:\w+$/, ''))[0]));
  return [own, own.map((segment) => segment.toLowerCase()), own.map(foldKey)];
}
