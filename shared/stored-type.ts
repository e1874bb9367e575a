// Works out the type of an archive's values from its part of a config. It has only types.

/** A value as it reads back from JSON: a Date is its ISO text, and a bigint a number. */
export type AsStored<T> = T extends Date
  ? string
  : T extends bigint
    ? number
    : T extends string | number | boolean | null | undefined
      ? T
      : T extends object
        ? { [Name in keyof T]: AsStored<T[Name]> }
        : T;

export type OutputOf<Schema> = Schema extends { '~standard': { types?: { output: infer Output } } }
  ? Output
  : unknown;

type ValueIn<Made> = Made extends readonly (infer Item)[]
  ? ValueIn<Item>
  : Made extends { value: infer Value }
    ? Value
    : never;

type OneOf<Archive> = Archive extends { transform(entry: never): infer Made }
  ? ValueIn<Awaited<Made>>
  : Archive extends { schema: infer Schema }
    ? OutputOf<Schema>
    : unknown;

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
