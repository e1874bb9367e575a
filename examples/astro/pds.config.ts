import { defineConfig } from 'pds-edge';
import { z } from 'zod';

const data = z.object({ title: z.string(), date: z.iso.date(), tags: z.array(z.string()) });

export default defineConfig({
  archives: {
    posts: {
      input: 'content/posts',
      content: true,
      schema: z.object({ data }),
      markdown: { url: '/posts/{key}' },
      find: ['data.title', 'data.date', 'data.tags'],
      search: '@page',
    },
  },
});
