// What `pds init` finds in the current folder.

import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ignore from 'ignore';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { onFile } from '../../files/errors.ts';
import { CONFIG_NAMES } from '../build/places.ts';
import { ConfigFile } from './config-file.ts';
import { CLOUDFLARE_VITE, configFileOf, FRAMEWORKS, OTHER_FRAMEWORKS, type Toolchain } from './toolchains.ts';

/** In the order in which wrangler looks for them. */
const CONFIGS = ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml'];
const WORKERS = ['worker.js', 'worker.mjs', 'worker.ts', 'src/worker.js', 'src/worker.ts'];

export interface FoundProject {
  configFile: ConfigFile | undefined;
  /** The Worker's entry, if the project has one. */
  main: string | undefined;
  /** What builds the app, unless wrangler does. */
  toolchain: Toolchain | undefined;
  /** Set if something else builds it that `init` doesn't know, with what shows that. */
  unknown: string | undefined;
  /** The name of pds.config, whether or not it is there yet. */
  pdsConfig: string;
  manifest: {
    text: string;
    fields: Partial<Record<'scripts' | 'dependencies' | 'devDependencies', Record<string, string>>>;
  };
  /** Whether a path is a build's output: absent, or ignored by git. */
  isBuilt(path: string): boolean;
}

export function findProject(): FoundProject {
  const name = CONFIGS.find(existsSync);
  const configFile = name === undefined ? undefined : new ConfigFile(name, textOf(name));
  if (configFile?.config.pages_build_output_dir)
    throw new InputError(`${name} is for Cloudflare Pages; move the project to Workers first`);
  const main = configFile ? configFile.config.main : WORKERS.find(existsSync);
  const ignored = ignore({ allowRelativePaths: true }).add(textOf('.gitignore'));
  const isBuilt = (path: string): boolean =>
    !existsSync(path) || [path, `${path}/`].some((one) => ignored.ignores(posix.normalize(one)));
  const manifest = readManifest();
  const packages = Object.keys({ ...manifest.fields.dependencies, ...manifest.fields.devDependencies });
  const framework = FRAMEWORKS.find((one) => packages.includes(one.package) && configFileOf(one));
  const usesVite = textOf(configFileOf(CLOUDFLARE_VITE) ?? '').includes(CLOUDFLARE_VITE.package);
  const other = packages.find((one) => OTHER_FRAMEWORKS.test(one));
  const isMadeElsewhere = main && isBuilt(main) && !configFile?.config.build?.command;
  const unknown = other
    ? `it uses ${other}`
    : isMadeElsewhere
      ? `${name} names ${main}, which isn't one of its source files`
      : undefined;
  const isTyped = existsSync('tsconfig.json') || /\.[cm]?tsx?$/.test(main ?? '');
  return {
    configFile,
    main: main && posix.normalize(main),
    toolchain: framework ?? (usesVite && !unknown ? CLOUDFLARE_VITE : undefined),
    unknown: framework ? undefined : unknown,
    pdsConfig: CONFIG_NAMES.find(existsSync) ?? `pds.config.${isTyped ? 'ts' : 'mjs'}`,
    manifest,
    isBuilt,
  };
}

/** Empty for a file that isn't there. */
export function textOf(path: string): string {
  return existsSync(path)
    ? onFile('read', path, () => readFileSync(path, 'utf8')).replace(/^\uFEFF/, '')
    : '';
}

function readManifest(): FoundProject['manifest'] {
  const text = textOf('package.json') || '{\n  "private": true\n}\n';
  try {
    return { text, fields: JSON.parse(text) };
  } catch (error) {
    throw new InputError(`package.json is not JSON: ${messageOf(error)}`);
  }
}
