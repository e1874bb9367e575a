// The one numbering of records, which all derived data shares. A record's number is its rank in its layer. The main layer
// has the records of the last full build, and the delta, whose numbers follow, those that have changed since.
//
// No list of the main layer's keys is stored: they are the live keys, less the delta's, and with those that are gone.

import { CorruptArchiveError } from '../errors.ts';
import { folderOf, type Manifest, RESERVED, SHARED_FOLDER } from '../format/manifest.ts';
import { parseStored } from '../json/parse.ts';
import type { EncodedKey, KeyRange } from '../key.ts';
import { countBefore } from '../sorted.ts';
import type { Table } from '../table/table.ts';

export const MAIN = 0;
export const DELTA = 1;
/** `[stride, key, …]`: the key of each record whose number in the main layer is a multiple of the stride, but for 0. */
export const FENCES_KEY = `${SHARED_FOLDER}fences\0`;
/** A main layer of up to this many records has no fences, and nor has a dense archive, whose pages count their keys. */
export const LEAST_STRIDE = 1024;
/** The numbers of the main layer's records that are gone, each as its distance from the one before. */
export const GONE_KEY = `${SHARED_FOLDER}gone\0`;
/** `[the keys of those records, the keys of the delta's]`. */
export const CHANGES_KEY = `${SHARED_FOLDER}changes\0`;

/** For each of the delta's records, how many of the main layer's come before it. */
export const PLACES_KEY = `${SHARED_FOLDER}places\0`;

/** Keys here are identities, in order. */
export interface ChangedKeys {
  gone: EncodedKey[];
  delta: EncodedKey[];
}

export class Numbering {
  readonly #table: Table;
  readonly #manifest: Manifest;
  readonly #rows = new Map<EncodedKey, Promise<unknown[]>>();

  constructor(table: Table) {
    this.#table = table;
    this.#manifest = table.manifest as Manifest;
  }

  /** The number of a layer's first record. */
  firstOf(layer: number): number {
    return layer === MAIN ? 0 : this.#manifest.layers[MAIN];
  }

  /** In order. */
  async gone(): Promise<number[]> {
    let number = 0;
    return (await this.#row(GONE_KEY, this.#manifest.gone > 0)).map((gap) => {
      number += Number(gap);
      return number;
    });
  }

  async places(): Promise<number[]> {
    const places = await this.#row(PLACES_KEY, this.#manifest.layers.length > 1);
    if (places.length === (this.#manifest.layers[DELTA] ?? 0) && places.every(Number.isInteger))
      return places as number[];
    throw malformedNumbering();
  }

  /** Reads all that it takes to get records by their numbers. Asked for early, that takes no round of its own. */
  async prepareRanks(): Promise<void> {
    const table = this.#table;
    if (!table.info.dense) return;
    const indexes = this.#manifest.derived.map(folderOf).filter((folder) => folder < RESERVED);
    await Promise.all([this.places(), ...indexes.map((folder) => table.rank?.(folder))]);
  }

  async changedKeys(): Promise<ChangedKeys> {
    const [gone = [], delta = []] = await this.#row(CHANGES_KEY, this.#manifest.layers.length > 1);
    if (Array.isArray(gone) && Array.isArray(delta)) return { gone, delta };
    throw malformedNumbering();
  }

  /** For each layer, the first number in a range of keys, and the one after its last. Some of them may be gone. */
  async runsIn({ start, end }: KeyRange): Promise<[first: number, end: number][]> {
    const [{ delta }, ...main] = await Promise.all([
      this.changedKeys(),
      this.mainRank(start),
      this.mainRank(end),
    ]);
    const first = this.firstOf(DELTA);
    return [main, [first + countBefore(delta, start), first + countBefore(delta, end)]];
  }

  /** How many of the records that the archive has now sort before `probe`. */
  async rank(probe: string): Promise<number> {
    const [{ gone, delta }, [start, number, live]] = await Promise.all([
      this.changedKeys(),
      this.#fromFence(probe),
    ]);
    return number - countBefore(gone, start) + countBefore(delta, start) + live;
  }

  /** How many records of the main layer sort before `probe`. For one of its keys, that is the record's number. */
  async mainRank(probe: string): Promise<number> {
    const [{ gone, delta }, rank] = await Promise.all([this.changedKeys(), this.rank(probe)]);
    return rank + countBefore(gone, probe) - countBefore(delta, probe);
  }

  /** The last fence before `probe`, its number, and how many live records lie between the two. */
  async #fromFence(probe: string): Promise<[EncodedKey, number, number]> {
    const table = this.#table;
    if (table.info.dense && table.rank) return ['', 0, await table.rank(probe)];
    const [stride = 0, ...fences] = await this.#row(FENCES_KEY, this.#manifest.layers[MAIN] > LEAST_STRIDE);
    const passed = countBefore(fences as EncodedKey[], probe);
    const start = passed > 0 ? String(fences[passed - 1]) : '';
    const cursor = table.cursor({ start, end: probe });
    return [
      start,
      passed * Number(stride),
      (await cursor.seek()) ? 1 + (await cursor.skip(Infinity, false)) : 0,
    ];
  }

  #row(key: EncodedKey, isThere: boolean): Promise<unknown[]> {
    const read = async (): Promise<unknown[]> => {
      const [json] = await this.#table.unhidden().getMany([key]);
      const row = json && parseStored(json, 'the numbering of records');
      if (Array.isArray(row)) return row;
      throw malformedNumbering();
    };
    const row = this.#rows.get(key) ?? (isThere ? read() : Promise.resolve([]));
    this.#rows.set(key, row);
    return row;
  }
}

function malformedNumbering(): CorruptArchiveError {
  return new CorruptArchiveError('the numbering of records is malformed');
}
