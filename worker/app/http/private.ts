// Behind a token, no header may let a shared cache keep an answer.

/** CDNs read these in place of Cache-Control: CDN-Cache-Control, any vendor's form of it, and the older names. */
const CDN_HEADER = /^(.+-cache-control|surrogate-control|edge-control|x-accel-expires)$/;

export function asPrivate(cacheControl: string): string {
  const rest = cacheControl.split(',').filter((part) => !/^\s*(public|private|s-maxage)\b/i.test(part));
  return ['private', ...rest.map((part) => part.trim())].join(', ');
}

export function makePrivate(headers: Headers): void {
  for (const name of [...headers.keys()]) if (CDN_HEADER.test(name)) headers.delete(name);
  headers.set('cache-control', asPrivate(headers.get('cache-control') ?? 'no-store'));
}
