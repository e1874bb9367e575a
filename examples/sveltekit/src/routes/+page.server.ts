import { open } from '../../.pds/cities.js';

// This page is made once, at build time. The others are made for each request.
export const prerender = true;

export async function load() {
  const { entries } = await (await open()).list('by-size');
  return { countries: entries.map(({ name }) => name) };
}
