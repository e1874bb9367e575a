import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    docs: {
      input: 'content/docs',
      content: true,
      schema: z.object({ data: z.object({ title: z.string(), order: z.number() }) }),
      markdown: { url: '/{locale}/{key}', highlight: true, components: true },
      locales: ['en', 'fr'],
      find: ['data.title', 'data.order'],
      search: '@page',
    },
  },
});
