// The keys and values of a page's records: from the columns if those have all that is selected, and else from the records.
import { toUtf8 } from '../bytes.ts';
import type { Column } from '../derived/columns/column.ts';
import type { Columns } from '../derived/columns/columns.ts';
import { FIRST_CODE, malformedColumns, NO_VALUES } from '../derived/columns/rows.ts';
import { InputError } from '../errors.ts';
import { setMember } from '../json/parse.ts';
import { pickedMembers } from '../json/pick.ts';
import { type EncodedKey, printable } from '../key.ts';
import { nearestAdvice } from '../options.ts';
import type { WholeTable } from '../table/table.ts';

export interface Item {
  key: EncodedKey;
  json: Uint8Array;
}

/** One record's codes in one field. */
type Cell = number | number[];

/** A field that no record has is most likely misspelt. */
export function checkSelected(select: string[], { names, fields }: Columns): void {
  const isKnown = (field: string): boolean =>
    fields.some(({ name }) => name === field) ||
    !names?.length ||
    names.some((name) => name === field || (name.includes('.') && field.startsWith(`${name}.`)));
  const unknown = select.find((field) => !isKnown(field));
  if (unknown !== undefined)
    throw new InputError(
      `select can't use ${printable(unknown)}, which no record has; ${nearestAdvice(unknown, [...new Set(names)])}`,
    );
}

/** The positions of the selected fields, if their columns have all that is needed. */
export function selectedColumns(select: string[] | undefined, columns: Columns): number[] | undefined {
  const positions = select?.map((name) => columns.fields.findIndex((field) => field.name === name));
  return positions?.every((position) => position >= 0 && columns.isWhole(position)) ? positions : undefined;
}

export function cellsOf({ codes, shapes, starts }: Column, ranks: number[]): Cell[] {
  return ranks.map((rank) =>
    shapes?.[rank] && starts
      ? Array.from(codes.subarray(starts[rank], starts[rank + 1]))
      : codes[starts?.[rank] ?? rank],
  );
}

/** `cells` has a list for each of `fields`. */
export async function itemsFromColumns(
  columns: Columns,
  ranks: number[],
  fields: number[],
  cells: Cell[][],
): Promise<Item[]> {
  const [keys, ...values] = await Promise.all([
    columns.keysAt(ranks),
    ...fields.map((field, i) => valuesIn(cells[i], columns, field)),
  ]);
  const paths = fields.map((field) => columns.fields[field].name.split('.'));
  return keys.map((key, i) => {
    const record = {};
    for (const [n, path] of paths.entries()) if (values[n][i] !== undefined) put(record, path, values[n][i]);
    return { key, json: toUtf8(JSON.stringify(record)) };
  });
}

export async function itemsFromRecords(
  table: WholeTable,
  columns: Columns,
  ranks: number[],
  select: string[] | undefined,
): Promise<Item[]> {
  const byKey = async (keys: EncodedKey[]): Promise<Item[]> =>
    (await table.getMany(keys)).map((json, i) => {
      if (!json) throw malformedColumns();
      return { key: keys[i], json };
    });
  // Only a dense archive's pages count their keys.
  const items = await (table.info.dense ? table.recordsAt(ranks) : byKey(await columns.keysAt(ranks)));
  return select
    ? items.map(({ key, json }) => ({ key, json: toUtf8(`{${pickedMembers(json, select)}}`) }))
    : items;
}

async function valuesIn(cells: Cell[], columns: Columns, field: number): Promise<unknown[]> {
  const positions = cells
    .flat()
    .filter((code) => code >= FIRST_CODE)
    .map((code) => code - FIRST_CODE);
  const values = await columns.dictionary(field).valuesAt(positions);
  let next = 0;
  const valueAt = (code: number): unknown => (code < FIRST_CODE ? NO_VALUES[code] : values[next++]);
  return cells.map((cell) => (Array.isArray(cell) ? cell.map(valueAt) : valueAt(cell)));
}

function put(object: Record<string, unknown>, [name, ...rest]: string[], value: unknown): void {
  if (rest.length === 0 || !Object.hasOwn(object, name))
    setMember(object, name, rest.length === 0 ? value : {});
  if (rest.length > 0) put(object[name] as Record<string, unknown>, rest, value);
}
