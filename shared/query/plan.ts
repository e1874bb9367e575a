// Checks a query against an archive's fields. It fails closed: whatever isn't understood throws. Nothing is read.
import { InputError } from '../errors.ts';
import { type EncodedKey, encodeGivenFolder, printable } from '../key.ts';
import { checkInteger, checkOptions } from '../options.ts';
import type { ArchiveInfo } from '../table/table.ts';
import { fieldNamed, shown } from './fields.ts';
import type { FindQuery, Near } from './types.ts';
import { type Condition, conditionsOf } from './where.ts';
import { listIn } from './wire.ts';

export const FIND_QUERY_OPTIONS = [
  'where',
  'folder',
  'sort',
  'near',
  'search',
  'facets',
  'facetLimit',
  'select',
  'offset',
  'limit',
] as const;
/** Without one of these, a query would give more than was meant. */
const NARROWING = ['where', 'folder', 'near', 'search', 'select'] as const;
export const MOST = { limit: 1000, facetLimit: 10_000 };

/** Fields are named by their positions. */
export interface Plan {
  conditions: Condition[];
  folder: EncodedKey;
  sort: { field: number; isDescending: boolean }[];
  near: Near | undefined;
  /** Empty without words. */
  search: string;
  facets: number[];
  facetLimit: number;
  select: string[] | undefined;
  offset: number;
  limit: number;
}

export function planOf(query: FindQuery, { fields, point }: NonNullable<ArchiveInfo['find']>): Plan {
  checkOptions('find', query, FIND_QUERY_OPTIONS);
  const lost = NARROWING.find((name) => name in query && query[name] === undefined);
  if (lost)
    throw new InputError(
      `the option ${lost} of find is undefined; to go without it, leave that member out${lost === 'search' ? ", or pass ''" : ''}`,
    );
  const {
    where = {},
    folder = [],
    sort = [],
    near,
    search = '',
    facets = [],
    facetLimit = 100,
    select,
    offset = 0,
    limit = 20,
  } = query;
  checkInteger('offset', offset, 0);
  checkInteger('limit', limit, 0, MOST.limit);
  checkInteger('facetLimit', facetLimit, 0, MOST.facetLimit);
  if (typeof search !== 'string') throw new InputError(`search takes a string, not ${shown(search)}`);
  if (near !== undefined) checkNear(near, point !== undefined);
  if (!Array.isArray(facets)) throw new InputError(`facets takes an array of fields, not ${shown(facets)}`);
  if (
    select !== undefined &&
    !(Array.isArray(select) && [...select].every((name) => typeof name === 'string'))
  )
    throw new InputError("select takes an array of fields, as in ['name', 'address.city']");

  if (
    typeof sort === 'string' &&
    sort.includes(',') &&
    !fields.some(({ name }) => name === sort.replace(/^-/, ''))
  )
    throw new InputError(
      `sort takes several fields as an array, as in ['${listIn(sort).map(printable).join("', '")}']`,
    );
  const orders = Array.from(Array.isArray(sort) ? sort : [sort], (name) => {
    const isDescending = typeof name === 'string' && name.startsWith('-');
    return { field: fieldNamed(fields, isDescending ? name.slice(1) : name, 'sort'), isDescending };
  });
  return {
    conditions: conditionsOf(where, fields, 'where'),
    folder: encodeGivenFolder(folder),
    sort: orders.filter(
      (one, i) =>
        i ===
        orders.findIndex(
          ({ field, isDescending }) => field === one.field && isDescending === one.isDescending,
        ),
    ),
    near,
    search: search.trim() && search,
    facets: [...new Set(Array.from(facets, (name) => fieldNamed(fields, name, 'facets')))],
    facetLimit,
    select: select && [...new Set(select)],
    offset,
    limit,
  };
}

function checkNear(near: Near, hasPoint: boolean): void {
  if (!hasPoint)
    throw new InputError(
      "near needs each record's place: set `point` in the config, or pack with --point LAT,LON",
    );
  // By its spelling alone, that name is as near to lat.
  if (Object.hasOwn(Object(near), 'lng')) throw new InputError('near has no option lng; did you mean lon?');
  checkOptions('near', near, ['lat', 'lon', 'within']);
  for (const [name, most] of [
    ['lat', 90],
    ['lon', 180],
  ] as const)
    if (typeof near[name] !== 'number' || !(Math.abs(near[name]) <= most))
      throw new InputError(
        `near.${name} must be a number from -${most} to ${most}, not ${shown(near[name])}`,
      );
  if ('within' in near && !(typeof near.within === 'number' && near.within >= 0))
    throw new InputError(
      `near.within must be a number of metres, not ${shown(near.within)}; for any distance, leave that member out`,
    );
}
