// The rows of the columns, below their reserved folder. docs/format.md is the specification.
//
//   0/head             what the other rows hold
//   0/FIELD/c/CHUNK    a code for each item, in the order of the records
//   0/FIELD/d/BLOCK    the dictionary: the field's values in order
//   0/FIELD/s/CHUNK    each record's shape, if any has an array
//   0/FIELD/t/0        the values that are tied with the one before
//   0/key/d/BLOCK      the records' keys
//   0/point/lat/CHUNK  the latitudes, and at lon the longitudes
//   1/head             the whole delta
import { CorruptArchiveError } from '../../errors.ts';
import { reservedFolder } from '../../format/manifest.ts';
import type { EncodedKey } from '../../key.ts';
import type { Scalar } from './values.ts';

export const COLUMNS_FOLDER = reservedFolder('columns');
/** The numbers in one row. */
export const CHUNK = 2 ** 18;

/** What the first codes stand for. The last is a date that was left blank. */
export const NO_VALUES = [undefined, null, ''] as const;
/** The code of the dictionary's first value. */
export const FIRST_CODE = NO_VALUES.length;

/** A record's shape is below this. */
export const SHAPES = 2 ** 16;

/** A point's coordinates are whole numbers of this many to a degree, which is about a centimetre. */
export const PER_DEGREE = 1e7;
/** As a latitude: the record has no point. */
export const NO_POINT = -91 * PER_DEGREE;

export const PART = {
  codes: 'c',
  dictionary: 'd',
  shapes: 's',
  ties: 't',
  latitudes: 'lat',
  longitudes: 'lon',
} as const;

/** A field's position in the settings, or one of the two columns that are no field's. */
export type ColumnName = number | 'key' | 'point';

export interface BlockList {
  /** How many values come before each block, and then how many there are. */
  starts: number[];
  /** Each block's first value. The keys need none. */
  firsts: Scalar[];
}

export interface MainField extends BlockList {
  /** How many codes there are, if any record has an array. */
  items?: number;
  hasTies: boolean;
  /** Whether the column has all that `select` needs to give the field as the record has it. */
  isWhole: boolean;
}

export interface MainHead {
  /** The fields that records have, two levels deep. Null if those are too many to list. */
  names: string[] | null;
  keys: BlockList;
  fields: MainField[];
  /** What all coordinates are multiples of. */
  unit: number;
}

export interface DeltaField {
  /** The values that the main dictionary lacks, in order, and how many of its values come before each. */
  values: Scalar[];
  places: number[];
  /** These count in the dictionary that has both. */
  codes: number[];
  ties: number[];
  shapes: number[];
  isWhole: boolean;
}

export interface DeltaHead {
  names: string[] | null;

  fields: DeltaField[];
  latitudes: number[];
  longitudes: number[];
}

export function headKey(layer: number): EncodedKey {
  return `${COLUMNS_FOLDER}${layer}\0head\0`;
}

export function columnFolder(column: ColumnName): EncodedKey {
  return `${COLUMNS_FOLDER}0\0${column}\0`;
}

export function rowKey(column: ColumnName, part: string, position: number): EncodedKey {
  return `${columnFolder(column)}${part}\0${position.toString(36).padStart(4, '0')}\0`;
}

export function malformedColumns(): CorruptArchiveError {
  return new CorruptArchiveError('the columns of find are malformed');
}
