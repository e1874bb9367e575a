import type { APIRoute } from 'astro';
import { open } from '../../.pds/posts.js';
import { urlOfPost } from '../urls.ts';

/** `keys` reads no post, so this stays cheap with thousands of them. */
export const GET: APIRoute = async ({ url }) => {
  const lines = await Array.fromAsync(
    (await open()).keys(),
    (key) => `<url><loc>${url.origin}${urlOfPost(key)}</loc></url>\n`,
  );
  return new Response(
    `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">\n${lines.join('')}</urlset>\n`,
    {
      headers: { 'content-type': 'application/xml' },
    },
  );
};
