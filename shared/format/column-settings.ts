// What the manifest says of the columns, from which `find` answers.
import { CorruptArchiveError } from '../errors.ts';
import type { Derived, Manifest } from './manifest.ts';

export const COLUMNS_VERSION = 1;
/** A query holds whole columns in memory. At this many records, those of a usual listing still fit a Worker. */
export const MAX_COLUMN_RECORDS = 5_000_000;
const KINDS = ['text', 'number', 'boolean', 'date'] as const;

export type FieldKind = (typeof KINDS)[number];

export interface ColumnSettings {
  fields: string[];
  /** The fields whose values all count as text, whatever they look like. */
  asText?: string[];
  /** The fields of the latitude and the longitude, or the one of a GeoJSON point. */
  point?: string[];
}

export interface ColumnState {
  /** For each field. It is null if no record has a value there. */
  kinds: (FieldKind | null)[];
}

export type StoredColumns = Required<Derived<ColumnSettings, ColumnState>>;

export interface FindField {
  name: string;
  kind: FieldKind | null;
  /** Set for a field that was named with `:text`. */
  isAsText?: true;
}

/** Undefined also for a version that this release can't read. */
export function columnsIn(manifest: Manifest | undefined): StoredColumns | undefined {
  const columns = manifest?.derived.find(({ kind }) => kind === 'columns') as StoredColumns | undefined;
  if (columns?.version !== COLUMNS_VERSION) return undefined;
  const [{ fields, asText = [], point = [] }, kinds] = [Object(columns.settings), columns.state?.kinds];
  const isSound =
    [fields, asText, point].every(
      (names) => Array.isArray(names) && names.every((name) => typeof name === 'string'),
    ) &&
    Array.isArray(kinds) &&
    kinds.length === fields.length &&
    kinds.every((kind) => kind === null || KINDS.includes(kind));
  if (isSound) return columns;
  throw new CorruptArchiveError('the manifest is malformed');
}

export function findFieldsOf({ settings, state }: StoredColumns): FindField[] {
  return settings.fields.map((name, i) => ({
    name,
    kind: state.kinds[i],
    ...(settings.asText?.includes(name) && { isAsText: true }),
  }));
}
