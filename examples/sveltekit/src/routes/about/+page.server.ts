import { open } from '../../../.pds/cities.js';

// This page is made once, at build time. The others are made for each request.
export const prerender = true;

export async function load() {
  const { total, facets } = await (await open()).find({ facets: ['country'], limit: 0 });
  return { total, countries: facets.country.length };
}
