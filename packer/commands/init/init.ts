// `pds init`: sets the current folder up as a Worker that serves an archive. It never overwrites.
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, relative, resolve } from 'node:path';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { decodeKey, printable } from '../../../shared/key.ts';
import { onFile } from '../../files/errors.ts';
import { STDIN } from '../../inputs/text/bytes.ts';
import { withTable } from '../../reader/open.ts';
import { type PackOptions, type PackSummary, pack } from '../pack.ts';
import { pathsRead } from '../watch.ts';
import {
  configOf,
  EXAMPLE,
  ignoreLines,
  outputOf,
  PACK_COMMAND,
  type Plan,
  scriptsOf,
  sectionsOf,
  WORKER,
} from './templates.ts';

const CONFIGS = ['wrangler.toml', 'wrangler.json', 'wrangler.jsonc'];
const WORKERS = ['worker.js', 'worker.mjs', 'worker.ts', 'src/worker.js', 'src/worker.ts'];

export interface InitRequest {
  inputs: string[];
  options: PackOptions;
  /** The same options as they were typed. */
  flags: string[];
  bucket: string | undefined;
}

/** Gives the lines to print, and the summary of the first pack if there was one. */
export async function init(request: InitRequest): Promise<{ lines: string[]; packed?: PackSummary }> {
  const { options, flags, bucket } = request;
  if (bucket !== undefined && !/^[a-z\d][a-z\d-]{1,61}[a-z\d]$/.test(bucket))
    throw new InputError(
      `a bucket's name has 3 to 63 small letters, digits and hyphens, unlike ${printable(bucket)}`,
    );
  if (options.files && request.inputs.length === 0)
    throw new InputError('--files needs the folder of a built site, as in `pds init --files dist`');
  const inputs = request.inputs.length > 0 ? request.inputs.map(checkInput) : [EXAMPLE.folder];
  const plan: Plan = {
    packArguments: [...inputs, ...flags],
    watched: pathsRead(inputs, options),
    bucket,
    variable: options.files ? 'PDS_SITE' : 'PDS_ARCHIVE',
  };
  const found = [...CONFIGS, ...WORKERS, outputOf(plan)].find(existsSync);
  if (found === CONFIGS[0] && textOf(found).includes(PACK_COMMAND)) return { lines: changesFor(plan) };
  if (found) return { lines: adviceFor(found, plan) };

  const manifest = readManifest();
  const written: string[] = [];
  if (request.inputs.length === 0 && !existsSync(EXAMPLE.folder))
    written.push(...Object.entries(EXAMPLE.files).map(([path, text]) => create(path, text)));
  // Packing first shows a bad input before the project is touched.
  const packed = await pack(inputs, outputOf(plan), { ...options, split: !bucket });
  const path = options.files ? '' : await firstPath(packed.output);
  written.push(create('worker.js', WORKER), create('wrangler.toml', configOf(plan, workerName())));
  const added = [addIgnoreLines(ignoreLines(plan)), addScripts(manifest, scriptsOf(plan))].filter(Boolean);
  const deploy = bucket ? `npx ${scriptsOf(plan).deploy.replace('&& ', '&& npx ')}` : 'npx wrangler deploy';
  const lines = [
    `wrote ${written.join(', ')}${added.length > 0 ? `; added to ${added.join(' and ')}` : ''}`,
    '',
    `Try it:   npx wrangler dev, and open http://localhost:8787/${path}`,
    `Ship it:  ${deploy}`,
  ];
  return { lines, packed };
}

/** The build command runs in the project's folder on any machine, so a path is made relative to that. */
function checkInput(input: string): string {
  if (input === STDIN) throw new InputError("the build can't read stdin again; give a file or a folder");
  if (/^\w{2,}:\/\//.test(input)) return input;
  const path = isAbsolute(input) ? relative('.', input) : input;
  if (!/^\.\.([\\/]|$)/.test(relative(resolve(path), '.')))
    throw new InputError(
      `${printable(input)} holds the project itself; put the content in a folder of its own`,
    );
  return path.startsWith('-') ? `./${path}` : path;
}

/** For a project that `init` has set up before, with other inputs or storage. */
function changesFor(plan: Plan): string[] {
  return [
    `${CONFIGS[0]} packs an archive already, so nothing was written. Put this in place of its [build], its [vars], and its [assets] or [[r2_buckets]]:`,
    '',
    sectionsOf(plan),
    `Make the "deploy" script in package.json: ${scriptsOf(plan).deploy}`,
    `Have this in .gitignore: ${ignoreLines(plan).at(-1)}`,
  ];
}

function adviceFor(found: string, plan: Plan): string[] {
  const option =
    plan.variable === 'PDS_SITE' ? "app.route('/', createApp());" : "app.route('/data', createApp());";
  return [
    `${found} is already here, so nothing was written. Add this to your wrangler config, shown as TOML:`,
    '',
    sectionsOf(plan),
    ...(plan.bucket
      ? []
      : [
          'If you have assets already, pack into that folder, and list "/site.pds*" under run_worker_first.',
          '',
        ]),
    'Add this to your Worker, here a Hono app:',
    '',
    "import { createApp } from 'pds-edge/worker';",
    option,
    '',
    `Add this to .gitignore: ${ignoreLines(plan).at(-1)}`,
  ];
}

function workerName(): string {
  const name = basename(process.cwd())
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .slice(0, 54);
  return name.replace(/^-|-$/g, '') || 'my-data';
}

function firstPath(archive: string): Promise<string> {
  return withTable(archive, {}, async (table) => {
    const cursor = table.cursor();
    // The top folder's own value has no path: `/` is the front page.
    return (await cursor.seek('\x01'))
      ? decodeKey(cursor.key)
          .map((segment) => encodeURIComponent(printable(segment)))
          .join('/')
      : '';
  });
}

function create(path: string, text: string): string {
  onFile('write', path, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  });
  return path;
}

function textOf(path: string): string {
  return existsSync(path) ? onFile('read', path, () => readFileSync(path, 'utf8')) : '';
}

/** Gives the file's name if it changed. So does `addScripts`. */
function addIgnoreLines(lines: string[]): string | undefined {
  const text = textOf('.gitignore');
  const bare = (line: string): string => line.trim().replace(/^\/|\/$/g, '');
  const missing = lines.filter((line) => !text.split('\n').map(bare).includes(bare(line)));
  if (missing.length === 0) return undefined;
  const end = text.includes('\r\n') ? '\r\n' : '\n';
  const start = text === '' || text.endsWith('\n') ? '' : end;
  onFile('write', '.gitignore', () => appendFileSync('.gitignore', start + missing.join(end) + end));
  return '.gitignore';
}

interface Manifest {
  text: string;
  fields: { scripts?: Record<string, string> };
}

function readManifest(): Manifest {
  const text = textOf('package.json').replace(/^\uFEFF/, '') || '{\n  "private": true\n}\n';
  try {
    return { text, fields: JSON.parse(text) };
  } catch (error) {
    throw new InputError(`package.json is not JSON: ${messageOf(error)}`);
  }
}

function addScripts({ text, fields }: Manifest, scripts: Record<string, string>): string | undefined {
  const missing = Object.entries(scripts).filter(([name]) => fields.scripts?.[name] === undefined);
  if (missing.length === 0) return undefined;
  const updated = { ...fields, scripts: { ...fields.scripts, ...Object.fromEntries(missing) } };
  const json = `${JSON.stringify(updated, null, /^[ \t]+/m.exec(text)?.[0] ?? 2)}\n`;
  onFile('write', 'package.json', () =>
    writeFileSync('package.json', text.includes('\r\n') ? json.replaceAll('\n', '\r\n') : json),
  );
  return 'package.json';
}
