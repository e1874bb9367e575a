// What `pds init` finds in the current folder.
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ignore from 'ignore';
import { InputError, messageOf } from '../../../shared/errors.ts';
import { onFile } from '../../files/errors.ts';
import { ConfigFile } from './config-file.ts';

/** In the order in which wrangler looks for them. */
const CONFIGS = ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml'];
const WORKERS = ['worker.js', 'worker.mjs', 'worker.ts', 'src/worker.js', 'src/worker.ts'];
const VITE_CONFIGS = ['ts', 'js', 'mts', 'mjs'].map((extension) => `vite.config.${extension}`);

export interface Project {
  configFile: ConfigFile | undefined;
  /** The Worker's entry, if the project has one. */
  main: string | undefined;
  /** Vite's config, if it uses Cloudflare's plugin. */
  viteConfig: string | undefined;
  manifest: { text: string; fields: { scripts?: Record<string, string> } };
  /** Whether a path is a build's output: absent, or ignored by git. */
  isBuilt(path: string): boolean;
}

export function findProject(): Project {
  const name = CONFIGS.find(existsSync);
  const configFile = name === undefined ? undefined : new ConfigFile(name, textOf(name));
  if (configFile?.config.pages_build_output_dir)
    throw new InputError(`${name} is for Cloudflare Pages; move the project to Workers first`);
  const main = configFile ? configFile.config.main : WORKERS.find(existsSync);
  const ignored = ignore({ allowRelativePaths: true }).add(textOf('.gitignore'));
  return {
    configFile,
    main: main && posix.normalize(main),
    viteConfig: VITE_CONFIGS.find((path) => textOf(path).includes('@cloudflare/vite-plugin')),
    manifest: readManifest(),
    isBuilt: (path) =>
      !existsSync(path) || [path, `${path}/`].some((one) => ignored.ignores(posix.normalize(one))),
  };
}

/** Empty for a file that isn't there. */
export function textOf(path: string): string {
  return existsSync(path)
    ? onFile('read', path, () => readFileSync(path, 'utf8')).replace(/^\uFEFF/, '')
    : '';
}

function readManifest(): Project['manifest'] {
  const text = textOf('package.json') || '{\n  "private": true\n}\n';
  try {
    return { text, fields: JSON.parse(text) };
  } catch (error) {
    throw new InputError(`package.json is not JSON: ${messageOf(error)}`);
  }
}
