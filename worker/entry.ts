// What wrangler deploys. A Worker's main module may export only handlers.
export { default } from './index.ts';
