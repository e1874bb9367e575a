import { marked } from 'marked';
import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    posts: {
      input: 'content/posts',
      content: true,
      // A second key for each of a post's tags, in order of date. Its entries have no body, so a page of them is light.
      index: { tags: 'tags:fold,date,@key' },
      pick: { tags: 'title,date,@key' },
      // A post is found by its title and its HTML.
      search: '@page',
      schema: z.object({
        data: z.object({
          title: z.string(),
          date: z.iso.date(),
          tags: z.array(z.string()),
          draft: z.boolean().default(false),
        }),
        body: z.string(),
      }),
      // Drafts never reach the archive, and Markdown becomes HTML once, at build time.
      async transform({ key, value: { data, body } }) {
        if (data.draft) return undefined;
        return {
          key: ['posts', ...key],
          value: { title: data.title, date: data.date, tags: data.tags, html: await marked(body) },
        };
      },
    },
  },
});
