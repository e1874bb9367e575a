// From a path or a URL to its store.

import { basename } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import type { Output } from '../files/output.ts';
import { DiskStore } from './disk/store.ts';
import { accountFor, R2_KEYS_ADVICE } from './s3/account.ts';
import type { DiskLocation, Location, Store } from './store.ts';
import { type BucketOptions, formatTarget, type Target } from './target.ts';
import { LoginStore } from './wrangler/login-store.ts';

export interface StoreOptions extends BucketOptions {
  /** Whether a wrangler login will do, where there are no S3 keys. */
  takesLogin?: boolean;
  signal?: AbortSignal;
}

export function onDisk({ folder, path, name }: Output): DiskLocation {
  return { store: new DiskStore(folder), key: basename(path), name: printable(name) };
}

/** The caller closes its store. */
export async function inBucket(target: Target, options: StoreOptions): Promise<Location> {
  const name = formatTarget(target, target.key);
  return { store: await openStore(target, name, options), key: target.key, name };
}

/** The AWS SDK and wrangler are slow to load, so each is loaded only here, when it is needed. */
async function openStore(target: Target, name: string, options: StoreOptions): Promise<Store> {
  if (options.local) return (await import('./wrangler/local-store.ts')).openLocalStore(target, options.local);
  const account = await accountFor(target, options);
  if (account) return new (await import('./s3/store.ts')).S3Store(target, account, options);
  if (options.takesLogin && !options.endpoint)
    return new LoginStore(target, options.jurisdiction, options.signal);
  throw new InputError(
    `${name} needs S3 keys, since a wrangler login can't write conditionally, list, or read a range: ${R2_KEYS_ADVICE}; or pass --local for the bucket of wrangler dev`,
  );
}
