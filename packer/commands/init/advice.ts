// The lines that a user adds to their own source, which `init` never edits.

import { block } from './advice-text.ts';
import { textOf } from './project.ts';
import { appOptions, DATA_PATH, type InitPlan, importPath, literal } from './templates.ts';
import type { Toolchain } from './toolchains.ts';

/** Nothing, if the Worker has them already. Each block of code is indented, under a line that says where it goes. */
export function workerAdvice(
  main: string,
  isBuilt: boolean,
  plan: InitPlan,
  binding: string,
  assetsPath?: string,
): string[] {
  const source = isBuilt ? '' : textOf(main);
  const importsBundle = /\.pds\/site\.(js|bin)/.test(source);
  const hasApp = source.includes('pds-edge/worker');
  if (importsBundle) return [];
  const place = isBuilt ? `the source of ${main}` : main;
  const imports = [
    "import { createApp } from 'pds-edge/worker';",
    `import pdsArchive from '${importPath(main, plan.name)}';`,
  ];
  const options = {
    ...appOptions(plan, 'pdsArchive', binding),
    ...(assetsPath && { assetsPath: literal(assetsPath) }),
  };
  const call = (more = {}): string =>
    `createApp({ ${Object.entries({ ...options, ...more })
      .map(([name, code]) => `${name}: ${code}`)
      .join(', ')} })`;
  if (hasApp)
    return block(`In ${place}, have these imports, and no other of the archive:`, imports).concat(
      block('And make the app so:', [call()]),
    );

  const note = isBuilt ? ['Have your bundler leave imports of pds-edge to wrangler.', ''] : [];
  const app = /(?:const|let|var) (\w+)\b[^=\n]*= new \w*Hono\b/.exec(source)?.[1];
  if (app) {
    const where = plan.isSite ? 'After your own routes' : 'Before any route that takes every path';
    const route = `${app}.route('${plan.isSite ? '/' : DATA_PATH}', ${call()});`;
    return [...block(`At the top of ${place}, add:`, imports), ...block(`${where}, add:`, [route])];
  }
  const made = `const pdsApp = ${call(plan.isSite ? {} : { basePath: literal(DATA_PATH) })};`;
  const { signature, request, call: handOver } = handlerOf(source);
  const line = plan.isSite
    ? handOver
    : `if (new URL(${request}.url).pathname.startsWith('${DATA_PATH}/')) ${handOver}`;
  const where = plan.isSite
    ? "In place of your fetch handler's last answer"
    : 'At the start of your fetch handler';
  return [
    ...block(`At the top of ${place}, add:`, [...imports, made]),
    ...(signature ? block('Give your fetch handler these parameters:', [signature]) : []),
    ...block(`${where}, add:`, [line]),
    ...note,
  ];
}

/** Uses the names that the Worker gives its parameters. `signature` is set if it lacks `env`. */
function handlerOf(source: string): { request: string; call: string; signature?: string } {
  const found =
    /\basync fetch\s*\(([^)]*)\)|\bfetch\s*(?::\s*(?:async\s*)?)?\(([^)]*)\)\s*(?::[^{=]+)?(?:\{|=>)/.exec(
      source,
    );
  const names = (found?.[1] ?? found?.[2] ?? 'request, env, ctx')
    .split(',')
    .flatMap((one) => /^\s*(\w+)/.exec(one)?.[1] ?? []);
  const [request = 'request'] = names;
  const all = names.length < 2 ? [request, 'env', 'ctx'] : names;
  const call = `return pdsApp.fetch(${all.join(', ')});`;
  return { request, call, signature: names.length < 2 ? `(${all.join(', ')})` : undefined };
}

/** A Worker Preview is a public copy of a branch. It inherits no secrets, variables or bindings. */
export function previewAdvice(r2?: { binding: string; bucket_name?: string }): string[] {
  const lines = [
    "While wrangler's config has PDS_PUBLIC, anyone can read the data. To require a token, run",
    '`npx wrangler secret put PDS_TOKEN`. Worker Previews inherit neither, and serve nothing without one of their own.',
  ];
  if (!r2) return lines;
  const previews = { r2_buckets: [r2] };
  return [
    ...lines,
    `They inherit no bucket either. To give them this one, set "previews" in wrangler's config to ${JSON.stringify(previews)}`,
  ];
}

/** How server code in `file` reads the archive. `key` is one that it has, as code. */
export function readingAdvice(
  { server: [file, what] }: Toolchain,
  { name }: InitPlan,
  key: string,
): string[] {
  return block(`To read the data in ${what}, such as ${file}:`, [
    `import { open } from '${importPath(file, name)}';`,
    'const archive = await open();',
    `const value = await archive.get(${key});`,
  ]);
}

/** For a toolchain that `init` doesn't know. */
export function generalAdvice(configName: string, plan: InitPlan): string[] {
  return [
    'These steps work with any toolchain:',
    '1. Run `npx pds build` before your own build, and `npx pds build --watch` beside your dev server.',
    "   With Vite, add pds() from 'pds-edge/vite' to its plugins in place of both.",
    `2. In server code, import { open } from .pds/${plan.name}.js, and call (await open()).get(key).`,
    '3. Have your bundler leave imports of pds-edge to wrangler.',
    plan.bucket
      ? "4. Run `npx pds publish` to send the data. That also binds the bucket in wrangler's config."
      : `4. For an archive over 4 MiB, set \`assets\` in ${configName} to your folder of static files, and bind the static assets in wrangler's config.`,
  ];
}
