// What the check needs to know of each app in examples/.
import { createHash } from 'node:crypto';
import type { Files } from './follow-advice.ts';

export interface Example {
  /** Its folder. */
  name: string;
  /** Its archive's name, and the arguments of `pds init` that give that. */
  archive: string;
  init: string;
  /** Takes out what `init` is to put back: a file, and the text to find in it and to put in its place. */
  unwire: [path: string, from: RegExp, to: string][];
  /** A text in a file of data, and the page that shows it. */
  data: { path: string; text: string; page: string };
  /** Further pages, each with a text. */
  pages: Record<string, string>;
  /** Further files, the statuses of some pages, and pages whose links of some kind must all work. */
  added?: Record<string, string>;
  statuses?: Record<string, number>;
  links?: [page: string, link: RegExp][];
  /** The edits that put the app under /docs. */
  base?: Example['unwire'];
  /** A page with the search box, what to type into that, and a text of the page that Enter leads to. */
  suggestion?: [page: string, typed: string, text: string];
  /** A field of a value, as a source file spells it. */
  field: [path: string, code: string];
  /** A change to that file of data which the schema refuses, and the field that the error must name. */
  mistake: [from: RegExp, to: string, field: string];
  /** Adds values, which together are over the inline limit however they are compressed. */
  grow(files: Files): void;
  /** Adds a route at /NAME, which answers with the JSON of `code`. `imports` gets the path from the route's folder to the project's. */
  route(files: Files, name: string, imports: (up: string) => string, code: string): void;
  /** A file that runs in the browser, with an import of the module. */
  leak?(files: Files): void;
  /** Whether the dev server shows an error in Vite's overlay, and whether it reloads pages at all. */
  feedback: 'overlay' | 'reload' | 'none';
  /** Whether CI runs it. */
  isQuick?: boolean;
}

const NOISE = Array.from({ length: 6 }, (_, i) =>
  createHash('shake128', { outputLength: 800_000 }).update(`${i}`).digest('hex'),
);
const VITE_CONFIG: Example['unwire'] = [['vite.config.ts', /import \{ pds \}.*\n|pds\(\),\s*/g, '']];
const NO_BINDING: Example['unwire'] = [['wrangler.jsonc', /,\s*"assets": \{[^}]*\}/, '']];

const TEAS = {
  archive: 'teas',
  init: 'content/teas',
  data: { path: 'content/teas/sencha.json', text: 'grassy', page: '/sencha' },
  pages: { '/': 'tieguanyin', '/search?q=olong': 'Tieguanyin' },
  mistake: [/"price": 9/, '"price": "nine"', 'price'],
  grow({ write }) {
    for (const [i, note] of NOISE.entries())
      write(`content/teas/z${i}.json`, JSON.stringify({ name: 'Bulk', origin: 'Nowhere', price: i, note }));
  },
} satisfies Partial<Example>;

export const EXAMPLES: Example[] = [
  {
    ...TEAS,
    name: 'worker',
    archive: 'site',
    unwire: [['wrangler.jsonc', /,\s*"assets"[\s\S]*(?=\})/, '\n']],
    field: ['src/teas.ts', 'tea.origin'],
    route({ write, replace }, name, imports, code) {
      write(`src/${name}.js`, `${imports('../')}export default async () => Response.json(${code});`);
      replace('src/index.ts', /^/, `import ${name} from './${name}.js';\n`);
      replace(
        'src/index.ts',
        /(?= {4}const teas)/,
        `if (request.url.endsWith('/${name}')) return ${name}();\n`,
      );
    },
    feedback: 'none',
  },
  {
    name: 'astro',
    archive: 'posts',
    init: 'content/posts --content',
    unwire: [['astro.config.mjs', /.*\bpds\b.*\n/g, '']],
    data: { path: 'content/posts/water.md', text: 'bitter', page: '/posts/water' },
    pages: {
      '/': 'The second infusion',
      '/tags/brewing?page=2': '3 in all. Page 2 of 2.',
      '/search?q=ketle': '1 found for “kettle”',
      '/sitemap.xml': '/posts/water</loc>',
    },
    added: {
      ...Object.fromEntries(
        ['2026/a', 'why tea?'].map((name) => [
          `content/posts/${name}.md`,
          '---\ntitle: Odd\ndate: 2030-01-01\ntags: ["C#", hot/cold]\n---\nText',
        ]),
      ),
      'src/pages/count.js':
        "import { open } from '../../.pds/posts.js';\nexport const prerender = true;\nexport const GET = async () => Response.json(await (await open()).get('water'));",
    },
    statuses: { '/count': 200, '/posts/none': 404 },
    links: [
      ['/', /href="(\/posts\/[^"]*)"/g],
      ['/posts/2026/a', /href="(\/tags\/[^"]*)"/g],
    ],
    base: [['astro.config.mjs', /(?=output:)/, "base: '/docs', "]],
    field: ['src/pages/posts/[...slug].astro', 'post.data.title'],
    mistake: [/title: .*/, 'title: [', 'water.md'],
    grow({ write }) {
      for (const [i, text] of NOISE.entries())
        write(
          `content/posts/z${i}.md`,
          `---\ntitle: Bulk\ndate: 2020-01-01\ntags: [bulk]\n---\n${text.replace(/.{2000}/g, '$&\n\n')}`,
        );
    },
    route: ({ write }, name, imports, code) =>
      write(
        `src/pages/${name}.js`,
        `${imports('../../')}export const GET = async () => Response.json(${code});`,
      ),
    leak: ({ write }) =>
      write(
        'src/pages/leak.astro',
        "<script>import { open } from '../../.pds/posts.js'; console.log(open);</script>",
      ),
    feedback: 'overlay',
    isQuick: true,
  },
  {
    name: 'sveltekit',
    archive: 'cities',
    init: 'data/cities.csv --key id --numbers population,lat,lon',
    // With an earlier date, as an existing app has, a Worker has none of Node's modules.
    unwire: [...VITE_CONFIG, ['wrangler.jsonc', /2026-12-01/, '2026-01-01']],
    data: { path: 'data/cities.csv', text: 'Salvador', page: '/?country=BR' },
    pages: {
      '/about': 'countries are from',
      '/?country=JP&country=FR&population[gte]=2000000&sort=name': '5 found',
      '/?offset=140': 'start="141"',
      '/?search=sao+pa': 'São Paulo',
      '/?near=2988507': 'km away',
    },
    statuses: { '/XX': 404, '/PL/1': 404, '/cities/1': 404, '/?offset=x': 400 },
    base: [['vite.config.ts', /(?=adapter: )/, "paths: { base: '/docs' }, prerender: { crawl: false }, "]],
    suggestion: ['/about', 'sao pa', '10,021,295 people'],
    field: ['src/routes/+page.server.ts', 'value.population'],
    mistake: [/10021295/, 'many', 'population'],
    grow: ({ replace }) =>
      replace(
        'data/cities.csv',
        /$/,
        (NOISE.join('').match(/.{4000}/g) ?? []).map((name, i) => `0${i},${name},AQ,other,1,0,0\n`).join(''),
      ),
    route: ({ write }, name, imports, code) =>
      write(
        `src/routes/${name}/+server.js`,
        `${imports('../../../')}export const GET = async () => Response.json(${code});`,
      ),
    leak: ({ write }) =>
      write(
        'src/routes/leak/+page.js',
        "import { open } from '../../../.pds/cities.js';\nexport const load = () => ({ open });",
      ),
    feedback: 'overlay',
    isQuick: true,
  },
  {
    ...TEAS,
    name: 'nuxt',
    unwire: [['nuxt.config.ts', /.*pds-edge.*\n/, '']],
    base: [['nuxt.config.ts', /(?=modules:)/, "app: { baseURL: '/docs/' }, "]],
    field: ['server/api/teas/[name].get.ts', 'tea.origin'],
    route: ({ write }, name, imports, code) =>
      write(
        `server/routes/${name}.js`,
        `${imports('../../')}export default defineEventHandler(async () => Response.json(${code}));`,
      ),
    leak: ({ write }) =>
      write(
        'app/pages/leak.vue',
        "<script setup>import { open } from '../../.pds/teas.js';</script><template>{{ open }}</template>",
      ),
    feedback: 'reload',
    isQuick: true,
  },
  {
    ...TEAS,
    name: 'react-router',
    unwire: [...VITE_CONFIG, ...NO_BINDING],
    field: ['app/tea.tsx', 'tea.origin'],
    route({ write, replace }, name, imports, code) {
      write(`app/${name}.js`, `${imports('../')}export const loader = async () => Response.json(${code});`);
      replace('app/routes.ts', /(?=index\()/, `route('${name}', '${name}.js'), `);
    },
    leak: ({ replace }) => replace('app/tea.tsx', /$/, 'console.log(open);'),
    feedback: 'overlay',
  },
  {
    ...TEAS,
    name: 'tanstack-start',
    unwire: [...VITE_CONFIG, ...NO_BINDING],
    base: [['vite.config.ts', /(?=plugins:)/, "base: '/docs/', "]],
    field: ['src/routes/$name.tsx', 'tea.origin'],
    route: ({ write }, name, imports, code) =>
      write(
        `src/routes/${name}.ts`,
        `import { createFileRoute } from '@tanstack/react-router';\n${imports('../../')}export const Route = createFileRoute('/${name}')({ server: { handlers: { GET: async () => Response.json(${code}) } } });`,
      ),
    leak: ({ replace }) => replace('src/routes/index.tsx', /$/, 'console.log(open);'),
    feedback: 'overlay',
  },
  {
    ...TEAS,
    name: 'next',
    unwire: [
      ['next.config.mjs', /import .*\n|withPds\(|\)(?=;\n$)/g, ''],
      ['wrangler.jsonc', /\.pds\/open-next\.worker/, '.open-next/worker'],
    ],
    base: [['next.config.mjs', /(?=images:)/, "basePath: '/docs', "]],
    field: ['app/[name]/page.tsx', 'tea.origin'],
    route: ({ write }, name, imports, code) =>
      write(
        `app/${name}/route.js`,
        `${imports('../../')}export const dynamic = 'force-dynamic';\nexport const GET = async () => Response.json(${code});`,
      ),
    leak: ({ write }) =>
      write(
        'app/leak/page.js',
        "'use client';\nimport { open } from '../../.pds/teas.js';\nexport default function Leak() { return typeof open; }",
      ),
    feedback: 'reload',
  },
];
