// Opens the place that a command writes to: a path, or a bucket's URL.

import { ArchiveNotFoundError, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { checkInteger } from '../../shared/options.ts';
import { liveNameOf } from '../../shared/sources/object-names.ts';
import { isPresent } from '../files/errors.ts';
import { Output } from '../files/output.ts';
import { inBucket, onDisk, type StoreOptions } from '../stores/open.ts';
import type { DiskLocation } from '../stores/store.ts';
import { formatTarget, isUrl, parseTarget, type Target } from '../stores/target.ts';
import type { Destination } from './backend.ts';
import { bucketBackend } from './bucket/backend.ts';
import { diskBackend } from './disk/backend.ts';

type Options = StoreOptions & { keep?: number; mayBeNew?: boolean };

/** Finds a mistake before any work is done. Gives the place in a bucket, or undefined for an archive on disk. */
export function checkLocation(location: string, options: Options): Target | undefined {
  if (isUrl(location)) return checkTarget(parseTarget(location, options), options);
  if (options.keep !== undefined)
    throw new InputError('--keep is for an archive in a bucket; a file on disk has no versions');
  if (!options.mayBeNew && !isPresent(location))
    throw new ArchiveNotFoundError(`${printable(location)} doesn't exist; \`pds pack\` makes it`);
  return undefined;
}

export function checkTarget(target: Target, { keep }: Options): Target {
  checkInteger('keep', keep, 1);
  if (liveNameOf(target.key) === target.key) return target;
  throw new InputError(
    `${formatTarget(target, target.key)} is the name of a kept version, which is served as immutable; use --keep to make one`,
  );
}

export function diskDestination(output: Output): Destination & DiskLocation {
  const location = onDisk(output);
  return { ...location, backend: diskBackend(location) };
}

async function bucketDestination(target: Target, options: Options): Promise<Destination> {
  const location = await inBucket(target, options);
  return { ...location, backend: bucketBackend(location) };
}

export async function withLocation<T>(
  given: string | Target,
  options: Options,
  work: (location: Destination) => Promise<T>,
): Promise<T> {
  const target = typeof given === 'string' ? checkLocation(given, options) : given;
  const location = target
    ? await bucketDestination(target, options)
    : diskDestination(new Output(given as string));
  try {
    return await work(location);
  } finally {
    await location.store.close();
  }
}
