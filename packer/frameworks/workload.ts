// What the Vite plugin builds: the archives of a config, or the one that its arguments describe.
import { basename, dirname, join, resolve, sep } from 'node:path';
import { type Built, build, buildProject } from '../commands/build/build.ts';
import type { Project } from '../commands/build/load-config.ts';
import { findConfig, OUTPUT_FOLDER, ownAssetsIn } from '../commands/build/places.ts';
import { prepare } from '../commands/build/prepare.ts';
import { planOf } from '../commands/build/project.ts';
import type { PackOptions } from '../commands/pack.ts';

export interface ConfigOptions {
  /** The config, from the project's root. Default: pds.config.ts, .mts, .js or .mjs. */
  config?: string;
}

export interface PluginOptions extends Omit<PackOptions, 'assets'> {
  /** Folders and files, from the project's root. */
  input: string | readonly string[];
  /** The file that the Worker imports. Default `.pds/site.bin`. */
  output?: string;
}

export interface Workload {
  /** The folder of the outputs. */
  folder: string;
  /** The files that `load` is known to read. */
  sources: string[];
  /** Whether a path is an archive's bytes. */
  isOutput(path: string): boolean;
  /** Whether a path is anything that a build writes. */
  isWritten(path: string): boolean;
  load(): Promise<Project>;
  build(onBuilt: (built: Built) => void): Promise<Built[]>;
}

export function workloadOf(given: ConfigOptions | PluginOptions, root: string): Workload {
  return 'input' in given ? oneArchive(given, root) : wholeConfig(findConfig(root, given.config));
}

export function wholeConfig(config: string, assets = ownAssetsIn(dirname(config))): Workload {
  const folder = join(dirname(config), OUTPUT_FOLDER);
  return {
    folder,
    sources: [config],
    isOutput: (path) => dirname(path) === folder && path.endsWith('.bin'),
    isWritten: (path) => resolve(path).startsWith(folder + sep),
    load: () => prepare(config, assets),
    build: (onBuilt) => build({ config, assets }, onBuilt),
  };
}

function oneArchive(
  { output: given = `${OUTPUT_FOLDER}/site.bin`, ...options }: PluginOptions,
  root: string,
): Workload {
  const output = resolve(root, given);
  const folder = dirname(output);
  const plan = planOf(basename(output), options, root, output, join(folder, 'assets'));
  // The options are in Vite's config, which may be any code, so a build is skipped only within one run.
  const project = { archives: [{ ...plan, isVolatile: true }], sources: [], variables: [] };
  return {
    folder,
    sources: [],
    isOutput: (path) => path === output,
    isWritten: (path) => resolve(path).startsWith(output),
    load: async () => project,
    build(onBuilt) {
      // There is no telling whether a schema or a transform is the same as at the last build.
      const { schema, transform, onProgress, signal, ...settings } = options;
      const force = schema !== undefined || transform !== undefined;
      return buildProject(project, JSON.stringify([settings, force]), { force, onProgress, signal }, onBuilt);
    },
  };
}
