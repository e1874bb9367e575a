import { cloudflare } from '@cloudflare/vite-plugin';
import { reactRouter } from '@react-router/dev/vite';
import { pds } from 'pds-edge/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [pds(), cloudflare({ viteEnvironment: { name: 'ssr' } }), reactRouter()],
});
