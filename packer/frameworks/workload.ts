// What a framework's plugin builds: the archives of a config.

import { dirname, join, resolve, sep } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { checkOptions } from '../../shared/options.ts';
import { type Built, build } from '../commands/build/build.ts';
import { findConfig, OUTPUT_FOLDER, ownAssetsIn } from '../commands/build/places.ts';
import { type Prepared, prepare } from '../commands/build/prepare.ts';

export interface ConfigOptions {
  /** The config, from the project's root. Default: pds.config.ts, .mts, .js or .mjs. */
  config?: string;
}

export interface Workload {
  /** The folder of the outputs. */
  folder: string;
  assets: string;
  /** The files that `load` is known to read. */
  sources: string[];
  /** Whether a path is an archive's bytes. */
  isOutput(path: string): boolean;
  /** Whether a path is anything that a build writes. */
  isWritten(path: string): boolean;
  load(): Promise<Prepared>;
  build(onBuilt: (built: Built) => void, isForData?: boolean): Promise<Built[]>;
}

export function checkPluginOptions(options: ConfigOptions): void {
  if ('input' in Object(options))
    throw new InputError(
      'the plugin takes no input; put your archives in pds.config, which `npx pds init` writes',
    );
  checkOptions('the plugin', options, ['config']);
}

/** `assets` is the folder that gets a large archive's files and the pages' images, and `base` the path under which that is served. */
export function workloadOf(
  root: string,
  options: ConfigOptions,
  { assets: given, base }: { assets?: string; base?: string } = {},
): Workload {
  const config = findConfig(root, options.config);
  const [folder, assets] = [join(dirname(config), OUTPUT_FOLDER), given ?? ownAssetsIn(dirname(config))];
  return {
    folder,
    assets,
    sources: [config],
    isOutput: (path) => dirname(path) === folder && path.endsWith('.bin'),
    isWritten: (path) => resolve(path).startsWith(folder + sep),
    load: () => prepare(config, assets, base),
    build: (onBuilt, isForData) => build({ config, assets, base, isForData, isOncePerRun: true }, onBuilt),
  };
}
