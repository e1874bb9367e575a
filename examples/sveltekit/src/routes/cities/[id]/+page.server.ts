import { error } from '@sveltejs/kit';
import { open } from '../../../../.pds/cities.js';
import type { PageServerLoad } from './$types';

export const load: PageServerLoad = async ({ params }) => {
  return { city: (await (await open()).get([params.id])) ?? error(404, 'No such city') };
};
