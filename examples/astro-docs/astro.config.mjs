import cloudflare from '@astrojs/cloudflare';
import { defineConfig } from 'astro/config';
import { pds } from 'pds-edge/vite';

export default defineConfig({
  vite: { plugins: [pds()] },
  output: 'server',
  adapter: cloudflare({ imageService: 'passthrough' }),
});
