// From the parameters of a form or a URL to a query.

import type { Scalar } from '../derived/columns/values.ts';
import { InputError } from '../errors.ts';
import type { FindField } from '../format/column-settings.ts';
import { printable } from '../key.ts';
import { checkInteger } from '../options.ts';
import type { ArchiveInfo } from '../table/table.ts';
import { fieldNamed, shown, valueOfText } from './fields.ts';
import { MOST } from './plan.ts';
import type { VisitorQuery } from './types.ts';
import { conditionsOf, LISTS, OPERATORS } from './where.ts';
import type { Where } from './where-types.ts';
import { listIn } from './wire.ts';

export const VISITOR_PARAMETERS = ['sort', 'search', 'offset', 'limit'];

/** Blank parameters are ignored, and so is any that names no field in `names`. Those in `reserved` mean something else. */
export function queryOf(
  info: ArchiveInfo,
  parameters: URLSearchParams,
  names: readonly string[],
  reserved = VISITOR_PARAMETERS,
): VisitorQuery {
  if (typeof parameters?.getAll !== 'function')
    throw new InputError(`queryOf takes a URL's searchParams, not ${shown(parameters)}`);
  if (!Array.isArray(names))
    throw new InputError(
      "queryOf takes the fields that a visitor may use, as in queryOf(searchParams, ['country'])",
    );
  const known = info.find?.fields ?? [];
  const fields = names.map((name) => known[fieldNamed(known, name, 'queryOf')]);
  const textsOf = (name: string): string[] => parameters.getAll(name).filter((text) => text.trim() !== '');

  const where: Where = Object.fromEntries(
    fields.flatMap((field) => {
      const condition = conditionOf(field, textsOf, !reserved.includes(field.name));
      return condition === undefined ? [] : [[field.name, condition]];
    }),
  );
  // What a visitor has got wrong shows here, and not only in `find`.
  conditionsOf(where, fields, 'the query');
  const sort = textsOf('sort').flatMap(listIn);
  const stray = sort.find((name) => !names.includes(name.replace(/^-/, '')));
  if (stray !== undefined)
    throw new InputError(
      `sort can't be ${shown(stray)}; it takes ${names.map(printable).join(', ')}, with - before one for descending`,
    );
  const [offset, limit] = ['offset', 'limit'].map(
    (name) =>
      textsOf(name)
        .map((text) => (/^ *\d+ *$/.test(text) ? Number(text) : text))
        .at(-1) as number | undefined,
  );
  checkInteger('offset', offset, 0);
  checkInteger('limit', limit, 0, MOST.limit);
  const search = textsOf('search').at(-1);
  return {
    where,
    ...(sort.length > 0 && { sort }),
    ...(search !== undefined && info.search && { search }),
    ...(offset !== undefined && { offset }),
    ...(limit !== undefined && { limit }),
  };
}

function conditionOf(
  field: FindField,
  textsOf: (name: string) => string[],
  hasOwnName: boolean,
): Where[string] | undefined {
  const entries = OPERATORS.flatMap((operator): [string, unknown][] => {
    const own = operator === 'any' ? [...(hasOwnName ? [field.name] : []), `${field.name}[]`] : [];
    const texts = [...own, `${field.name}[${operator}]`].flatMap(textsOf);
    const kind = operator === 'exists' ? 'boolean' : operator === 'prefix' ? 'text' : field.kind;
    const values = texts.map((text) =>
      valueOfText(operator === 'exists' ? { name: `${field.name}[exists]`, kind } : { ...field, kind }, text),
    );
    if ((LISTS as readonly string[]).includes(operator)) return values.length > 0 ? [[operator, values]] : [];
    if (new Set(values).size > 1)
      throw new InputError(`${printable(field.name)}[${operator}] takes one value`);
    return values.slice(0, 1).map((value) => [operator, value]);
  });
  if (entries.length === 0) return undefined;
  const condition = Object.fromEntries(entries);
  return entries.length === 1 && condition.any ? (condition.any as Scalar[]) : condition;
}
