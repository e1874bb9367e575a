// Works out the type of an archive's values from its part of a config. It has only types.
import type { Heading, Image, PageNode } from '../pages/tree.ts';

type Same<A, B> = [A, B] extends [B, A] ? true : false;

/** A value as it reads back from JSON: a Date is its ISO text, and a bigint a number. */
export type AsStored<T> = T extends Date
  ? string
  : T extends bigint
    ? number
    : T extends string | number | boolean | null | undefined
      ? T
      : Same<T, PageNode[]> extends true
        ? T
        : T extends object
          ? { [Name in keyof T]: AsStored<T[Name]> }
          : T;

export type OutputOf<Schema> = Schema extends { '~standard': { types?: { output: infer Output } } }
  ? Output
  : unknown;

type Flat<T> = { [Name in keyof T]: T[Name] };

/** `T`, with `By` in place of each item at `Path`. */
export type Replaced<T, Path extends string, By> = T extends null | undefined
  ? T
  : T extends readonly (infer Item)[]
    ? Replaced<Item, Path, By>[]
    : [Path] extends ['']
      ? By
      : unknown extends T
        ? T
        : T extends object
          ? {
              [Name in keyof T]: Name extends Path
                ? Replaced<T[Name], '', By>
                : [Inside<Path, Name>] extends [never]
                  ? T[Name]
                  : Replaced<T[Name], Inside<Path, Name>, By>;
            }
          : T;

/** The rest of each path that leads into the member `Name`. */
export type Inside<Path, Name> = Path extends `${Name & string}.${infer Rest}` ? Rest : never;

type Unchecked<Archive> = Archive extends { markdown: true | object }
  ? { data: Record<string, unknown> }
  : unknown;

type WithImages<T, Archive> = Archive extends { images: infer Given }
  ? Replaced<T, Extract<NamesIn<Given>, string>, Image>
  : T;

type WithMarkdown<T, Archive> = Archive extends { markdown: infer Options extends true | object }
  ? T extends object
    ? Flat<
        Omit<T, 'body'> &
          (Options extends { components: true } ? { tree: PageNode[] } : { html: string }) & {
            headings: Heading[];
            excerpt: string;
          }
      >
    : T
  : T;

type WithLocale<T, Archive> = Archive extends { locales: infer Given }
  ? T extends object
    ? Flat<T & { locale: NamesIn<Given> }>
    : T
  : T;

/** What the schema and the options for pages make of a value. That is what a transform gets. */
export type PageIn<Archive> = WithLocale<
  WithMarkdown<
    WithImages<Archive extends { schema: infer Schema } ? OutputOf<Schema> : Unchecked<Archive>, Archive>,
    Archive
  >,
  Archive
>;

type ValueIn<Made> = Made extends readonly (infer Item)[]
  ? ValueIn<Item>
  : Made extends { value: infer Value }
    ? Value
    : never;

type OneOf<Archive> = Archive extends { transform(entry: never, context: never): infer Made }
  ? ValueIn<Awaited<Made>>
  : PageIn<Archive>;

/** What the archive `Name` of a config stores: what its transform gives, or else its schema's output. */
export type StoredIn<Config, Name extends string> = Config extends { archives: Record<Name, infer Archive> }
  ? Archive extends { onDuplicate: 'collect' }
    ? AsStored<OneOf<Archive>>[]
    : AsStored<OneOf<Archive>>
  : unknown;

type Trimmed<Text> = Text extends ` ${infer Rest}` | `${infer Rest} ` | `${infer Rest}:text`
  ? Trimmed<Rest>
  : Text;

type NamesIn<Given> = Given extends readonly (infer Item)[]
  ? NamesIn<Item>
  : Given extends `${infer First},${infer Rest}`
    ? Trimmed<First> | NamesIn<Rest>
    : Extract<Trimmed<Given>, string>;

/** The fields that a query of the archive `Name` may use. */
export type FieldsIn<Config, Name extends string> = Config extends { archives: Record<Name, infer Archive> }
  ? Extract<NamesIn<Archive[('find' | 'searchFilter') & keyof Archive]>, string>
  : string;

/** For each field that holds keys, the type of the records that those lead to. */
export type ReferencesIn<Config, Name extends string> = Config extends {
  archives: Record<Name, { references: infer Given }>;
}
  ? { [Field in keyof Given]: StoredIn<Config, Given[Field] & string> }
  : Record<never, never>;

/** A record, with other records in place of the keys in the fields `With`. */
export type Joined<Stored, References, With> = [With] extends [never]
  ? Stored
  : Stored extends null | undefined
    ? Stored
    : Stored extends readonly (infer Item)[]
      ? Joined<Item, References, With>[]
      : {
          [Name in keyof Stored]: Name extends With & keyof References
            ? Replaced<Stored[Name], '', References[Name]>
            : Joined<
                Stored[Name],
                { [Field in keyof References as Inside<Field, Name>]: References[Field] },
                Inside<With, Name>
              >;
        };
