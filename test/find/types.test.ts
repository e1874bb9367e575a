// The types of a query, in a generated module.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pds, start } from '../support/cli.ts';
import { projectWith } from '../support/docs.ts';
import { ROOT } from '../support/files.ts';

const WRONG = [
  "{ where: { contry: 'FR' } }",
  "{ where: { note: 'x' } }",
  "{ where: { population: '7' } }",
  "{ where: { kind: 'hamlet' } }",
  "{ where: { kind: ['city', 'hamlet'] } }",
  '{ where: { tags: { all: [1] } } }',
  "{ where: { population: { prefix: '1' } } }",
  '{ where: { population: { above: 1 } } }',
  "{ where: { $or: [{ 'region.name': 1 }] } }",
  "{ sort: 'note' }",
  "{ sort: ['-population', '+name'] }",
  "{ facets: ['note'] }",
  "{ select: ['nmae'] }",
  "{ select: ['region.nmae'] }",
  '{ filter: {} }',
];

test("a wrong field, value or sort doesn't compile, and select narrows", async () => {
  const cwd = projectWith({
    'data/a.json':
      '{"name":"A","kind":"city","population":1,"tags":[],"founded":"2020-01-01","region":{"name":"R","code":1},"parks":[{"size":1,"name":"P"}]}',
    'pds.config.ts': `import { defineConfig } from 'pds-edge'; import { z } from 'zod';
      const schema = z.object({ name: z.string(), kind: z.enum(['city', 'town']), population: z.number(), tags: z.array(z.string()), founded: z.coerce.date(),
        note: z.string().optional(), region: z.object({ name: z.string(), code: z.number() }).optional(), parks: z.array(z.object({ size: z.number(), name: z.string() })) });
      export default defineConfig({ archives: {
        cities: { input: 'data', schema, find: ['kind', 'population', 'name:text', 'tags, founded', 'parks.size'], search: 'name', searchFilter: 'region.name' },
        bare: { input: 'data', find: 'name,kind' },
      } });`,
    'main.ts': `import type { Archive } from 'pds-edge';
      import { open, type Value, type Field } from './.pds/cities.js'; import * as bare from './.pds/bare.js';
      type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
      true satisfies Same<Field, 'kind' | 'population' | 'name' | 'tags' | 'founded' | 'parks.size' | 'region.name'>;
      const cities = await open();
      const all = await cities.find({
        where: { kind: ['city'], tags: { all: ['a'] }, founded: { gte: new Date() }, $or: [{ 'parks.size': { gt: 1 } }, { 'region.name': { prefix: 'R' } }] },
        sort: ['-population', 'name'], facets: ['kind', 'tags'], near: { lat: 0, lon: 0 },
      });
      true satisfies Same<(typeof all.items)[0]['value'], Value>;
      true satisfies Same<(typeof all.facets.kind)[0]['value'], 'city' | 'town'>;
      true satisfies Same<keyof typeof all.facets, 'kind' | 'tags'>;
      const [{ value }] = (await cities.find({ ...cities.queryOf(new URLSearchParams(), ['kind']), select: ['name', 'note', 'region.code', 'parks.size'] })).items;
      true satisfies Same<typeof value, { name: string; note?: string; region?: { code: number }; parks: { size: number }[] }>;
      ${WRONG.map((query) => `// @ts-expect-error\nawait cities.find(${query});`).join('\n')}
      // @ts-expect-error
      cities.queryOf(new URLSearchParams(), ['note']);
      // @ts-expect-error
      await cities.search('a', { filter: { population: 'many' } });
      await (await bare.open()).find({ where: { kind: 1 }, select: ['any.thing'] });
      // @ts-expect-error
      await (await bare.open()).find({ sort: 'population' });
      // Code that knows nothing of the fields still takes the archive.
      const loose: [Archive<Value>, Archive] = [cities, cities];
      await loose[1].find({ where: { any: { gt: 1 }, $or: [{ other: true }] }, sort: '-any', facets: ['any'] });`,
  });
  expect((await pds(['build'], { cwd })).stderr).toBe('');
  const flags = '--noEmit --strict --module nodenext --target esnext --types node main.ts'.split(' ');
  expect(
    await start(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags], { cwd }).done,
  ).toMatchObject({ status: 0, stdout: '' });
});
