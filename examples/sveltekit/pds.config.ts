import { defineConfig } from 'pds-edge';
import { z } from 'zod';

export default defineConfig({
  archives: {
    cities: {
      input: 'data/cities.csv',
      key: 'country,id',
      numbers: 'population,longitude',
      // A second key for each city, which sorts a country's cities by their size.
      index: { 'by-size': 'country,population:number,id' },
      pick: { 'by-size': 'name,population' },
      // Of two cities that match alike, the larger comes first.
      search: 'name',
      searchBoost: 'population',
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
