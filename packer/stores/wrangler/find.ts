// Finds the user's own wrangler, which isn't a dependency of this package.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CONFIG_NAMES = ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml'];

export interface Wrangler {
  /** The file that exports its API. */
  main: string;
  /** The script of its command. */
  bin: string;
  /** The versions of Node that it asks for, such as `>=22.0.0`. */
  node: string;
}

/** The part of wrangler's API that `--local` uses. */
export interface WranglerApi {
  unstable_readConfig(
    args: { config: string },
    options: { hideWarnings: boolean },
  ): {
    r2_buckets: { binding: string; bucket_name?: string; preview_bucket_name?: string; remote?: boolean }[];
  };
  getPlatformProxy(options: object): Promise<{ env: Record<string, unknown>; dispose(): Promise<void> }>;
}

/** Looks in the current project, then on the PATH, then beside this package. */
export function findWrangler(): Wrangler | undefined {
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'wrangler'))
    .filter(existsSync);
  for (const from of [
    join(process.cwd(), 'package.json'),
    ...onPath.map((path) => realpathSync(path)),
    fileURLToPath(import.meta.url),
  ]) {
    try {
      const manifest = createRequire(from).resolve('wrangler/package.json');
      const { main, bin, engines } = JSON.parse(readFileSync(manifest, 'utf8'));
      return {
        main: join(dirname(manifest), main ?? 'index.js'),
        bin: join(dirname(manifest), bin.wrangler ?? bin),
        node: engines?.node ?? '',
      };
    } catch {
      // Not installed there.
    }
  }
  return undefined;
}

/** As wrangler does, this looks for one name in every folder from here up, before it tries the next name. */
export function findWranglerConfig(start = process.cwd()): string | undefined {
  const folders = [start];
  for (let folder = start; dirname(folder) !== folder; folder = dirname(folder))
    folders.push(dirname(folder));
  return CONFIG_NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}
