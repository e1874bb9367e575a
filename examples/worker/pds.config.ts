import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    site: {
      input: 'content/teas',
      schema: z.object({ name: z.string(), origin: z.string(), price: z.number(), note: z.string() }),
    },
  },
});
