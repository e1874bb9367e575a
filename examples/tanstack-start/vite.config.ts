import { cloudflare } from '@cloudflare/vite-plugin';
import { tanstackStart } from '@tanstack/react-start/plugin/vite';
import react from '@vitejs/plugin-react';
import { pds } from 'pds-edge/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [pds(), cloudflare({ viteEnvironment: { name: 'ssr' } }), tanstackStart(), react()],
});
