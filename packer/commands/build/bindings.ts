// What a build takes from wrangler's config.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../../shared/errors.ts';
import { findWranglerConfig } from '../../stores/wrangler/find.ts';
import type { WranglerConfig } from '../init/config-file.ts';
import type { ArchivePlan } from './project.ts';

export interface FoundConfig extends WranglerConfig {
  path?: string;
  /** If CLOUDFLARE_ENV names an environment, the buckets that it binds. It inherits none. */
  ownBuckets?: WranglerConfig['r2_buckets'];
}

/** It has the environment of CLOUDFLARE_ENV in place of the top level, and an absolute `main`. */
export async function wranglerConfigFor(root: string): Promise<FoundConfig> {
  const path = findWranglerConfig(root);
  if (!path) return {};
  const { ConfigFile } = await import('../init/config-file.ts');
  const top = new ConfigFile(path, readFileSync(path, 'utf8').replace(/^\uFEFF/, '')).config;
  const own = top.env?.[process.env.CLOUDFLARE_ENV ?? ''];
  const config = { ...top, ...own, path, r2_buckets: [own, top].flatMap((one) => one?.r2_buckets ?? []) };
  return {
    ...config,
    ownBuckets: own && (own.r2_buckets ?? []),
    main: config.main && resolve(dirname(path), config.main),
  };
}

/** Undefined if nothing binds its bucket. Environments mostly share a binding's name, so one that has the bucket will do. */
export function bindingOf({ publish }: ArchivePlan, config: FoundConfig): string | undefined {
  return (
    publish?.binding ??
    bucketsIn(config).find(({ bucket_name }) => bucket_name === publish?.target.bucket)?.binding
  );
}

function bucketsIn(config: FoundConfig): NonNullable<WranglerConfig['r2_buckets']> {
  return [config, ...Object.values(config.env ?? {})].flatMap(({ r2_buckets = [] }) => r2_buckets);
}

export function unboundAmong(plans: ArchivePlan[], config: FoundConfig): ArchivePlan[] {
  // Without a wrangler config, a binding that the entry names is taken on trust.
  const isBound = (name: string | undefined): boolean =>
    name !== undefined &&
    (!config.path || (config.ownBuckets ?? bucketsIn(config)).some(({ binding }) => binding === name));
  return plans.filter((plan) => plan.publish && plan.hasModule && !isBound(bindingOf(plan, config)));
}

/** Without this, the Worker would fail at each request. */
export function checkBound(plans: ArchivePlan[], config: FoundConfig): void {
  for (const { name, publish } of unboundAmong(plans, config)) {
    const buckets = JSON.stringify([
      { binding: publish?.binding ?? 'BUCKET', bucket_name: publish?.target.bucket },
    ]);
    throw new InputError(
      `archives.${name}.publish: nothing binds the bucket ${publish?.target.bucket}${publish?.binding ? ` as ${publish.binding}` : ''}${config.ownBuckets ? ` in the environment ${process.env.CLOUDFLARE_ENV}` : ''}. ${config.path ? "`npx pds publish --local` adds that to wrangler's config. Or add it yourself, as" : 'Make a wrangler config with'} "r2_buckets": ${buckets}`,
    );
  }
}
