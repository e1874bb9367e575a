// The lines that a user adds to their own source, which `init` never edits.
import { posix } from 'node:path';
import { textOf } from './project.ts';
import { appOptions, BUNDLE, DATA_PATH, importPath, literal, type Plan } from './templates.ts';

/** Nothing, if the Worker has them already. Each block of code is indented, under a line that says where it goes. */
export function workerAdvice(
  main: string,
  isBuilt: boolean,
  plan: Plan,
  binding: string,
  assetsPath?: string,
): string[] {
  const source = isBuilt ? '' : textOf(main);
  const importsBundle = source.includes(posix.basename(BUNDLE));
  const hasApp = source.includes('pds-edge/worker');
  if (hasApp && importsBundle === !plan.bucket) return [];
  const place = isBuilt ? `the source of ${main}` : main;
  const imports = [
    "import { createApp } from 'pds-edge/worker';",
    ...(plan.bucket ? [] : [`import pdsArchive from '${importPath(main)}';`]),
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

  const note =
    isBuilt && !plan.bucket ? [`Have your bundler leave *.bin and *.wasm imports to wrangler.`, ''] : [];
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

export function viteAdvice(viteConfig: string, { inputs, options, bucket }: Plan): string[] {
  if (bucket || textOf(viteConfig).includes('pds-edge/vite')) return [];
  const given = Object.entries({ input: inputs.length === 1 ? inputs[0] : inputs, ...options });
  const members = given.map(([name, value]) => `${name}: ${literal(value)}`);
  return [
    ...block(`At the top of ${viteConfig}, add:`, ["import { pds } from 'pds-edge/vite';"]),
    ...block('Among its plugins, add:', [`pds({ ${members.join(', ')} }),`]),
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

function block(heading: string, code: string[]): string[] {
  return [heading, ...code.map((line) => `    ${line}`), ''];
}

/** A Worker Preview is a public copy of a branch. It inherits no secrets, variables or bindings. */
export function previewAdvice(r2?: '' | { binding: string; bucket: string }): string[] {
  const lines = [
    'Worker Previews are public, and inherit no secrets. If you protect the data with PDS_TOKEN, also pass',
    '`requireToken: true` to createApp, so that a Preview without the token serves nothing.',
  ];
  if (!r2) return lines;
  const previews = { r2_buckets: [{ binding: r2.binding, bucket_name: r2.bucket }] };
  return [
    ...lines,
    `They inherit no bucket either. To give them this one, set "previews" in wrangler's config to ${JSON.stringify(previews)}`,
  ];
}
