import { error } from '@sveltejs/kit';
import { InputError } from 'pds-edge/worker';
import { open } from '../../.pds/cities.js';
import type { PageServerLoad } from './$types';

const PAGE_SIZE = 10;

export const load: PageServerLoad = async ({ url: { searchParams } }) => {
  const cities = await open();
  const id = searchParams.get('near');
  const centre = id ? ((await cities.get([id])) ?? error(404, 'No such city')) : undefined;
  try {
    // The form's fields, as a query. A visitor can't use any field but these.
    const query = cities.queryOf(searchParams, ['country', 'kind', 'population', 'name']);
    const { total, items, facets } = await cities.find({
      // Without words or a place to order them by, the largest come first.
      ...(centre ? { near: { lat: centre.lat, lon: centre.lon } } : !query.search && { sort: '-population' }),
      ...query,
      facets: ['country', 'kind'],
      limit: PAGE_SIZE,
    });
    const rows = items.map(({ value, distance }) => ({
      id: value.id,
      name: value.name,
      country: value.country,
      population: value.population,
      distance,
    }));
    return { centre, total, rows, facets, offset: query.offset ?? 0, pageSize: PAGE_SIZE };
  } catch (cause) {
    if (cause instanceof InputError) error(400, cause.message);
    throw cause;
  }
};
