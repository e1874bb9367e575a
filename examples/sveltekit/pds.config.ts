import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    cities: {
      input: 'data/cities.csv',
      key: 'id',
      numbers: 'population,lat,lon',
      schema: z.object({
        id: z.string(),
        name: z.string(),
        country: z.string(),
        kind: z.enum(['capital', 'seat', 'other']),
        population: z.number(),
        lat: z.number(),
        lon: z.number(),
      }),
      // What a query may filter, count and sort by.
      find: ['country', 'kind', 'population', 'name'],
      point: 'lat,lon',
      search: 'name',
      // Of two cities that match alike, the larger comes first.
      searchBoost: 'population',
    },
  },
});
