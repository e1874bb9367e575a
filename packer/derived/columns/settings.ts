// The options `find` and `point` of a pack, and the settings that an archive records.

import { withCommas } from '../../../shared/amounts.ts';
import { InputError, LimitError } from '../../../shared/errors.ts';
import type { ColumnSettings } from '../../../shared/format/column-settings.ts';
import { MAX_COLUMN_RECORDS } from '../../../shared/format/column-settings.ts';
import { printable } from '../../../shared/key.ts';
import { type FieldName, namesIn } from '../../field-names.ts';

const MAX_FIELDS = 100;
const AS_TEXT = ':text';

export interface FindOptions {
  /**
   * The fields that `find` may filter, count and sort by. `a.b` reaches inside `a`, and `a:text` takes every value as text.
   * False leaves out those of an archive that is an input.
   */
  find?: FieldName | readonly FieldName[] | false;
  /** The fields of a record's latitude and longitude, as in `lat,lon`, or the one of a GeoJSON point. */
  point?: string | readonly string[];
  /** More fields for `find`, which a search can filter by as it can by any of those. */
  searchFilter?: FieldName | readonly FieldName[];
}

export const FIND_OPTIONS = ['find', 'point'] as const;

/** `brought` is what an archive among the inputs has. It stays, as far as no option takes its place. */
export function columnSettingsFrom(
  { find, point, searchFilter = [] }: FindOptions,
  brought: ColumnSettings[] = [],
): ColumnSettings | undefined {
  const kept = find === false ? [] : brought;
  const given = [
    ...(find === undefined
      ? kept.flatMap(({ fields, asText }) =>
          fields.map((name) => name + (asText?.includes(name) ? AS_TEXT : '')),
        )
      : find === false
        ? []
        : namesIn('--find', find)),
    ...namesIn('--search-filter', searchFilter),
  ];
  const asText = [...new Set(given.filter((name) => name.endsWith(AS_TEXT)).map(withoutKind))];
  const fields = [...new Set(given.map(withoutKind))];
  const odd = fields.find((name) => /^(-|\$or$|$)/.test(name));
  if (odd !== undefined)
    throw new InputError(
      `--find takes the names of fields, and none can be empty, be $or, or start with -, as ${printable(odd)} does`,
    );
  if (fields.length > MAX_FIELDS)
    throw new InputError(`--find takes up to ${MAX_FIELDS} fields, not ${fields.length}`);
  const place = point === undefined ? kept.find((one) => one.point)?.point : namesIn('--point', point);
  if (place && place.length !== 1 && place.length !== 2)
    throw new InputError(
      '--point takes the fields of the latitude and the longitude, as in lat,lon, or the one of a GeoJSON point',
    );
  if (fields.length === 0 && !place) return undefined;
  return { fields, ...(asText.length > 0 && { asText }), ...(place && { point: place }) };
}

function withoutKind(name: string): string {
  return name.endsWith(AS_TEXT) ? name.slice(0, -AS_TEXT.length) : name;
}

/** `count` is how many records there are, or are so far. */
export function checkColumnRecords(count: number): void {
  if (count > MAX_COLUMN_RECORDS)
    throw new LimitError(
      `find takes up to ${withCommas(MAX_COLUMN_RECORDS)} records, and this archive has more; part it into several, or use an index, which works at any size`,
    );
}
