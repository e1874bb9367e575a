import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    teas: {
      input: 'content/teas',
      search: 'name^3,origin,note',
      schema: z.object({ name: z.string(), origin: z.string(), price: z.number(), note: z.string() }),
    },
  },
});
