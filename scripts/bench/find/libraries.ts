// The listings in Orama and in itemsjs, which hold all the records in memory. Each gives the total, or nothing where it can't.
import { createRequire } from 'node:module';
import { type AnyOrama, create, insertMultiple, search } from '@orama/orama';
import type { Catalogue, Fields, Listing } from './listings.ts';

export type Library = (listing: Listing) => Promise<number | undefined>;

const isRange = (condition: unknown): condition is { gte?: number; lte?: number } =>
  typeof condition === 'object' && !Array.isArray(condition);

/** Its facets count with the field's own filter, which is less work. */
export async function oramaOf({ records, options }: Catalogue): Promise<Library> {
  const types: Record<string, string> = {
    name: 'string',
    added: 'string',
    population: 'number',
    price: 'number',
    rating: 'number',
    inStock: 'boolean',
    tags: 'enum[]',
  };
  const schema = Object.fromEntries(options.find.map((name) => [name, types[name] ?? 'enum']));
  const db: AnyOrama = create({ schema: { ...schema, place: 'geopoint' } as never });
  await insertMultiple(
    db,
    Array.from(records(), ({ id, lat, lon, ...rest }) => ({
      // It refuses null.
      ...Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== null)),
      id: String(id),
      ...(options.point && { place: { lat, lon } }),
    })) as never,
    1e7,
  );
  return async ({ where, sort, facets, near, offset }) => {
    if (!sort) return undefined;
    const filters: Record<string, unknown> = Object.fromEntries(
      Object.entries(where).map(([field, condition]) => {
        if (isRange(condition))
          return [field, condition.lte ? { between: [condition.gte, condition.lte] } : condition];
        return [
          field,
          typeof condition === 'boolean'
            ? condition
            : { [field === 'tags' ? 'containsAll' : 'in']: [condition].flat() },
        ];
      }),
    );
    if (near) filters.place = { radius: { coordinates: near, value: near.within } };
    const sortBy = { property: sort.replace('-', ''), order: sort.startsWith('-') ? 'DESC' : 'ASC' };
    return (
      await search(db, {
        where: filters,
        facets: Object.fromEntries(facets.map((name) => [name, {}])),
        sortBy,
        offset,
        limit: 20,
      } as never)
    ).count;
  };
}

export function itemsjsOf({ records, options }: Catalogue): Library {
  const listed = options.find.filter((name) =>
    ['country', 'kind', 'category', 'brand', 'tags', 'inStock'].includes(name),
  );
  const loaded = createRequire(import.meta.url)('itemsjs');
  const engine = (loaded.default ?? loaded)([...records()], {
    native_search_enabled: false,
    aggregations: Object.fromEntries(listed.map((name) => [name, { size: 100, conjunction: false }])),
  });
  return async ({ where, sort, near, offset = 0 }) => {
    if (!sort || near) return undefined;
    const [ranges, lists] = [true, false].map((wanted) =>
      Object.entries(where).filter(([, condition]) => isRange(condition) === wanted),
    );
    const isInRanges = (record: Fields): boolean =>
      ranges.every(
        ([field, range]) =>
          isRange(range) &&
          Number(record[field]) >= (range.gte ?? 0) &&
          Number(record[field]) <= (range.lte ?? Infinity),
      );
    return engine.search({
      filters: Object.fromEntries(lists.map(([field, values]) => [field, [values].flat()])),
      ...(ranges.length > 0 && { filter: isInRanges }),
      sort: { field: sort.replace('-', ''), order: sort.startsWith('-') ? 'desc' : 'asc' },
      per_page: 20,
      page: 1 + offset / 20,
    }).pagination.total;
  };
}
