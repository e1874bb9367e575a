export const urlOfPost = (key: string[]): string => `/posts/${key.map(encodeURIComponent).join('/')}`;

export const urlOfTag = (tag: string): string => `/tags/${encodeURIComponent(tag)}`;
