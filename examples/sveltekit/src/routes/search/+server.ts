import { open } from '../../../.pds/cities.js';
import type { RequestHandler } from './$types';

/** The search box asks this for its suggestions. */
export const GET: RequestHandler = async ({ url }) => {
  return Response.json(await (await open()).search(url.searchParams.get('q') ?? '', { limit: 6 }));
};
