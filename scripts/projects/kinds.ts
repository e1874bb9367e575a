// The kinds of project that people run `pds init` in.

export interface Kind {
  name: string;
  files: Record<string, string>;
  /** Arguments of `pds init`, after the folder of content. */
  flags?: string;
  /** The source that the user edits. Without it, `init` writes the Worker. */
  main?: string;
  /** Paths of the app's own, with a part of each answer. */
  routes: Record<string, string>;
  isVite?: boolean;
  /** Whether CI runs it. */
  isQuick?: boolean;
}

const DATE = '2026-01-01';
const PAGE = '<!doctype html><title>My app</title>';
const TOML = `# Mine\nname = "app"\ncompatibility_date = "${DATE}"\n`;
const SPA = '"not_found_handling": "single-page-application"';
const TSCONFIG = JSON.stringify({
  compilerOptions: {
    strict: true,
    module: 'preserve',
    skipLibCheck: true,
    lib: ['esnext', 'webworker'],
    types: [],
  },
  include: ['src'],
});
const HONO = `import { Hono } from 'hono';

const api = new Hono();
api.get('/api/hello', (c) => c.text('first code'));
api.all('*', (c) => c.text('no such route', 404));

export default api;
`;
const API = { '/api/hello': 'first code' };
const SPA_ROUTES = { ...API, '/': PAGE };

function plainWorker(last: string): string {
  return `export default {
  async fetch(req, env) {
    if (new URL(req.url).pathname === '/api/hello') return new Response('first code');
    return ${last};
  },
};
`;
}

function jsonc(main: string, rest: string): string {
  return `{\n  // Mine\n  "name": "app",\n  "main": "${main}",\n  "compatibility_date": "${DATE}",\n  ${rest}\n}\n`;
}

const VITE = `import { cloudflare } from '@cloudflare/vite-plugin';

export default {
  plugins: [
    cloudflare({ inspectorPort: false }),
  ],
};
`;

export const KINDS: Kind[] = [
  { name: 'an empty folder', files: {}, routes: {}, isQuick: true },
  { name: 'an empty folder, with R2', files: {}, flags: '--r2 archives', routes: {} },
  {
    name: 'a single-page app: JSONC, TypeScript, Hono',
    files: {
      'wrangler.jsonc': jsonc('src/index.ts', `"assets": { "directory": "public", ${SPA} },`),
      'tsconfig.json': TSCONFIG,
      'src/index.ts': HONO,
      'public/index.html': PAGE,
    },
    main: 'src/index.ts',
    routes: SPA_ROUTES,
    isQuick: true,
  },
  {
    name: 'assets behind a plain Worker, with a build command: TOML, JavaScript',
    files: {
      'wrangler.toml': `${TOML}main = "src/index.js"\n\n[build]\ncommand = "rm -rf dist && cp -r pages dist"\n\n[assets]\ndirectory = "dist"\nbinding = "STATIC"\nrun_worker_first = ["/api/*"]\n`,
      '.gitignore': 'dist\n',
      'src/index.js': plainWorker('env.STATIC.fetch(req)'),
      'pages/index.html': PAGE,
    },
    main: 'src/index.js',
    routes: SPA_ROUTES,
  },
  {
    name: 'a plain Worker without assets',
    files: {
      'wrangler.toml': `${TOML}main = "app.js"\n`,
      'app.js': plainWorker("new Response('elsewhere')"),
    },
    main: 'app.js',
    routes: { ...API, '/': 'elsewhere' },
  },
  {
    name: 'Hono, with a bucket of its own',
    files: {
      'wrangler.jsonc': jsonc(
        'src/index.js',
        '"r2_buckets": [{ "binding": "BUCKET", "bucket_name": "photos" }],',
      ),
      'src/index.js': HONO,
    },
    flags: '--r2 archives',
    main: 'src/index.js',
    routes: API,
  },
  {
    name: 'only static assets',
    files: { 'wrangler.toml': `${TOML}\n[assets]\ndirectory = "public"\n`, 'public/index.html': PAGE },
    routes: { '/': PAGE },
  },
  {
    name: 'Vite: a single-page app',
    files: {
      'wrangler.jsonc': jsonc('src/index.ts', `"assets": { ${SPA}, "run_worker_first": ["/api/*"] },`),
      'tsconfig.json': TSCONFIG,
      'vite.config.mjs': VITE,
      'src/index.ts': HONO,
      'index.html': PAGE,
    },
    main: 'src/index.ts',
    routes: { ...API, '/': 'My app', '/users/7': 'My app' },
    isVite: true,
    isQuick: true,
  },
  {
    name: 'Vite: a Worker alone',
    files: {
      'wrangler.toml': `${TOML}main = "app.js"\n`,
      'vite.config.mjs': VITE,
      'app.js': plainWorker("new Response('elsewhere')"),
    },
    main: 'app.js',
    routes: API,
    isVite: true,
  },
];
