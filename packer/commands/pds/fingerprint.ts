import { createHash } from 'node:crypto';
import { MiB } from '../../../shared/limits.ts';
import { readRange } from '../../../shared/sources/source.ts';
import type { Table } from '../../../shared/table/table.ts';

/**
 * A digest that two archives share only if they hold the same. With pages, the tail's checksums cover
 * every byte that is used. Without, all must be read, so it is undefined unless the file is local.
 */
export async function fingerprintOf(table: Table, isLocal: boolean): Promise<string | undefined> {
  const { source, tail, info } = table;
  const hash = createHash('sha256').update(`${tail.size}`).update(tail.bytes);
  if (info.paged) return hash.digest('hex');
  if (!isLocal) return undefined;
  for (let at = 0; at < tail.size; at += 8 * MiB)
    hash.update(await readRange(source, tail, at, Math.min(8 * MiB, tail.size - at)));
  return hash.digest('hex');
}
