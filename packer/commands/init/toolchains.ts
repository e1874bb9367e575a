// The frameworks that `pds init` knows: how to tell each, how it is wired, and how it is run.
import { existsSync } from 'node:fs';
import { NEXT_WORKER, OPEN_NEXT_WORKER } from '../build/next-worker.ts';
import { block } from './advice-text.ts';

export interface Toolchain {
  name: string;
  /** The package that gives it away. */
  package: string;
  /** Its config's name, without the extension. */
  config: string;
  /** What that config imports once it is wired. */
  entry: string;
  /** The edit to that config, whose text is `source`. */
  wiring(file: string, source: string): string[];
  dev: string;
  port: number;
  build: string;
  /** Whether Cloudflare's Vite plugin builds it, which binds static assets only where wrangler's config says so. */
  needsAssetsBinding?: boolean;
  /** A file in which server code could import the module, and the name of such code. */
  server: [file: string, what: string];
  /** The `main` of its wrangler config, and what takes the place of that. */
  main?: [theirs: string, ours: string];
  /** What wrangler's config must say for a build to run, if the build doesn't write a config itself. */
  wranglerConfig?: object;
  /** Further lines for .gitignore. */
  ignored?: string[];
}

const VITE_IMPORT = "import { pds } from 'pds-edge/vite';";

function amongPlugins(file: string): string[] {
  return [
    ...block(`At the top of ${file}, add:`, [VITE_IMPORT]),
    ...block('Among its plugins, add:', ['pds(),']),
  ];
}

const ON_VITE = {
  config: 'vite.config',
  entry: 'pds-edge/vite',
  wiring: amongPlugins,
  dev: 'npx vite dev',
  port: 5173,
  build: 'npx vite build',
};

export const CLOUDFLARE_VITE: Toolchain = {
  ...ON_VITE,
  name: 'Vite',
  package: '@cloudflare/vite-plugin',
  needsAssetsBinding: true,
  server: ['src/index.ts', 'your Worker'],
};

export const FRAMEWORKS: Toolchain[] = [
  {
    name: 'Astro',
    package: 'astro',
    config: 'astro.config',
    entry: 'pds-edge/vite',
    wiring: (file, source) => [
      ...block(`At the top of ${file}, add:`, [VITE_IMPORT]),
      ...(/\bvite\s*:/.test(source)
        ? block('Among the plugins of its `vite` option, add:', ['pds(),'])
        : block('Among its options, add:', ['vite: { plugins: [pds()] },'])),
    ],
    dev: 'npx astro dev',
    port: 4321,
    build: 'npx astro build',
    server: ['src/pages/index.astro', "a page's front matter or an endpoint"],
  },
  {
    ...ON_VITE,
    name: 'SvelteKit',
    package: '@sveltejs/kit',
    server: ['src/routes/+page.server.ts', 'a server load function or an endpoint'],
    wranglerConfig: {
      name: 'my-app',
      main: '.svelte-kit/cloudflare/_worker.js',
      compatibility_date: '2026-12-01',
      assets: { directory: '.svelte-kit/cloudflare', binding: 'ASSETS' },
    },
  },
  {
    name: 'Nuxt',
    package: 'nuxt',
    config: 'nuxt.config',
    entry: 'pds-edge/nuxt',
    wiring: (file, source) =>
      /\bmodules\s*:/.test(source)
        ? block(`Among the modules of ${file}, add:`, ["'pds-edge/nuxt',"])
        : block(`Among the options of ${file}, add:`, ["modules: ['pds-edge/nuxt'],"]),
    dev: 'npx nuxt dev',
    port: 3000,
    build: 'npx nuxt build',
    server: ['server/api/data.ts', 'a server route'],
  },
  {
    ...ON_VITE,
    name: 'React Router',
    package: '@react-router/dev',
    dev: 'npx react-router dev',
    build: 'npx react-router build',
    needsAssetsBinding: true,
    server: ['app/routes/home.tsx', 'a loader'],
  },
  {
    ...ON_VITE,
    name: 'TanStack Start',
    package: '@tanstack/react-start',
    needsAssetsBinding: true,
    server: ['src/routes/index.tsx', 'a server function'],
  },
  {
    name: 'Next.js',
    package: 'next',
    config: 'next.config',
    entry: 'pds-edge/next',
    wiring(file, source) {
      const exported = /^export default (\w+);?\s*$/m.exec(source)?.[1];
      return [
        ...block(`At the top of ${file}, add:`, ["import { withPds } from 'pds-edge/next';"]),
        ...(exported
          ? block('In place of its default export, write:', [`export default withPds(${exported});`])
          : ['Then pass its config through withPds(), and make the result its default export.', '']),
      ];
    },
    dev: 'npx next dev',
    port: 3000,
    build: 'npx opennextjs-cloudflare build',
    server: ['app/page.tsx', 'a server component or a route handler'],
    main: [OPEN_NEXT_WORKER, NEXT_WORKER],
    ignored: ['/public/*.bin.parts/', '/public/_pds/'],
  },
];

/** Frameworks that make the Worker themselves, and that nothing here has been tried with. */
export const OTHER_FRAMEWORKS =
  /^(@solidjs\/start|@tanstack\/(solid|vue)-start|@builder\.io\/qwik|@qwik\.dev\/core|@remix-run\/dev|@analogjs\/platform|@angular\/ssr|nitro|nitropack|rwsdk|vike|waku|honox)$/;

/** Undefined if the project has none. */
export function configFileOf({ config }: Toolchain): string | undefined {
  return ['ts', 'mts', 'js', 'mjs'].map((extension) => `${config}.${extension}`).find(existsSync);
}
