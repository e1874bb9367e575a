// What `find` takes and gives. It has only types. `Stored` is a record, and `Field` the names of its `find` fields.

import type { Scalar } from '../derived/columns/values.ts';
import type { SearchResult } from '../derived/search/types.ts';
import type { KeyOrPath } from '../key.ts';
import type { Inside, Joined } from '../reader/stored-type.ts';
import type { FieldValue, IsUnknown, Where } from './where-types.ts';

export type Sort<Field extends string = string> = Field | `-${Field}`;

export interface Near {
  lat: number;
  lon: number;
  /** In metres, along a great circle. */
  within?: number;
}

/** The names of a record's members, and of those inside them, four levels deep. */
export type PathIn<T, Above extends unknown[] = []> =
  IsUnknown<T> extends true
    ? string
    : Above['length'] extends 4
      ? never
      : T extends readonly (infer Item)[]
        ? PathIn<Item, Above>
        : T extends object
          ? { [Name in keyof T & string]: Name | `${Name}.${PathIn<T[Name], [...Above, Name]>}` }[keyof T &
              string]
          : never;

/** The part of a record that `select` names. */
export type Selected<T, Path extends string> =
  IsUnknown<T> extends true
    ? T
    : T extends readonly (infer Item)[]
      ? Selected<Item, Path>[]
      : T extends object
        ? {
            [Name in keyof T as Name extends Path
              ? Name
              : [Inside<Path, Name>] extends [never]
                ? never
                : Name]: Name extends Path ? T[Name] : Selected<T[Name], Inside<Path, Name>>;
          }
        : undefined;

export interface FindQuery<Stored = unknown, Field extends string = string> {
  where?: Where<Stored, Field>;
  /** Only records in this folder. */
  folder?: KeyOrPath;
  /** A field, with `-` for descending, or several. Records without a value come last, and the key breaks ties. */
  sort?: Sort<Field> | readonly Sort<Field>[];
  /** Only records that have a point, and the nearest first unless there is a `sort`. */
  near?: Near;
  /** Words that must all match. The best come first, unless there is a `sort` or a `near`. */
  search?: string;
  /** The fields whose values to count. */
  facets?: readonly Field[];
  /** The most values to count for each. Default 100. */
  facetLimit?: number;
  /** The fields that each value holds. If all are `find` fields, no record is read. */
  select?: readonly PathIn<Stored>[];
  offset?: number;
  /** Default 20, and at most 1,000. */
  limit?: number;
}

/** What `queryOf` gives. */
export type VisitorQuery<Stored = unknown, Field extends string = string> = Pick<
  FindQuery<Stored, Field>,
  'search' | 'offset' | 'limit'
> & {
  where: Where<Stored, Field>;
  sort?: Sort<Field>[];
};

/** With `search` it has what a search result has, and with `near` its distance in metres. */
export interface FindItem<Value = unknown> extends Partial<Omit<SearchResult, 'key' | 'value'>> {
  key: string[];
  value: Value;
  distance?: number;
}

export interface FacetCount<Value = Scalar> {
  value: Value;
  count: number;
}

export interface FindAnswer<Value = unknown, Facets = Record<string, FacetCount[]>> {
  /** How many records match. */
  total: number;
  items: FindItem<Value>[];
  /** For each field, the commonest values first. */
  facets: Facets;
}

/** The part of an archive that answers queries. */
export interface Findable<Stored, Field extends string, References> {
  /** One page of the records that match a query, with their total and the counts of their values. */
  find<
    const Facet extends Field = never,
    const Path extends PathIn<Stored> = never,
    const With extends keyof References = never,
  >(
    query?: Omit<FindQuery<Stored, Field>, 'facets' | 'select'> & {
      with?: readonly With[];
      facets?: readonly Facet[];
      select?: readonly Path[];
    },
  ): Promise<
    FindAnswer<
      Joined<[Path] extends [never] ? Stored : Selected<Stored, Path & string>, References, With>,
      { [Name in Facet]: FacetCount<FieldValue<Stored, Name>>[] }
    >
  >;
  /** The query that a visitor's form asks for, on only these fields. */
  queryOf(parameters: URLSearchParams, fields: readonly Field[]): VisitorQuery<Stored, Field>;
}
