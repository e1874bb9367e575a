// Where an archive that is changed in place may be: on disk, or in a bucket that can be written conditionally.
import { existsSync } from 'node:fs';
import { ArchiveNotFoundError, InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';
import { checkInteger } from '../../shared/limits.ts';
import type { Job } from '../job.ts';
import { isUrl } from '../reader/open.ts';
import { withBucket } from '../stores/open.ts';
import { accountFor, R2_KEYS_ADVICE } from '../stores/s3/account.ts';
import { type BucketOptions, checkLiveName, formatTarget, parseTarget } from '../stores/target.ts';
import { Publisher } from './publisher.ts';

export function isOnDisk(location: string, options: BucketOptions & { keep?: number }): boolean {
  checkInteger('keep', options.keep, 1);
  if (isUrl(location)) {
    checkLiveName(parseTarget(location, options));
    return false;
  }
  if (options.keep)
    throw new InputError('--keep is for an archive in a bucket; a file on disk has no versions');
  if (!existsSync(location))
    throw new ArchiveNotFoundError(`${printable(location)} doesn't exist; \`pds pack\` makes it`);
  return true;
}

/** `warnings` grows while `work` runs. */
export async function withPublisher<T>(
  url: string,
  options: BucketOptions,
  job: Job,
  work: (publisher: Publisher, warnings: string[]) => Promise<T>,
): Promise<T> {
  const target = parseTarget(url, options);
  if (!options.local && !options.endpoint && !(await accountFor(target, options))) {
    throw new InputError(
      `${formatTarget(target, target.key)} needs S3 keys, since a wrangler login can't write conditionally: ${R2_KEYS_ADVICE}`,
    );
  }
  return withBucket(target, options, (bucket) =>
    work(new Publisher(bucket, target.key, job), bucket.warnings),
  );
}
