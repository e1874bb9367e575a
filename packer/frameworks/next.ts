// pds-edge/next: builds pds.config for Next.js, which OpenNext then takes to Cloudflare.

import { resolve } from 'node:path';
import { follow } from '../commands/build/follow.ts';
import { printBuilt, printError } from './dev-feedback.ts';
import { type ConfigOptions, checkPluginOptions, workloadOf } from './workload.ts';

type Configure<Config> = (phase: string, context: unknown) => Config | Promise<Config>;

/** Next.js would take the builds for Node, which compile WASM as they run. workerd forbids that. */
const ALIASES = { 'pds-edge/worker': 'pds-edge/in-next', 'pds-edge/runtime': 'pds-edge/in-next' };

let isFollowing = false;

/** Wraps the default export of next.config. A large archive's files go into `public`. */
export function withPds<Config extends object>(
  given: Config | Configure<Config>,
  options: ConfigOptions = {},
): Configure<Config> {
  checkPluginOptions(options);
  return async (phase, context) => {
    const workload = workloadOf('.', options, { assets: resolve('public') });
    if (phase === 'phase-production-build') await workload.build((one) => printBuilt(one, one.summary));
    if (phase === 'phase-development-server' && !isFollowing) {
      isFollowing = true;
      // Next.js sees the new module by itself, and refreshes its pages.
      await follow(workload.load, workload.sources, 'dev', {
        built: printBuilt,
        failed: (error) => printError(error),
      });
    }
    const config = typeof given === 'function' ? await (given as Configure<Config>)(phase, context) : given;
    const { turbopack = {} } = config as { turbopack?: { resolveAlias?: object } };
    return {
      ...config,
      turbopack: { ...turbopack, resolveAlias: { ...ALIASES, ...turbopack.resolveAlias } },
    };
  };
}
