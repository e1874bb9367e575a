// pds-edge/next: builds pds.config for Next.js, which OpenNext then takes to Cloudflare.

import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { wranglerConfigFor } from '../commands/build/bindings.ts';
import { follow } from '../commands/build/follow.ts';
import { NEXT_WORKER } from '../commands/build/next-worker.ts';
import { printBuilt, printError } from './dev-feedback.ts';
import { type ConfigOptions, checkPluginOptions, workloadOf } from './workload.ts';

type Configure<Config> = (phase: string, context: unknown) => Config | Promise<Config>;

/** Next.js would take the builds for Node, which compile WASM as they run. workerd forbids that. */
const ALIASES = { 'pds-edge/worker': 'pds-edge/in-next', 'pds-edge/runtime': 'pds-edge/runtime/in-next' };

/** Code for browsers gets the real module, which stops the build. */
const STAND_INS = {
  '**/.pds/*.js': {
    condition: { not: 'browser' },
    loaders: [fileURLToPath(new URL('next-loader.js', import.meta.url))],
  },
};

let isFollowing = false;

/** Wraps the default export of next.config. A large archive's files go into `public`. */
export function withPds<Config extends object>(
  given: Config | Configure<Config>,
  options: ConfigOptions = {},
): Configure<Config> {
  checkPluginOptions(options);
  return async (phase, context) => {
    const config = typeof given === 'function' ? await (given as Configure<Config>)(phase, context) : given;
    const { turbopack = {}, basePath } = config as {
      turbopack?: { resolveAlias?: object; rules?: object };
      basePath?: string;
    };
    const workload = workloadOf('.', options, { assets: resolve('public'), base: basePath });
    const isLoadedAtStartUp =
      phase === 'phase-production-build' &&
      (await wranglerConfigFor(resolve('.'))).main === resolve(workload.folder, '..', NEXT_WORKER);
    if (phase === 'phase-production-build') await workload.build((one) => printBuilt(one, one.summary));
    if (phase === 'phase-development-server' && !isFollowing) {
      isFollowing = true;
      // Next.js sees the new module by itself, and refreshes its pages.
      await follow(workload.load, workload.sources, 'dev', {
        built: printBuilt,
        failed: (error) => printError(error),
      });
    }
    return {
      ...config,
      turbopack: {
        ...turbopack,
        resolveAlias: { ...ALIASES, ...turbopack.resolveAlias },
        ...(isLoadedAtStartUp && { rules: { ...STAND_INS, ...turbopack.rules } }),
      },
    };
  };
}
