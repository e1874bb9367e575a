// The options `schema` and `transform`.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { InputError } from '../../../shared/errors.ts';
import type { KeyOrPath } from '../../../shared/key.ts';

export interface Entry<Value = unknown> {
  key: string[];
  value: Value;
}

export type Made<Value> = { key: KeyOrPath; value: Value };

/** An entry to store, several, or nothing. */
export type Transformed<Value = unknown> = Made<Value> | readonly Made<Value>[] | undefined;

/** A transform's second argument. */
export interface TransformContext {
  /** The source file's absolute path. It is empty for an entry that a program gave. */
  path: string;
  /** The URL of a file, by its path from the source file's folder. The file is shipped if a stored value has that URL. */
  asset(file: string): string;
  /** What `make` gives, kept between builds for as long as `input` and the text of `make` are the same. */
  cache<T>(input: unknown, make: () => T): T;
}

export interface RefineOptions<Checked = unknown> {
  /** Any Standard Schema, such as Zod's, Valibot's or ArkType's. Each value is checked, and the schema's output is stored. */
  schema?: StandardSchemaV1<unknown, Checked>;
  /** Runs on each entry after the schema and `markdown`. Indexes, `find` and search see what it gives. */
  transform?(entry: Entry<Checked>, context: TransformContext): Transformed | Promise<Transformed>;
}

export const REFINE_OPTIONS = ['schema', 'transform'] as const;

export function checkRefineOptions({ schema, transform }: RefineOptions): void {
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function')
    throw new InputError("schema must be a Standard Schema, such as Zod's z.object({ … })");
  if (transform !== undefined && typeof transform !== 'function')
    throw new InputError('transform must be a function, such as ({ key, value }) => ({ key, value })');
}
