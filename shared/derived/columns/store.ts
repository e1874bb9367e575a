// Fetches the rows of the columns for one operation, and keeps what is made of them.
import { type EncodedKey, rangeUnder } from '../../key.ts';
import { inParallel } from '../../parallel.ts';
import type { Table, VersionCache, WholeTable } from '../../table/table.ts';
import { decodeDigits, type Naturals } from './digits.ts';
import { CHUNK, type ColumnName, columnFolder, malformedColumns, rowKey } from './rows.ts';

export class RowStore {
  readonly cache: VersionCache;
  readonly reserve: WholeTable['reserve'];
  readonly #table: Table;

  constructor(table: WholeTable) {
    this.cache = table.cache;
    this.reserve = (bytes) => table.reserve(bytes);
    this.#table = table.unhidden();
  }

  /** It reserves no memory. Other requests may be waiting for this row, and the memory that it would wait for may be theirs. */
  async read(key: EncodedKey): Promise<Uint8Array> {
    const row = await this.#table.read(key, () => undefined);
    if (typeof row === 'string') throw malformedColumns();
    return row.bytes;
  }

  /** Fills `numbers` from the chunks of one part. */
  async fill(column: ColumnName, part: string, numbers: Naturals, limit: number): Promise<void> {
    await inParallel(chunksOf(numbers), async (chunk, i) =>
      decodeDigits(await this.read(rowKey(column, part, i)), chunk, limit),
    );
  }

  /** Fetches the leaves that lead to a column's rows, so that those take no round of their own later. */
  async locate(column: ColumnName): Promise<void> {
    const range = rangeUnder(columnFolder(column));
    await Promise.all([this.#table.cursor(range).seek(), this.#table.cursor(range).seekBefore()]);
  }
}

export function chunksOf<T extends Naturals | Int32Array>(numbers: T): T[] {
  return Array.from(
    { length: Math.ceil(numbers.length / CHUNK) },
    (_, i) => numbers.subarray(i * CHUNK, (i + 1) * CHUNK) as T,
  );
}
