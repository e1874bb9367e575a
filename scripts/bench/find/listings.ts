// The records and the listings of the benchmark of `find`. A listing is a total, two facets, and a sorted page with its records.
import type { FindQuery } from '../../../packer/index.ts';
import { CITY_FIND, flatCities, PRODUCT_FIND, products } from '../../support/data.ts';

export type Scalar = string | number | boolean;
export type Fields = Record<string, Scalar | string[] | null>;

export interface Listing extends Omit<FindQuery, 'where' | 'sort' | 'facets'> {
  where: Record<string, Scalar | Scalar[] | { gte?: number | string; lte?: number | string }>;
  sort?: string;
  facets: string[];
}

export interface Catalogue {
  name: string;
  records(): Iterable<Fields>;
  options: { key: string; find: string[]; point?: string };
  /** Each differs from one call to the next, as visitors' do. */
  listings: Record<string, (n: number) => Listing>;
}

const turn = <T>(n: number, choices: T[]): T => choices[n % choices.length];
const LARGE = ['US', 'IT', 'MX', 'FR', 'DE', 'ES', 'RU', 'RO'];
const SMALL = ['IS', 'LU', 'MT', 'CY', 'EE', 'JM', 'NA', 'OM'];
const PLACES = [
  { lat: 48.86, lon: 2.35 },
  { lat: 40.71, lon: -74 },
  { lat: 35.68, lon: 139.69 },
  { lat: -23.55, lon: -46.63 },
  { lat: 52.52, lon: 13.4 },
];
const [BY_PLACE, BY_MAKE] = [
  ['country', 'kind'],
  ['category', 'brand'],
];

export const CITIES: Catalogue = {
  name: 'cities',
  records: flatCities,
  options: CITY_FIND,
  listings: {
    'no filter': (n) => ({ where: {}, sort: '-population', facets: BY_PLACE, offset: 20 * (n % 5) }),
    'one country': (n) => ({ where: { country: turn(n, LARGE) }, sort: 'name', facets: BY_PLACE }),
    'three filters': (n) => ({
      where: {
        country: [turn(n, LARGE), turn(n + 3, LARGE)],
        kind: 'PPL',
        population: { gte: 2000 + 500 * (n % 8) },
      },
      sort: '-population',
      facets: BY_PLACE,
    }),
    'few matches': (n) => ({
      where: { country: turn(n, SMALL), population: { gte: 5000 } },
      sort: 'name',
      facets: BY_PLACE,
    }),
    'page 500': (n) => ({
      where: { population: { gte: 1000 } },
      sort: 'name',
      facets: BY_PLACE,
      offset: 10_000 + 20 * (n % 8),
    }),
    'the nearest': (n) => ({ where: {}, near: turn(n, PLACES), facets: BY_PLACE }),
    'within 100 km': (n) => ({
      where: {},
      near: { ...turn(n, PLACES), within: 1e5 },
      sort: '-population',
      facets: BY_PLACE,
    }),
  },
};

export const PRODUCTS: Catalogue = {
  name: 'products',
  records: () => products(1e6),
  options: PRODUCT_FIND,
  listings: {
    'no filter': (n) => ({ where: {}, sort: '-added', facets: BY_MAKE, offset: 20 * (n % 5) }),
    'one category': (n) => ({
      where: { category: `category ${1 + (n % 8)}` },
      sort: 'price',
      facets: BY_MAKE,
    }),
    'three filters': (n) => ({
      where: {
        category: [`category ${1 + (n % 8)}`, 'category 9'],
        inStock: true,
        price: { gte: 20, lte: 60 + (n % 8) },
      },
      sort: '-rating',
      facets: BY_MAKE,
    }),
    'few matches': (n) => ({ where: { brand: `brand ${900 + (n % 8)}` }, sort: 'price', facets: BY_MAKE }),
    'one tag': (n) => ({ where: { tags: `tag ${3 + (n % 8)}` }, sort: '-rating', facets: BY_MAKE }),
    'a range of prices': (n) => ({
      where: { price: { gte: 10 + (n % 8), lte: 100 } },
      sort: '-added',
      facets: BY_MAKE,
    }),
  },
};

/** The listing as the parameters of `?find`. */
export function parametersOf({ where, near, facets, ...rest }: Listing): string {
  const parameters = new URLSearchParams({ facets: facets.join() });
  for (const [name, value] of Object.entries(rest)) parameters.set(name, String(value));
  for (const [field, condition] of Object.entries(where)) {
    if (typeof condition !== 'object' || Array.isArray(condition))
      for (const value of [condition].flat()) parameters.append(field, String(value));
    else
      for (const [operator, value] of Object.entries(condition))
        parameters.set(`${field}[${operator}]`, String(value));
  }
  if (near) parameters.set('near', `${near.lat},${near.lon}`);
  if (near?.within) parameters.set('within', String(near.within));
  return `find&${parameters}`;
}
