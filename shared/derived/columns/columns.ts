// One version's columns, for one operation.

import { formatBytes } from '../../amounts.ts';
import { LimitError } from '../../errors.ts';
import type { FindField } from '../../format/column-settings.ts';
import type { EncodedKey } from '../../key.ts';
import type { VersionCache, WholeTable } from '../../table/table.ts';
import { Numbering } from '../numbering.ts';
import type { Column } from './column.ts';
import { Dictionary } from './dictionary.ts';
import { arrayFor } from './digits.ts';
import { GROUP_KEYS, keyInGroup } from './key-text.ts';
import { extentOf, type Heads, loadColumn, loadHeads, loadPoints } from './load.ts';
import type { Points } from './points.ts';
import type { Ranks } from './ranks.ts';
import { CHUNK, type ColumnName } from './rows.ts';
import { RowStore } from './store.ts';

/** The columns of one query may take this many times the limit on a value, which makes 80 MiB in a Worker. */
const VALUE_LIMITS_A_QUERY = 5;
/** A chunk that is being decoded, with its stored bytes. */
const CHUNK_BYTES = 8 * CHUNK;

export interface Loaded {
  /** By the field's position. */
  columns: Column[];
  points: Points | undefined;
}

export class Columns {
  readonly fields: FindField[];
  readonly ranks: Ranks;
  readonly cache: VersionCache;
  readonly #table: WholeTable;
  readonly #store: RowStore;
  readonly #heads: Heads;

  private constructor(table: WholeTable, store: RowStore, heads: Heads) {
    this.fields = table.info.find?.fields ?? [];
    this.ranks = heads.ranks;
    this.cache = store.cache;
    this.#table = table;
    this.#store = store;
    this.#heads = heads;
  }

  /** The table must have columns. Cold, this takes one round, in which it also finds where the `needed` ones lie. */
  static async of(table: WholeTable, needed: ColumnName[] = []): Promise<Columns> {
    const store = new RowStore(table);
    const load = async (): Promise<Heads> => {
      const loading = loadHeads(
        store,
        new Numbering(table),
        table.manifest,
        table.info.find?.fields.length ?? 0,
      );
      return (await Promise.all([loading, ...needed.map((name) => store.locate(name))]))[0];
    };
    return new Columns(table, store, await store.cache.load('heads', load));
  }

  /** The fields that any record has had, two levels deep, unless those are too many to list. */
  get names(): string[] | undefined {
    const { main, delta = main } = this.#heads;
    return main.names && delta.names ? [...main.names, ...delta.names] : undefined;
  }

  /** Whether the column has all that `select` needs. */
  isWhole(field: number): boolean {
    const { main, delta = main } = this.#heads;
    return main.fields[field].isWhole && delta.fields[field].isWhole;
  }

  dictionary(field: number): Dictionary {
    return new Dictionary(
      this.#store,
      field,
      this.#heads.main.fields[field],
      this.#heads.delta?.fields[field],
    );
  }

  /** The result may be large, so don't keep it across a wait. */
  async load(fields: number[], hasPoints: boolean): Promise<Loaded> {
    const [store, heads] = [this.#store, this.#heads];
    const sizes = new Map(fields.map((field) => [`column ${field}`, this.#bytesOf(field)]));
    if (hasPoints) sizes.set('points', 10 * heads.ranks.count);
    const [bytes, limit] = [
      [...sizes.values()].reduce((sum, size) => sum + size, 0),
      VALUE_LIMITS_A_QUERY * this.#table.limits.valueBytes,
    ];
    if (bytes > limit)
      throw new LimitError(
        `the columns of this query take ${formatBytes(bytes)}, over the limit of ${formatBytes(limit)}; use fewer fields at once, or raise maxValueBytes`,
      );
    // Requests that have to load take turns, and one that waits holds none of its columns.
    const missing = [...sizes].filter(([name]) => !this.cache.get(name));
    if (missing.length > 0)
      await store.reserve(missing.reduce((sum, [, size]) => sum + size + Math.min(4 * size, CHUNK_BYTES), 0));

    const columns: Column[] = [];
    const [points] = await Promise.all([
      hasPoints ? this.cache.load('points', () => loadPoints(store, heads)) : undefined,
      ...fields.map(async (field) => {
        columns[field] = await this.cache.load(`column ${field}`, () => loadColumn(store, heads, field));
      }),
    ]);
    return { columns, points };
  }

  /** No record is read. */
  async keysAt(ranks: number[]): Promise<EncodedKey[]> {
    const { main, mainCount, deltaKeys } = this.#heads;
    const numbers = ranks.map((rank) => this.ranks.numberAt(rank));
    const texts = await new Dictionary(this.#store, 'key', main.keys).valuesAt(
      numbers.filter((number) => number < mainCount).map((number) => Math.floor(number / GROUP_KEYS)),
    );
    let next = 0;
    return numbers.map((number) =>
      number < mainCount
        ? keyInGroup(String(texts[next++]), number % GROUP_KEYS)
        : deltaKeys[number - mainCount],
    );
  }

  #bytesOf(field: number): number {
    const { size, items } = extentOf(this.#heads, field);
    const shapes = this.#heads.main.fields[field].items === undefined ? 0 : 6 * this.ranks.count;
    return items * arrayFor(items, size).BYTES_PER_ELEMENT + shapes;
  }
}
