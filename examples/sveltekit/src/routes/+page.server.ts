import { open } from '../../.pds/cities.js';

// This page is made once, at build time. The others are made for each request.
export const prerender = true;

export async function load() {
  const [archive, countries] = [await open(), [] as string[]];
  // A list comes in pages, and each one's cursor leads to the next.
  let cursor: string | null = null;
  do {
    const page: { entries: { name: string }[]; cursor: string | null } = await archive.list('by-size', {
      cursor,
    });
    countries.push(...page.entries.map(({ name }) => name));
    cursor = page.cursor;
  } while (cursor);
  return { countries };
}
