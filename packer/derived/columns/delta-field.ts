// Places a field's values in the delta among those of the main layer, so that a reader can join the two without a dictionary.
import type { Dictionary } from '../../../shared/derived/columns/dictionary.ts';
import { type DeltaField, FIRST_CODE } from '../../../shared/derived/columns/rows.ts';
import { sortKeyOf } from '../../../shared/derived/columns/values.ts';
import type { FieldKind } from '../../../shared/format/column-settings.ts';
import type { SortedField } from './field-builder.ts';

/** `main` is the main layer's dictionary. */
export async function deltaFieldOf(
  { kind, values, keys, codes, shapes, isWhole }: SortedField,
  main: Dictionary,
): Promise<DeltaField> {
  const delta: DeltaField = { values: [], places: [], codes: [], ties: [], shapes: [...shapes], isWhole };
  /** For each of `values`, its position in the dictionary that has both. */
  const positions: number[] = [];
  // One group of tied values at a time.
  for (let first = 0, end = 1; first < values.length; first = end++) {
    const key = keys[first];
    while (keys[end] === key) end++;
    const start = await main.countWhile((value) => sortKeyOf(kind as FieldKind, value) < key);
    const count = (await main.countWhile((value) => sortKeyOf(kind as FieldKind, value) <= key)) - start;
    const known = await main.valuesAt(Array.from({ length: count }, (_, i) => start + i));
    const groupStart = start + delta.values.length;
    for (const value of values.slice(first, end)) {
      const place = start + known.filter((other) => other < value).length;
      positions.push(place + delta.values.length);
      if (known.includes(value)) continue;
      delta.values.push(value);
      delta.places.push(place);
    }
    for (let position = groupStart + 1; position < start + count + delta.values.length; position++)
      delta.ties.push(position);
  }
  delta.codes = Array.from(codes, (code) =>
    code < FIRST_CODE ? code : FIRST_CODE + positions[code - FIRST_CODE],
  );
  return delta;
}
