import { open } from '../../../.pds/cities.js';
import type { PageServerLoad } from './$types';

export const load: PageServerLoad = async ({ params }) => {
  const entries = await Array.fromAsync((await open()).entries([params.country]));
  return { cities: entries.map(({ value }) => ({ name: value.name, population: value.population })) };
};
