import { Marked } from 'marked';
import { gfmHeadingId } from 'marked-gfm-heading-id';
import { defineConfig } from 'pds-edge';
import { z } from 'zod';

// Each heading gets an id, so that a search result can link to it.
const markdown = new Marked(gfmHeadingId());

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
        }),
        body: z.string(),
      }),
      // Markdown becomes HTML once, at build time.
      async transform({ key, value: { data, body } }) {
        return {
          key: ['posts', ...key],
          value: { title: data.title, date: data.date, tags: data.tags, html: await markdown.parse(body) },
        };
      },
    },
  },
});
