// What runtime/in-workerd.ts needs of workerd's own module, for the build that doesn't have Cloudflare's types.
declare module 'cloudflare:workers' {
  export const env: object;
  export function waitUntil(work: Promise<unknown>): void;
}
