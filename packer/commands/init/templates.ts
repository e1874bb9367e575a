// The text of what `pds init` writes.

/** The oldest date that the tests run. Every wrangler and Vite plugin in use knows it. */
const COMPATIBILITY_DATE = '2026-01-01';
const ASSETS_FOLDER = 'pds-assets';

/** Without --no, npx would download whatever package is called pds. */
export const PACK_COMMAND = 'npx --no pds pack';

export const WORKER = "export { default } from 'pds-edge/worker';\n";

export const EXAMPLE = {
  folder: 'content',
  key: 'blog/hello',
  files: {
    'content/blog/hello.json': '{ "title": "Hello", "body": "Edit this file, and ask for it again." }\n',
    'content/about.json': '{ "name": "My data" }\n',
  },
};

export interface Plan {
  /** The arguments of `pds pack`, without its output. */
  packArguments: string[];
  watched: string[];
  /** Undefined for static assets. */
  bucket: string | undefined;
  /** The setting that names the archive: for its keys, or for its files as a site. */
  variable: 'PDS_ARCHIVE' | 'PDS_SITE';
}

export function outputOf({ bucket }: Plan): string {
  return bucket ? 'site.pds' : `${ASSETS_FOLDER}/site.pds`;
}

export function ignoreLines(plan: Plan): string[] {
  return ['node_modules/', '.wrangler/', '.dev.vars', plan.bucket ? '/site.pds' : `/${ASSETS_FOLDER}/`];
}

export function scriptsOf({ bucket }: Plan): Record<string, string> {
  const upload = bucket ? ` && pds upload site.pds r2://${bucket}/site.pds` : '';
  return { dev: 'wrangler dev', deploy: `wrangler deploy${upload}` };
}

export function configOf(plan: Plan, name: string): string {
  return `name = "${name}"\nmain = "worker.js"\ncompatibility_date = "${COMPATIBILITY_DATE}"\n\n${sectionsOf(plan)}`;
}

/** The part of the config that is about the archive. TOML takes JSON's strings. */
export function sectionsOf(plan: Plan): string {
  const { packArguments, watched, bucket, variable } = plan;
  const pack = `${PACK_COMMAND} ${packArguments.map(quoted).join(' ')} -o ${outputOf(plan)}`;
  const command = bucket
    ? `${pack} && npx --no pds upload site.pds r2://${bucket}/site.pds --local`
    : `${pack} --split`;
  const storage = bucket
    ? `[[r2_buckets]]\nbinding = "BUCKET"\nbucket_name = "${bucket}"\n`
    : `[assets]
directory = "${ASSETS_FOLDER}"
binding = "ASSETS"
# The Worker answers every request, so nobody can fetch the archive's files past PDS_TOKEN or PDS_LIST.
run_worker_first = true
`;
  return `[build]
command = ${JSON.stringify(command)}
watch_dir = ${JSON.stringify(watched)}

${storage}
[vars]
${variable} = "site"
`;
}

/** One word for a shell. Double quotes suit both sh and Windows, unless the word has what sh expands inside them. */
function quoted(word: string): string {
  if (/^[\w@+=:,./-]+$/.test(word)) return word;
  if (process.platform === 'win32' || !/["$`\\]/.test(word)) return `"${word.replaceAll('"', '\\"')}"`;
  return `'${word.replaceAll("'", "'\\''")}'`;
}
