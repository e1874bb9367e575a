export const urlOfPost = (key: string[]): string => `/posts/${key.map(encodeURIComponent).join('/')}`;

export const urlOfTag = (tag: string): string => `/tags/${encodeURIComponent(tag)}`;

/** Astro decodes a parameter, but leaves characters such as ? and / escaped. */
export const decoded = (text: string): string => text.replace(/%[2-4][\dA-F]/g, decodeURIComponent);
