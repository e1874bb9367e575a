import { open, type Value } from '../../../.pds/cities.js';
import type { PageServerLoad } from './$types';

/** The fields that `pick` keeps in the index. */
type Size = Pick<Value, 'name' | 'population'>;

export const load: PageServerLoad = async ({ params }) => {
  const [archive, folder] = [await open(), ['by-size', params.country]];
  const largest = await Array.fromAsync(archive.entries<Size>(folder, { reverse: true, limit: 10 }));
  return {
    total: await archive.count(folder),
    cities: largest.map(({ value }) => ({ name: value.name, population: value.population })),
  };
};
