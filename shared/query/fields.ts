// The fields that a query may use, and the values that each takes.
import { instantOf, type Scalar } from '../derived/columns/values.ts';
import { InputError } from '../errors.ts';
import type { FieldKind, FindField } from '../format/column-settings.ts';
import { printable } from '../key.ts';
import { nearestAdvice } from '../options.ts';

export const KIND_NAMES: Record<FieldKind, string> = {
  text: 'text',
  number: 'a number',
  boolean: 'true or false',
  date: 'an ISO date such as 2026-01-31',
};

/** The field's position. `use` is the option that names it. */
export function fieldNamed(fields: FindField[], name: unknown, use: string): number {
  if (typeof name !== 'string') throw new InputError(`${use} takes the names of fields, not ${shown(name)}`);
  const position = fields.findIndex((field) => field.name === name);
  if (position >= 0) return position;
  const inner = fields.find((field) => field.name.startsWith(`${name}.`));
  if (inner)
    throw new InputError(
      `${use} can't use ${printable(name)} as a whole; name the field inside it, as in '${printable(inner.name)}'`,
    );
  const known =
    fields.length > 0
      ? `; ${nearestAdvice(
          name,
          fields.map((field) => field.name),
        )}`
      : '';
  throw new InputError(
    `${use} can't use ${printable(name)} until it is added to \`find\` in the config, or to --find${known}`,
  );
}

/** The value as the field would hold it. A field that no record has a value in takes any kind. */
export function valueFor({ name, kind, isAsText }: FindField, given: unknown): Scalar {
  const isDate = given instanceof Date && !Number.isNaN(given.getTime());
  const value = isDate && kind !== 'text' ? given.toISOString() : given;
  const isScalar = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  if (isScalar && isAsText) return String(value);
  const fits =
    kind === 'date'
      ? typeof value === 'string' && !Number.isNaN(instantOf(value))
      : typeof value === (kind === 'text' ? 'string' : kind);
  if (isScalar && (fits || kind === null)) return value as Scalar;
  if (given === undefined)
    throw new InputError(
      `the value for ${printable(name)} is undefined; to accept any, leave that member out`,
    );
  const advice = given === null ? '; for records without a value, pass { exists: false }' : '';
  throw new InputError(
    `${printable(name)} takes ${kind ? KIND_NAMES[kind] : 'text, a number, true or false'}, not ${shown(given)}${advice}`,
  );
}

/** The same, from a URL or a command. */
export function valueOfText(field: FindField, text: string): Scalar {
  const word = text.trim().toLowerCase();
  if (field.kind === 'number' && /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/.test(word))
    return valueFor(field, Number(word));
  // A checkbox without a value sends `on`.
  if (field.kind === 'boolean' && /^(true|on|1|false|off|0)$/.test(word)) return /^(true|on|1)$/.test(word);
  // The plus of an offset arrives as a space, unless it was escaped.
  return valueFor(
    field,
    field.kind === 'date' ? text.trim().replace(/(?<=:[\d.]+) (?=\d\d(:?\d\d)?$)/, '+') : text,
  );
}

export function shown(value: unknown): string {
  if (typeof value === 'string')
    return printable(JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value));
  if (typeof value !== 'object' || value === null)
    return typeof value === 'bigint'
      ? `${value}n`
      : typeof value === 'function'
        ? 'a function'
        : String(value);
  return Array.isArray(value) ? 'an array' : value instanceof Date ? 'a Date' : 'an object';
}
