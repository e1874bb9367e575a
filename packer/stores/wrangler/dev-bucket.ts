// Finds which simulated bucket `wrangler dev` uses for a bucket's name, and in which folder.
import { dirname, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { messageOf } from '../../../shared/errors.ts';
import { findWranglerConfig, type WranglerApi } from './find.ts';

export interface DevBucket {
  /** The bucket's name in the simulator. */
  id: string;
  /** The folder of the simulator's state. */
  state: string;
  /** Why `wrangler dev` may not see it. */
  warnings: string[];
}

/** `local` is true, or the folder given to `wrangler dev --persist-to`. */
export function findDevBucket(wrangler: WranglerApi, name: string, local: true | string): DevBucket {
  const config = findWranglerConfig();
  const state = resolve(
    local === true ? join(dirname(config ?? 'wrangler.toml'), '.wrangler', 'state') : local,
  );
  const unseen = (reason: string): DevBucket => ({ id: name, state, warnings: [reason] });
  if (!config) {
    if (local !== true) return { id: name, state, warnings: [] };
    return unseen(
      `there is no wrangler config at or above ${process.cwd()}, and wrangler dev keeps its buckets beside its config; run this in that folder, or pass --persist-to FOLDER/.wrangler/state`,
    );
  }

  let bindings: ReturnType<WranglerApi['unstable_readConfig']>['r2_buckets'];
  try {
    // This follows CLOUDFLARE_ENV, as `wrangler dev` does.
    bindings = wrangler.unstable_readConfig({ config }, { hideWarnings: true }).r2_buckets;
  } catch (error) {
    return unseen(
      `wrangler can't read ${config}, so it may use another bucket: ${stripVTControlCharacters(messageOf(error))}`,
    );
  }
  const idOf = (one: (typeof bindings)[number]): string =>
    one.preview_bucket_name ?? one.bucket_name ?? one.binding;
  const bound =
    bindings.find((one) => idOf(one) === name) ?? bindings.find((one) => one.bucket_name === name);
  if (!bound) {
    const environment = process.env.CLOUDFLARE_ENV
      ? `in the environment ${process.env.CLOUDFLARE_ENV}`
      : 'unless CLOUDFLARE_ENV names an environment that does';
    return unseen(`${config} binds no bucket named ${name} ${environment}, so wrangler dev won't see it`);
  }
  if (bound.remote)
    return unseen(
      `${config} binds ${name} as remote, so wrangler dev reads the real bucket, and not this one`,
    );
  return { id: idOf(bound), state, warnings: [] };
}
