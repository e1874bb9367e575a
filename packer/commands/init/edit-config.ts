// Works out the edits to a wrangler config: the build command, and the binding through which the data comes.

import { existsSync, readdirSync } from 'node:fs';
import { posix } from 'node:path';
import { shellWord } from '../../../shared/shell.ts';
import type { ConfigFile, WranglerConfig } from './config-file.ts';
import { type FoundProject, textOf } from './project.ts';
import { BUILD_COMMAND, DATA_PATH, type InitPlan, OWN_ASSETS } from './templates.ts';

/** What `init` puts at the end of the build command. */
const OWN_STEPS = /(^| && )(cd \S+ && )?npx --no pds build( --worker \S+)?( && npx --no pds upload .*)?$/;

export interface Edited {
  /** The name of the binding that was found or added. */
  binding: string;
  /** The folder of static assets, unless Vite makes it. */
  assets: string | undefined;
  notes: string[];
}

export function editConfig(file: ConfigFile, main: string, plan: InitPlan, project: FoundProject): Edited {
  file.set(['main'], file.config.main ?? main);
  const edited = bindAssets(file, plan, project);
  if (plan.bucket) edited.notes.push(...bindBucket(file, plan.bucket).notes);
  if (!project.toolchain) setBuild(file, main, plan, project);
  if (!existsSync(project.pdsConfig)) edited.notes.push(...declarePublic(file, main));

  const { assets, env = {} } = file.config;
  for (const input of plan.watched) {
    if (assets?.directory && !posix.relative(assets.directory, input).startsWith('..'))
      edited.notes.push(
        `${input} is among the static assets, so anyone can fetch it there, whatever PDS_TOKEN says.`,
      );
  }
  for (const [name, own] of Object.entries(env))
    for (const table of ['build', 'assets'] as const)
      if (own[table])
        edited.notes.push(`The environment ${name} has its own ${table}: make the same edits there.`);
  return edited;
}

/** In the config and not in the code, since a Worker Preview inherits only the code. An app that is there has had its say. */
function declarePublic(file: ConfigFile, main: string): string[] {
  const { vars, env = {} } = file.config;
  if (vars?.PDS_PUBLIC !== undefined || textOf(main).includes('createApp')) return [];
  file.set(['vars', 'PDS_PUBLIC'], 'true');
  return Object.keys(env).map(
    (name) =>
      `The environment ${name} inherits no variables, so it serves no data until it has PDS_PUBLIC or PDS_TOKEN.`,
  );
}

function bindAssets(file: ConfigFile, plan: InitPlan, { toolchain }: FoundProject): Edited {
  const { assets } = file.config;
  const binding = assets?.binding ?? freeName(file, ['ASSETS', 'ARCHIVE_ASSETS']);
  // Cloudflare's Vite plugin chooses the folder.
  const directory = toolchain ? undefined : (assets?.directory ?? OWN_ASSETS);
  if (directory) file.set(['assets', 'directory'], directory);
  file.set(['assets', 'binding'], binding);
  // The Worker had every request before, and this way nobody can fetch the archive's files.
  if (!assets && !toolchain) file.set(['assets', 'run_worker_first'], true);
  return { binding, assets: directory, notes: route(file, plan.isSite) };
}

/** Only a list that is there is added to. A new one would send the app's own routes to the assets. */
function route(file: ConfigFile, isSite: boolean): string[] {
  const { run_worker_first: first, not_found_handling: handling = 'none' } = file.config.assets ?? {};
  if (Array.isArray(first)) {
    if (isSite) return ['The site gets only the paths that run_worker_first lists.'];
    if (!first.some((one) => ['/*', `${DATA_PATH}/*`].includes(one)))
      file.set(['assets', 'run_worker_first'], [...first, `${DATA_PATH}/*`]);
  } else if (!first && handling !== 'none') {
    return [
      `not_found_handling answers when a browser opens ${isSite ? 'a page of the site' : `${DATA_PATH}/`} by itself. fetch() and curl reach the data.`,
    ];
  }
  return [];
}

export function bindBucket(file: ConfigFile, bucket: string, name?: string): Omit<Edited, 'assets'> {
  const { r2_buckets: buckets = [], env = {} } = file.config;
  const binding =
    name ??
    buckets.find((one) => one.bucket_name === bucket)?.binding ??
    freeName(file, ['BUCKET', 'ARCHIVES']);
  // An environment inherits no bindings.
  const places: [string[], WranglerConfig][] = [
    [[], file.config],
    ...Object.entries(env).map(([name, own]): [string[], WranglerConfig] => [['env', name], own]),
  ];
  for (const [path, { r2_buckets: bound }] of places) {
    const added = { binding, bucket_name: bucket };
    if (!bound) file.set([...path, 'r2_buckets'], [added]);
    else if (!bound.some((one) => one.binding === binding))
      file.set([...path, 'r2_buckets', bound.length], added);
  }

  const shared = places
    .slice(1)
    .filter(([path]) =>
      file.config.env?.[path[1]].r2_buckets?.some(
        (one) => one.binding === binding && one.bucket_name === bucket,
      ),
    );
  const notes = shared.map(
    ([[, name]]) =>
      `The environment ${name} reads the same archive in ${bucket} as the config's top level does, so one publish changes both. To keep them apart, give its binding ${binding} another bucket.`,
  );
  return { binding, notes };
}

function freeName(file: ConfigFile, names: string[]): string {
  const taken = JSON.stringify(file.config);
  return names.find((name) => !taken.includes(`"${name}"`)) ?? `${names.at(-1)}_2`;
}

/**
 * The archive is built after the project's own command, which may make its input, or empty the assets. If that command
 * bundles the Worker it needs the module too, so then the archive is also built before it.
 */
function setBuild(file: ConfigFile, main: string, plan: InitPlan, project: FoundProject): void {
  const { command = '', cwd = '.', watch_dir: given } = file.config.build ?? {};
  const up = posix.relative(cwd, '.');
  const first = `${BUILD_COMMAND}${up && ` --config ${shellWord(posix.join(up, project.pdsConfig))}`} && `;
  const own = (
    command.startsWith(first) && !command.startsWith(`${first}npx --no pds upload`)
      ? command.slice(first.length)
      : command
  ).replace(OWN_STEPS, '');
  const steps = [
    own && (project.isBuilt(main) ? first + own : own),
    up && `cd ${shellWord(up)}`,
    BUILD_COMMAND + (file.config.name ? ` --worker ${shellWord(file.config.name)}` : ''),
  ];
  file.set(['build', 'command'], steps.filter(Boolean).join(' && '));
  // To watch what the project's own command makes would run that command for ever.
  const sources = [...plan.watched, ...codeAround(main)].filter((path) => !own || !project.isBuilt(path));
  const watched = [given ?? (own ? 'src' : []), sources, project.pdsConfig]
    .flat()
    .map((path) => posix.normalize(path).replace(/\/$/, ''));
  if (`${[given]}` !== `${[...new Set(watched)]}`) file.set(['build', 'watch_dir'], [...new Set(watched)]);
}

/** With a build command, wrangler reloads only for what it is told to watch. The top folder holds the outputs too. */
function codeAround(main: string): string[] {
  const [top, ...rest] = main.split('/');
  if (rest.length > 0) return [top];
  const isCode = (name: string): boolean => /^(src|lib)$|^[^.]+\.[cm]?[jt]sx?$/.test(name);
  return [main, ...readdirSync('.').filter(isCode).sort()];
}
