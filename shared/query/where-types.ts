// The type of a `where`. `Stored` is a record, and `Field` the names of its `find` fields.
import type { Scalar } from '../derived/columns/values.ts';

export type IsUnknown<T> = unknown extends T ? true : false;

/** The items that `Path` reaches, inside any arrays. */
type ItemAt<T, Path extends string> = T extends readonly (infer Item)[]
  ? ItemAt<Item, Path>
  : Path extends keyof T
    ? ItemOf<T[Path]>
    : Path extends `${infer Name extends keyof T & string}.${infer Rest}`
      ? IsUnknown<T[Name]> extends true
        ? Scalar
        : ItemAt<T[Name], Rest>
      : never;

type ItemOf<T> =
  IsUnknown<T> extends true ? Scalar : T extends readonly (infer Item)[] ? ItemOf<Item> : Extract<T, Scalar>;

/** What a field holds. */
export type FieldValue<Stored, Field extends string> =
  IsUnknown<Stored> extends true ? Scalar : string extends Field ? Scalar : ItemAt<Stored, Field>;

/** A stored date is text, so only a field that takes any text may be one. */
type Given<Value> = Value | (string extends Value ? Date : never);
type Bound<Value> = Given<Value extends string ? string : Value extends number ? number : never>;

export interface Operators<Value> {
  gt?: Bound<Value>;
  gte?: Bound<Value>;
  lt?: Bound<Value>;
  lte?: Bound<Value>;
  /** Text that starts with exactly this. */
  prefix?: Value extends string ? string : never;
  /** Any of these, as an array by itself means. */
  any?: readonly Given<Value>[];
  /** An array that has each of these. */
  all?: readonly Given<Value>[];
  /** None of these. A record that lacks the field passes. */
  not?: Given<Value> | readonly Given<Value>[];
  /** Whether there is a value. Null and an empty array are none. */
  exists?: boolean;
}

export type Condition<Value = Scalar> = Given<Value> | readonly Given<Value>[] | Operators<Value>;

/** Every member must hold. */
export type Where<Stored = unknown, Field extends string = string> = string extends Field
  ? { readonly [name: string]: Condition | readonly Where[] }
  : { readonly [Name in Field]?: Condition<FieldValue<Stored, Name>> } & {
      readonly $or?: readonly Where<Stored, Field>[];
    };
