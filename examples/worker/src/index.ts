import { open } from '../.pds/site.js';
import { describeTea } from './teas';

export default {
  async fetch(request: Request): Promise<Response> {
    const teas = await open();
    const { pathname, searchParams } = new URL(request.url);
    const name = pathname.slice(1);
    if (name === 'search') return Response.json(await teas.search(searchParams.get('q') ?? ''));
    if (name === '') return Response.json((await teas.list()).entries.map((entry) => entry.name));
    const text = await describeTea(teas, name);
    return text ? new Response(text) : new Response('No such tea', { status: 404 });
  },
};
