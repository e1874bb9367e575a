// Checks a `where`, and gives it one shape. Nothing is read.
import { withCommas } from '../amounts.ts';
import type { Scalar } from '../derived/columns/values.ts';
import { InputError } from '../errors.ts';
import type { FindField } from '../format/column-settings.ts';
import { printable } from '../key.ts';
import { isPlainObject } from '../options.ts';
import { fieldNamed, KIND_NAMES, shown, valueFor } from './fields.ts';

export const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const;
export const LISTS = ['any', 'all', 'not'] as const;
export const OPERATORS = [...BOUNDS, ...LISTS, 'prefix', 'exists'] as const;
/** What other query languages call some of them. */
const SYNONYMS = new Map([
  ['in', 'any'],
  ['ne', 'not'],
  ['nin', 'not'],
  ['notIn', 'not'],
  ['startsWith', 'prefix'],
]);
const MOST = { values: 10_000, scans: 256 };

/** One item must pass all of these. With none, any value does. */
export interface ItemTest extends Partial<Record<(typeof BOUNDS)[number], Scalar>> {
  any?: Scalar[];
  prefix?: string;
}

/** A record passes if one of its items passes the test or, with `isNegated`, if none does. */
export interface FieldCondition {
  field: number;
  test: ItemTest;
  isNegated?: boolean;
}

/** A record passes `or` if it passes all the conditions of any branch. */
export type Condition = FieldCondition | { or: Condition[][]; field?: undefined };

/** `use` is the option's name. */
export function conditionsOf(where: unknown, fields: FindField[], use: string): Condition[] {
  const spent = { values: 0, scans: 0 };
  const spend = (what: keyof typeof MOST, count: number): void => {
    spent[what] += count;
    if (spent[what] > MOST[what])
      throw new InputError(
        `${use} has over ${withCommas(MOST[what])} ${what === 'scans' ? 'conditions' : what}; ask in several queries`,
      );
  };
  const parse = (given: unknown): Condition[] => {
    if (!isPlainObject(given))
      throw new InputError(`${use} takes a plain object, as in { country: 'BR' }, not ${shown(given)}`);
    return Object.entries(given as object).flatMap(([name, value]): Condition[] => {
      if ((name === '$and' || name === '$not') && !fields.some((field) => field.name === name))
        throw new InputError(
          `${use} has no ${name}; all its members must hold, and a field's condition may have all and not`,
        );
      if (name !== '$or') {
        const position = fieldNamed(fields, name, use);
        const conditions = conditionsOn(position, fields[position], value, (count) => spend('values', count));
        spend('scans', conditions.length);
        return conditions;
      }
      if (!Array.isArray(value)) throw new InputError(`$or takes an array of objects, not ${shown(value)}`);
      spend('scans', Math.max(value.length, 1));
      return [{ or: Array.from(value, parse) }];
    });
  };
  return parse(where);
}

export function fieldsIn(conditions: Condition[]): number[] {
  return conditions.flatMap((one) => one.field ?? one.or.flatMap(fieldsIn));
}

function conditionsOn(
  position: number,
  field: FindField,
  given: unknown,
  spend: (values: number) => void,
): FieldCondition[] {
  const name = printable(field.name);
  const listOf = (values: unknown): Scalar[] => {
    const list = Array.isArray(values) ? values : [values];
    spend(list.length);
    return Array.from(list, (value) => valueFor(field, value));
  };
  if (!isPlainObject(given)) return [{ field: position, test: { any: listOf(given) } }];

  const operators = given as Record<string, unknown>;
  const unknown = Object.keys(operators).find((operator) => !isOperator(operator));
  if (unknown !== undefined)
    throw new InputError(
      `the condition on ${name} has no operator ${printable(unknown)}; ${adviceFor(unknown)}`,
    );
  const entries = Object.entries(operators);
  if (entries.length === 0)
    throw new InputError(`the condition on ${name} is empty; to accept any value, leave that member out`);
  const [test, tests]: [ItemTest, Omit<FieldCondition, 'field'>[]] = [{}, []];
  for (const [operator, value] of entries) {
    if (operator === 'any') test.any = listOf(value);
    else if (operator === 'not') tests.push({ test: { any: listOf(value) }, isNegated: true });
    else if (operator === 'all') {
      const values = listOf(value);
      // No values at all match nothing, and not everything.
      for (const any of values.length > 0 ? values.map((one) => [one]) : [[]]) tests.push({ test: { any } });
    } else if (operator === 'exists') {
      if (typeof value !== 'boolean')
        throw new InputError(`exists takes true or false, not ${shown(value)}, in the condition on ${name}`);
      tests.push({ test: {}, isNegated: !value });
    } else if (field.kind === 'boolean' || (operator === 'prefix' && field.kind === 'number'))
      throw new InputError(`${operator} doesn't go with ${name}, which holds ${KIND_NAMES[field.kind]}`);
    else if (operator === 'prefix') test.prefix = valueFor({ ...field, kind: 'text' }, value) as string;
    else test[operator as (typeof BOUNDS)[number]] = valueFor(field, value);
  }
  if (Object.keys(test).length > 0) tests.push({ test });
  return tests.map((one) => ({ ...one, field: position }));
}

function isOperator(name: string): boolean {
  return (OPERATORS as readonly string[]).includes(name);
}

/** The operators are so short that the nearest spelling is mostly another's. */
function adviceFor(unknown: string): string {
  const bare = unknown.replace(/^\$/, '');
  if (bare === 'eq' || bare === 'equals') return "give the value itself, as in { country: 'BR' }";
  const meant = isOperator(bare) ? bare : SYNONYMS.get(bare);
  return meant ? `did you mean ${meant}?` : `the known ones are ${OPERATORS.join(', ')}`;
}
