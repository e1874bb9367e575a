import type { APIRoute } from 'astro';
import { open } from '../../../.pds/docs.js';
import { isLocale } from '../../words.ts';

export const GET: APIRoute = async ({ params: { locale }, url }) => {
  if (!isLocale(locale)) return new Response('No such language', { status: 404 });
  return Response.json(await (await open({ locale })).search(url.searchParams.get('q') ?? ''));
};
