// `pds init`: sets the current folder up to serve an archive. It edits configs, and never the user's source.

import { existsSync } from 'node:fs';
import { basename, isAbsolute, posix, relative, resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { decodeKey, printable } from '../../../shared/key.ts';
import { STDIN } from '../../inputs/text/bytes.ts';
import { withTable } from '../../reader/open.ts';
import { type PackOptions, type PackSummary, pack } from '../pack.ts';
import { pathsRead } from '../watch.ts';
import { previewAdvice, viteAdvice, workerAdvice } from './advice.ts';
import { ConfigFile } from './config-file.ts';
import { editConfig } from './edit-config.ts';
import { Edits } from './edits.ts';
import { findProject, type Project } from './project.ts';
import {
  BUNDLE,
  configOf,
  DATA_PATH,
  EXAMPLE,
  OWN_ASSETS,
  PACK_COMMAND,
  type Plan,
  quoted,
  TYPES,
  uploadCommand,
  WHOLE_FILE,
  workerOf,
} from './templates.ts';

const NEW_WORKER = 'worker.js';
/** How pds-edge 0.2 packed into static assets. */
const EARLIER_SET_UP = / -o pds-assets\/site\.pds --split$/;

export interface InitRequest {
  inputs: string[];
  options: PackOptions;
  /** The same options as they were typed. */
  flags: string[];
  bucket: string | undefined;
}

export interface Dialogue {
  print(...lines: string[]): void;
  packed(summary: PackSummary): void;
  /** Whether to make the edits that have been shown. */
  confirm(): Promise<boolean>;
}

export async function init(request: InitRequest, { print, packed, confirm }: Dialogue): Promise<void> {
  const [plan, project] = [planOf(request), findProject()];
  const { configFile, viteConfig } = project;
  const command = configFile?.config.build?.command ?? '';
  if (
    !plan.bucket &&
    (EARLIER_SET_UP.test(command) || (command.includes(PACK_COMMAND) && request.inputs.length === 0))
  )
    return print(
      `${configFile?.name} packs an archive already, so nothing was changed. To start again, take its build command out.`,
    );

  const [edits, example] = [new Edits(), new Edits()];
  if (request.inputs.length === 0 && !existsSync(EXAMPLE.folder))
    for (const [path, text] of Object.entries(EXAMPLE.files)) example.create(path, text);
  const { assets, advice, base, binding } = workOut(plan, project, edits);
  if (edits.paths.length + advice.length === 0)
    return print('This project is set up already, so nothing was changed.');
  if (edits.paths.length === 0) return print(...advice.slice(0, -1));
  if (configFile || project.main) {
    print(...example.describe(), ...edits.describe());
    if (!(await confirm()))
      return print(...advice, 'Nothing was written. To make these edits, run this again with --yes.');
  }

  example.write();
  // Packing first shows a bad input before the project is touched. The project's own build may not have made it yet.
  const isMade = plan.watched.every(existsSync) || !(command || viteConfig);
  const summary = isMade
    ? await pack(plan.inputs, plan.bucket ? WHOLE_FILE : BUNDLE, { ...plan.options, assets })
    : undefined;
  if (summary) packed(summary);
  edits.write();
  const path = plan.isSite || !summary ? '' : await firstPath(summary.output);
  print(
    `wrote ${[...example.paths, ...edits.paths].join(', ')}`,
    '',
    ...advice,
    ...nextSteps(plan, project, `${base}/${path}`),
    '',
    ...previewAdvice(plan.bucket && { binding, bucket: plan.bucket }),
  );
}

function planOf({ inputs: given, options, flags, bucket }: InitRequest): Plan {
  if (bucket !== undefined && !/^[a-z\d][a-z\d-]{1,61}[a-z\d]$/.test(bucket))
    throw new InputError(
      `a bucket's name has 3 to 63 small letters, digits and hyphens, unlike ${printable(bucket)}`,
    );
  if (options.files && given.length === 0)
    throw new InputError('--files needs the folder of a built site, as in `pds init --files dist`');
  const inputs = given.length > 0 ? given.map(checkInput) : [EXAMPLE.folder];
  const [watched, isSite] = [pathsRead(inputs, options), Boolean(options.files)];
  return { inputs, options, packArguments: [...inputs, ...flags], watched, bucket, isSite };
}

/** Fills `edits`. Gives the folder of assets, what is left to the user, and the path under which the data will be. */
function workOut(
  plan: Plan,
  project: Project,
  edits: Edits,
): { assets: string | undefined; advice: string[]; base: string; binding: string } {
  const { main = NEW_WORKER, viteConfig } = project;
  const file = project.configFile ?? new ConfigFile('wrangler.toml', configOf(workerName(), main));
  const had = file.config;
  const { binding, assets, notes } = editConfig(file, main, plan, project);
  const keepsAssets = !project.main && (had.assets !== undefined || viteConfig !== undefined);
  if (keepsAssets) file.set(['assets', 'binding'], file.config.assets?.binding ?? 'ASSETS');
  if (!project.main)
    edits.create(main, workerOf(plan, binding, keepsAssets ? file.config.assets?.binding : undefined));
  edits.set(file.name, file.text);

  const isBuilt = had.build?.command !== undefined && project.isBuilt(main);
  if (!plan.bucket && (/\.[cm]?tsx?$/.test(main) || existsSync('tsconfig.json')))
    edits.create(posix.join(isBuilt ? 'src' : posix.dirname(main), 'pds.d.ts'), TYPES);
  const mirror = assets && posix.join('/', assets, `${posix.basename(BUNDLE)}.parts/`);
  const isMirrorSeen =
    assets && mirror && assets !== OWN_ASSETS && !(had.build?.command && project.isBuilt(assets));
  edits.ignore([
    ...(project.configFile ? [] : ['node_modules/', '.wrangler/', '.dev.vars']),
    '/.pds/',
    ...(isMirrorSeen ? [mirror] : []),
  ]);
  if (!project.configFile && !viteConfig)
    edits.addScripts(project.manifest, {
      dev: 'wrangler dev',
      deploy: deployCommand(plan, project).replaceAll('npx ', ''),
    });

  const code = [
    ...(project.main ? workerAdvice(main, isBuilt, plan, binding, had.assets?.base_path) : []),
    ...(viteConfig ? viteAdvice(viteConfig, plan) : []),
  ];
  return {
    binding,
    assets: plan.bucket ? undefined : (assets ?? OWN_ASSETS),
    advice: [...code, ...(edits.paths.length > 0 ? notes.flatMap((note) => [note, '']) : [])],
    base: (project.main || keepsAssets) && !plan.isSite ? DATA_PATH : '',
  };
}

function nextSteps(plan: Plan, project: Project, path: string): string[] {
  const [dev, port] = project.viteConfig ? ['npx vite dev', 5173] : ['npx wrangler dev', 8787];
  // Vite runs no build command, so nothing else fills the local bucket.
  const fill =
    project.viteConfig && plan.bucket
      ? `${packCommand(plan)} && npx ${uploadCommand(plan.bucket)} --local && `
      : '';
  return [
    `Try it:   ${fill}${dev}, and open http://localhost:${port}${path}`,
    `Ship it:  ${deployCommand(plan, project)}`,
    ...(plan.bucket
      ? ['', 'In Workers Builds, set that as the deploy command: its default uploads no data.']
      : []),
  ];
}

function deployCommand(plan: Plan, { viteConfig }: Project): string {
  const build = viteConfig ? ['npx vite build', ...(plan.bucket ? [packCommand(plan)] : [])] : [];
  return [
    ...build,
    'npx wrangler deploy',
    ...(plan.bucket ? [`npx ${uploadCommand(plan.bucket)}`] : []),
  ].join(' && ');
}

function packCommand({ packArguments }: Plan): string {
  return `npx pds pack ${packArguments.map(quoted).join(' ')} -o ${WHOLE_FILE}`;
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
