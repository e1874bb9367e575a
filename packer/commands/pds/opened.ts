// The file that a PDS has open.

import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MiB } from '../../../shared/limits.ts';
import { readRange } from '../../../shared/sources/tail.ts';
import type { Table } from '../../../shared/table/table.ts';
import { withoutIndexNote } from '../../inputs/metadata.ts';
import { openReader } from '../../reader/open.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { recipeOf } from '../../recipe/stored.ts';
import { isUrl } from '../../stores/target.ts';

/** With what is needed to open it again, and to know it. */
export interface OpenFile {
  table: Table;
  metadata: Uint8Array;
  recipe: Recipe;
  /** A URL, or an absolute path. */
  location: string;
  fingerprint: string | undefined;
}

export async function openFile(given: string | URL): Promise<OpenFile> {
  const reader = await openReader(given, { revalidate: Infinity });
  const isPath = !isUrl(String(given)) || /^file:/i.test(String(given));
  const location = isPath
    ? resolve(isUrl(String(given)) ? fileURLToPath(given) : String(given))
    : String(given);
  try {
    return await reader.run(async (table) => ({
      table,
      location,
      metadata: withoutIndexNote(await table.metadata()),
      recipe: await recipeOf(table),
      fingerprint: await fingerprintOf(table, isPath),
    }));
  } catch (error) {
    await reader.close();
    throw error;
  }
}

/**
 * A digest that two archives share only if they hold the same. With pages, the tail's checksums cover
 * every byte that is used. Without, all must be read, so it is undefined unless the file is local.
 */
async function fingerprintOf(table: Table, isLocal: boolean): Promise<string | undefined> {
  const { source, tail, info } = table;
  const hash = createHash('sha256').update(`${tail.size}`).update(tail.bytes);
  if (info.paged) return hash.digest('hex');
  if (!isLocal) return undefined;
  for (let at = 0; at < tail.size; at += 8 * MiB)
    hash.update(await readRange(source, tail, at, Math.min(8 * MiB, tail.size - at)));
  return hash.digest('hex');
}
