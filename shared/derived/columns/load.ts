// Makes what is held in memory from the rows of both layers.

import { MAX_COLUMN_RECORDS } from '../../format/column-settings.ts';
import type { Manifest } from '../../format/manifest.ts';
import { parseStored } from '../../json/parse.ts';
import type { EncodedKey } from '../../key.ts';
import { DELTA, MAIN, type Numbering } from '../numbering.ts';
import { Column, type Items, startsOf } from './column.ts';
import { arrayFor, type Naturals, takeSteps } from './digits.ts';
import { GROUP_KEYS } from './key-text.ts';
import { Points } from './points.ts';
import { Ranks } from './ranks.ts';
import {
  type DeltaHead,
  FIRST_CODE,
  headKey,
  type MainHead,
  malformedColumns,
  PART,
  rowKey,
  SHAPES,
} from './rows.ts';
import { chunksOf, type RowStore } from './store.ts';

/** What parsed JSON takes on the heap, for each byte of its text. */
const HEAP_FACTOR = 8;

export interface Heads {
  main: MainHead;
  delta: DeltaHead | undefined;
  /** How many records the main layer has, and the keys of the delta's. */
  mainCount: number;
  deltaKeys: EncodedKey[];
  ranks: Ranks;
  byteLength: number;
}

export async function loadHeads(
  store: RowStore,
  numbering: Numbering,
  { layers }: Manifest,
  fieldCount: number,
): Promise<Heads> {
  const [gone, places, { delta: deltaKeys }, ...rows] = await Promise.all([
    numbering.gone(),
    numbering.places(),
    numbering.changedKeys(),
    ...layers.map((_, layer) => store.read(headKey(layer))),
  ]);
  const [main, delta] = rows.map((row) => parseStored(row, 'the head of the columns')) as [
    MainHead,
    DeltaHead?,
  ];
  const mainCount = layers[MAIN];
  if (
    mainCount > MAX_COLUMN_RECORDS ||
    !isSoundMain(main, mainCount, fieldCount) ||
    (rows[DELTA] && !isSoundDelta(delta, deltaKeys.length, fieldCount))
  )
    throw malformedColumns();
  const byteLength =
    HEAP_FACTOR * rows.reduce((sum, { length }) => sum + length, 0) + 200 * (gone.length + deltaKeys.length);
  return {
    main,
    delta,
    mainCount,
    deltaKeys,
    ranks: new Ranks(mainCount, gone, places),
    byteLength,
  };
}

/** How many codes a field has, and how many items in both layers. */
export function extentOf({ main, delta, mainCount }: Heads, field: number): { size: number; items: number } {
  const [{ starts, items = mainCount }, added] = [main.fields[field], delta?.fields[field]];
  return {
    size: FIRST_CODE + starts[starts.length - 1] + (added?.values.length ?? 0),
    items: items + (added?.codes.length ?? 0),
  };
}

export async function loadColumn(store: RowStore, heads: Heads, field: number): Promise<Column> {
  const { mainCount, deltaKeys, ranks } = heads;
  const [main, delta] = [heads.main.fields[field], heads.delta?.fields[field]];
  const { size, items } = extentOf(heads, field);
  const mainSize = size - (delta?.values.length ?? 0);
  const codes = new (arrayFor(items, size))(items);
  const mainCodes = codes.subarray(0, main.items ?? mainCount);
  const shapes =
    main.items === undefined ? undefined : new (arrayFor(mainCount, SHAPES))(mainCount + deltaKeys.length);
  const [tied] = await Promise.all([
    main.hasTies ? store.read(rowKey(field, PART.ties, 0)) : undefined,
    store.fill(field, PART.codes, mainCodes, mainSize),
    shapes && store.fill(field, PART.shapes, shapes.subarray(0, mainCount), SHAPES),
  ]);

  const moved = delta?.values.length ? movedCodes(mainSize, delta.places) : undefined;
  if (moved) recode(mainCodes, moved);
  codes.set(delta?.codes ?? [], mainCodes.length);
  shapes?.set(delta?.shapes ?? [], mainCount);
  const ties = tied || delta?.ties.length ? new Uint8Array(size) : undefined;
  if (ties) {
    const gaps = tied ? parseStored(tied, 'a column') : [];
    if (!areNaturals(gaps)) throw malformedColumns();
    let code = FIRST_CODE;
    for (const gap of gaps) {
      code += gap;
      ties[moved?.[code] ?? code] = 1;
    }
    for (const position of delta?.ties ?? []) ties[FIRST_CODE + position] = 1;
    ties[FIRST_CODE] = 0;
  }
  return new Column(`column ${field}`, inOrderOfRanks(codes, shapes, ranks), size, ties);
}

export async function loadPoints(
  store: RowStore,
  { main, delta, mainCount, deltaKeys, ranks }: Heads,
): Promise<Points> {
  const load = async (part: 'latitudes' | 'longitudes'): Promise<Int32Array> => {
    const all = new Int32Array(mainCount + deltaKeys.length);
    await store.fill('point', PART[part], new Uint32Array(all.buffer, 0, mainCount), 2 ** 32);
    for (const chunk of chunksOf(all.subarray(0, mainCount))) takeSteps(chunk, main.unit);
    all.set(delta?.[part].slice(0, deltaKeys.length) ?? [], mainCount);
    return ranks.arranged(all);
  };
  return new Points(...(await Promise.all([load('latitudes'), load('longitudes')])));
}

/** For each of the main layer's codes, what it is once values have been added at these places. */
function movedCodes(size: number, places: number[]): Uint32Array {
  const moved = new Uint32Array(size);
  for (let code = 0, added = 0; code < size; code++) {
    while (added < places.length && FIRST_CODE + places[added] <= code) added++;
    moved[code] = code + added;
  }
  return moved;
}

function recode(codes: Naturals, moved: Uint32Array): void {
  for (let i = 0; i < codes.length; i++) codes[i] = moved[codes[i]];
}

function inOrderOfRanks(codes: Naturals, shapes: Naturals | undefined, ranks: Ranks): Items {
  if (!shapes) return { codes: ranks.arranged(codes) };
  const [starts, arranged] = [startsOf(shapes), ranks.arranged(shapes)];
  if (starts[shapes.length] !== codes.length) throw malformedColumns();
  return {
    codes: ranks.arranged(codes, starts),
    shapes: arranged,
    starts: arranged === shapes ? starts : startsOf(arranged),
  };
}

function areNaturals(numbers: unknown): numbers is number[] {
  return (
    Array.isArray(numbers) &&
    numbers.every((number) => Number.isInteger(number) && number >= 0 && number < 2 ** 31)
  );
}

function areNames(names: unknown): boolean {
  return names === null || (Array.isArray(names) && names.every((name) => typeof name === 'string'));
}

function isSoundMain(head: MainHead | undefined, count: number, fieldCount: number): boolean {
  const isSoundField = (field: MainHead['fields'][number]): boolean =>
    areNaturals(field?.starts) &&
    areNaturals([field.items ?? 0]) &&
    Array.isArray(field.firsts) &&
    field.firsts.length === field.starts.length - 1 &&
    field.starts[field.firsts.length] <= (field.items ?? count);
  return (
    Array.isArray(head?.fields) &&
    head.fields.length === fieldCount &&
    head.fields.every(isSoundField) &&
    areNames(head.names) &&
    areNaturals(head.keys?.starts) &&
    head.keys.starts.at(-1) === Math.ceil(count / GROUP_KEYS)
  );
}

function isSoundDelta(head: DeltaHead | undefined, count: number, fieldCount: number): boolean {
  const isSoundField = (field: DeltaHead['fields'][number]): boolean =>
    [field?.places, field?.codes, field?.ties, field?.shapes].every(areNaturals) &&
    Array.isArray(field.values) &&
    field.values.length === field.places.length &&
    field.shapes.length === count;
  return (
    Array.isArray(head?.fields) &&
    head.fields.length === fieldCount &&
    head.fields.every(isSoundField) &&
    areNames(head.names) &&
    Array.isArray(head.latitudes) &&
    Array.isArray(head.longitudes)
  );
}
