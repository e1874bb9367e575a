import adapter from '@sveltejs/adapter-cloudflare';
import { sveltekit } from '@sveltejs/kit/vite';
import { pds } from 'pds-edge/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [pds(), sveltekit({ adapter: adapter() })],
  // Otherwise the adapter's dev server loads SvelteKit twice, and `error(404)` gives a 500.
  ssr: { optimizeDeps: { exclude: ['@sveltejs/kit'] } },
});
