// The names and the text of what `pds init` writes.

import { posix } from 'node:path';
import type { PackOptions } from '../pack/options.ts';

/** The oldest date that the tests run. Every wrangler and Vite plugin in use knows it. */
const COMPATIBILITY_DATE = '2026-01-01';

export const OWN_ASSETS = '.pds/assets';
/** Where the data goes in an app that has routes of its own. */
export const DATA_PATH = '/data';
/** Without --no, npx would download whatever package is called pds. */
export const BUILD_COMMAND = 'npx --no pds build';

export const EXAMPLE = {
  folder: 'content',
  files: {
    'content/blog/hello.json': '{ "title": "Hello", "body": "Edit this file, and ask for it again." }\n',
    'content/about.json': '{ "name": "My data" }\n',
  },
};

export interface InitPlan {
  /** The archive's name. */
  name: string;
  inputs: string[];
  options: PackOptions;
  watched: string[];
  /** Undefined for a bundled archive. */
  bucket: string | undefined;
  /** Whether the archive's files are served as a site, in place of its keys. */
  isSite: boolean;
}

export function configOf(name: string, main: string): string {
  return `name = "${name}"\nmain = "${main}"\ncompatibility_date = "${COMPATIBILITY_DATE}"\n`;
}

/** `assets` is the project's own folder of static assets, if wrangler serves one. */
export function pdsConfigOf({ name, inputs, options, bucket }: InitPlan, assets?: string): string {
  const members = { input: inputs.length === 1 ? inputs[0] : inputs, ...options };
  const publish = bucket ? `\n      publish: { to: 'r2://${bucket}/${name}.pds', keep: 5 },` : '';
  return `import { defineConfig } from 'pds-edge';

export default defineConfig({${assets ? `\n  assets: ${literal(assets)},` : ''}
  archives: {
    ${name}: {
${Object.entries(members)
  .map(([option, value]) => `      ${option}: ${literal(value)},`)
  .join('\n')}${publish}
    },
  },
});
`;
}

export function importPath(from: string, name: string): string {
  return posix.relative(posix.dirname(from), `.pds/${name}.js`).replace(/^(?!\.\.\/)/, './');
}

/** The options of `createApp`, each as its code. `imported` names the archive's bytes. */
export function appOptions({ isSite }: InitPlan, imported: string, binding: string): Record<string, string> {
  const place: Record<string, string> = { bundled: `{ site: ${imported} }` };
  if (binding !== 'ASSETS') place.assets = literal(binding);
  return { ...place, [isSite ? 'site' : 'archive']: "'site'" };
}

/** `ownAssets` is for a project that had only static assets, which go on answering every other path. */
export function workerOf(plan: InitPlan, binding: string, ownAssets: string | undefined): string {
  const isMounted = ownAssets && !plan.isSite;
  const options = {
    ...appOptions(plan, 'site', binding),
    ...(isMounted && { basePath: literal(DATA_PATH) }),
  };
  const members = Object.entries(options).map(
    ([name, code]) => `${name}: ${code.replace('site: site', 'site')}`,
  );
  const app = `createApp({ ${members.join(', ')} })`;
  const imports = `import { createApp } from 'pds-edge/worker';\nimport site from './.pds/site.js';\n`;
  if (!isMounted) return `${imports}\nexport default ${app};\n`;
  return `${imports}
const data = ${app};

export default {
  fetch(request, env, ctx) {
    if (new URL(request.url).pathname.startsWith('${DATA_PATH}/')) return data.fetch(request, env, ctx);
    return env.${ownAssets}.fetch(request);
  },
};
`;
}

/** A value as JavaScript, in single quotes where that needs no escapes. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return JSON.stringify(value).replace(/^"([^'\\]*)"$/, "'$1'");
}
