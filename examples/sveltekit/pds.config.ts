import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    cities: {
      input: 'data/cities.csv',
      key: 'country,id',
      numbers: 'population,longitude',
      schema: z.object({
        id: z.string(),
        country: z.string(),
        name: z.string(),
        population: z.number(),
        longitude: z.number(),
      }),
    },
  },
});
